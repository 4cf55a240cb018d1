// Who gets a RateLimit's grants. The scheduler's `fairness/rate` scenarios check the exact order and times.
import { RateLimit } from 'threadgate';
import { expect, test } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { times } from '../support/promises.js';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';

const HOUR = 3_600_000;

async function heavyWaiter(quota) {
  const waiter = thread(({ say, beforeSleep }, quota) => {
    beforeSleep(() => say('asleep'));
    quota.takeSync({ cost: quota.count });
  }, quota);
  await waiter.next();
  return waiter;
}

test.each([
  ['takeSync', 1],
  ['take', 1],
  ['take', 30],
])('threads that want all of a quota through %s, %i at a time, each get a share', async (form, atOnce) => {
  const [threads, grants] = [6, 600];
  const shared = { quota: new RateLimit({ count: 30, interval: 30 }), gate: newGate(), total: newGate() };
  const takeAll = async ({ say, blockAt }, { quota, gate, total, form, atOnce, grants }) => {
    say('ready');
    blockAt(gate);
    let own = 0;
    const loop = async () => {
      for (await quota[form](); Atomics.add(total, 0, 1) < grants; await quota[form]()) own++;
    };
    await Promise.all(Array.from({ length: atOnce }, loop));
    return own;
  };
  const all = times(threads, () => thread(takeAll, { ...shared, form, atOnce, grants }));
  await Promise.all(all.map(({ next }) => next()));
  openGate(shared.gate);
  const shares = await Promise.all(all.map(({ result }) => result));
  // A thread that the system does not run for 2 ms loses a turn, so the shares are only even on an idle machine.
  expect(Math.min(...shares)).toBeGreaterThan(grants / threads / 3);
});

test('no newcomer gets ahead of a waiter, however briefly that has waited', async () => {
  const quota = new RateLimit({ count: 10, interval: HOUR });
  quota.takeSync();
  await heavyWaiter(quota);
  expect(quota.tryTake()).toBe(false);
  expect(() => quota.takeSync({ timeout: 0 })).toThrow(/timed out/);
  await expect(quota.take({ timeout: 0 })).rejects.toThrow(/timed out/);
});

test.runIf(hasProof)("tryTake notices a waiter's death while the event loop does not turn", async () => {
  const quota = new RateLimit({ count: 10, interval: HOUR });
  quota.takeSync();
  void (await heavyWaiter(quota)).worker.terminate();
  // A blocked thread's watchdog cannot fire, so this loop has its own.
  const deadline = performance.now() + 20_000;
  while (!quota.tryTake()) expect(performance.now()).toBeLessThan(deadline);
  expect(quota.tryTake({ cost: 8 })).toBe(true);
});
