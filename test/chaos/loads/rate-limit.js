import { RateLimit } from 'threadgate';
import { clock, mostWithin } from '../../support/rates.js';

const COUNT = 40;
const INTERVAL = 5;
/** The latest grants are kept, each as the times before and after it and its cost. */
const KEPT = 4096;

export default {
  create: () => ({
    quota: new RateLimit({ count: COUNT, interval: INTERVAL }),
    next: new Int32Array(new SharedArrayBuffer(4)),
    log: new Float64Array(new SharedArrayBuffer(KEPT * 3 * 8)),
  }),

  async step({ quota, next, log }, actor) {
    const { random } = actor;
    if (random.oneIn(50)) quota.set({ count: COUNT });
    if (random.oneIn(200)) quota.pauseFor(1);
    const [before, cost] = [clock(), random.oneIn(10) ? COUNT : 1 + random.below(8)];
    const isGranted = random.oneIn(6)
      ? quota.tryTake({ cost })
      : await actor.wait(quota, 'take', { options: { cost }, certain: true });
    if (!isGranted) return false;
    const [after, at] = [clock(), 3 * (Atomics.add(next, 0, 1) % KEPT)];
    // The cost last, so that a death in between leaves no false grant.
    log[at + 2] = 0;
    log.set([before, after, cost], at);
    await actor.linger();
  },

  async verify({ quota, log }, actor) {
    const grants = Array.from({ length: KEPT }, (_, at) => [...log.subarray(3 * at, 3 * at + 3)]);
    const most = mostWithin(grants, INTERVAL);
    actor.check(most <= COUNT, `${most} were granted in one interval, and the count is ${COUNT}`);
    await quota.take({ cost: COUNT });
  },
};
