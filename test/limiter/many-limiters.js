// Prints, for each way of using many limiters or tasks, how the work grows when there are eight times as many.
import { workOf } from '../support/work.js';

const { createLimiter, RateLimit, Semaphore } = await import('threadgate');

const HOUR = 3_600_000;
const nothing = () => {};
const many = (length, make) => Array.from({ length }, (_, at) => make(at));
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

function spentRate() {
  const rate = new RateLimit({ count: 2, interval: HOUR });
  rate.takeSync({ cost: 2 });
  return rate;
}

/** Queues a task on each of `count` limiters, and then ends them all by `end`. */
const ended = (settings, end) => async (count) => {
  const [shared, stop] = [settings(), new AbortController()];
  const limiters = many(count, () => createLimiter(shared));
  const all = Promise.allSettled(limiters.map((limit) => limit.run(nothing, { signal: stop.signal })));
  await nextTurn();
  end(limiters, stop);
  await all;
  await Promise.all(limiters.map((limit) => limit.onIdle()));
};

const served = (settings) => ended(settings, nothing);
const aborted = (settings) => ended(settings, (_, stop) => stop.abort());
const cleared = (settings) => ended(settings, (limiters) => limiters.toReversed().map((limit) => limit.clearQueue()));

const uses = {
  'served by a RateLimit': served(() => ({ rate: new RateLimit({ count: 1e6, interval: HOUR }) })),
  'aborted at a RateLimit': aborted(() => ({ rate: spentRate() })),
  'cleared at a RateLimit': cleared(() => ({ rate: spentRate() })),
  'served by a Semaphore': served(() => ({ permits: new Semaphore(2) })),
  'aborted at a Semaphore': aborted(() => ({ permits: new Semaphore(0) })),
  'cleared at a Semaphore': cleared(() => ({ permits: new Semaphore(0) })),
  'served by both': served(() => ({ permits: new Semaphore(9), rate: new RateLimit({ count: 1e6, interval: HOUR }) })),
  async 'heavier than a Semaphore, beside light tasks'(count) {
    const permits = new Semaphore(1);
    const heavy = many(count, () => createLimiter(permits).run(nothing, { weight: 2 }));
    await createLimiter(permits).map({ length: count }, nothing);
    permits.addPermits(1);
    await Promise.all(heavy);
  },
  async 'tasks of one limiter, aborted together'(count) {
    const [limit, stop] = [createLimiter({ perKey: 1, rate: spentRate() }), new AbortController()];
    const options = (at) => ({ signal: stop.signal, cost: 1 + (at % 2), key: at % 7, priority: at % 3 });
    const all = Promise.allSettled(many(count, (at) => limit.run(nothing, options(at))));
    await nextTurn();
    stop.abort();
    await all;
  },
};

const growth = {};
for (const [name, use] of Object.entries(uses))
  growth[name] = (await workOf(() => use(4000))) / (await workOf(() => use(500)));
console.log(JSON.stringify(growth));
