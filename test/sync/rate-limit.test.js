import fc from 'fast-check';
import { attach, inspect, Pool, RateLimit, TimeoutError } from 'threadgate';
import { expect, onTestFinished, test, vi } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { libraryWithClock } from '../support/manual-clock.js';
import { isPending, rejection, times } from '../support/promises.js';
import { clock, mostWithin } from '../support/rates.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const HOUR = 3_600_000;

test('a RateLimit with two handles follows a list of its grants', () => {
  const { tg, clock } = libraryWithClock();
  const step = fc.record({
    action: fc.constantFrom('take', 'take', 'take', 'take', 'delay', 'count', 'shorten', 'pause'),
    amount: fc.nat(6),
    after: fc.oneof(fc.constant(0), fc.nat(40), fc.nat(700)),
    handle: fc.nat(1),
  });
  const follow = (steps) => {
    let [count, interval, pausedUntil] = [5, 640, 0];
    const first = new tg.RateLimit({ count, interval });
    const handles = [first, tg.attach(structuredClone(first))];
    const grants = [];
    const fits = (cost, span) =>
      grants.reduce((sum, grant) => sum + (clock.now - grant.time < span ? grant.cost : 0), cost) <= count;
    for (const { action, amount, after, handle } of steps) {
      clock.now += after;
      const quota = handles[handle];
      const cost = Math.min(amount, count);
      if (action === 'count') {
        count = amount + 1;
        quota.set({ count });
      } else if (action === 'shorten') {
        interval = Math.max(interval - 64 * amount, 64);
        quota.set({ interval });
      } else if (action === 'pause') {
        quota.pauseFor(30 * amount);
        pausedUntil = Math.max(pausedUntil, clock.now + 30 * amount);
      } else {
        if (action === 'delay') clock.now += quota.delay(cost) + 0.125;
        // It may round against the caller by a 64th of the interval in which a grant was made.
        const mustFit = clock.now > pausedUntil + 0.1 && fits(cost, interval + 640 / 64 + 0.1);
        const mayFit = clock.now >= pausedUntil && (cost === 0 || fits(cost, interval));
        const isGranted = quota.tryTake({ cost });
        expect(isGranted ? mayFit : !mustFit && action !== 'delay').toBe(true);
        if (isGranted) grants.push({ time: clock.now, cost });
      }
      expect([handles[1 - handle].count, handles[1 - handle].interval]).toEqual([count, interval]);
    }
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 150, size: 'max' }), follow), { seed: 21, numRuns: rounds(600) });
});

test('four threads that use all three forms never pass the quota together', async () => {
  const quota = new RateLimit({ count: 20, interval: 30 });
  const take = async (_, quota) => {
    const clock = () => Number(process.hrtime.bigint()) / 1e6;
    const grants = [];
    for (let n = 0; grants.length < 60; n++) {
      const [before, cost] = [clock(), 1 + (n % 2)];
      const outcome = await quota[['take', 'takeSync', 'tryTake'][n % 3]]({ cost });
      if (outcome !== false) grants.push([before, clock(), cost]);
    }
    return grants;
  };
  const grants = (await Promise.all(times(4, () => thread(take, quota).result))).flat();
  expect(grants).toHaveLength(240);
  expect(mostWithin(grants, 30)).toBeLessThanOrEqual(20);
});

test('a heavy request gets through a steady stream of light ones from other threads', async () => {
  const [quota, gate] = [new RateLimit({ count: 10, interval: 20 }), newGate()];
  const nibble = ({ say }, { quota, gate }) => {
    say('started');
    // Spread out, so that the whole quota is never free unless the stream is held back.
    while (Atomics.wait(gate, 0, 0, 3) === 'timed-out') quota.takeSync();
  };
  const streams = times(2, () => thread(nibble, { quota, gate }));
  await Promise.all(streams.map(({ next }) => next()));
  await expect(quota.take({ cost: 10 })).resolves.toBeUndefined();
  expect(quota.takeSync({ cost: 10, timeout: 20_000 })).toBeUndefined();
  openGate(gate);
  await Promise.all(streams.map(({ result }) => result));
});

test('a heavy request keeps its turn while its thread is busy before that is due', async () => {
  const [quota, gate] = [new RateLimit({ count: 10, interval: HOUR }), newGate()];
  quota.takeSync();
  const heavy = thread(
    async ({ say, blockAt }, { quota, gate }) => {
      const waiting = quota.take({ cost: 10 });
      // A cost of 0 takes nothing, and fails once the turn is claimed.
      while (quota.tryTake({ cost: 0 })) await new Promise((resolve) => setImmediate(resolve));
      say('busy');
      blockAt(gate);
      await waiting;
    },
    { quota, gate },
  );
  await heavy.next();
  for (const end = clock() + 30; clock() < end; ) expect(quota.tryTake()).toBe(false);
  openGate(gate);
  quota.set({ interval: 1 });
  await heavy.result;
});

test('a wait that fails takes nothing, and lets those behind it go on', async () => {
  const quota = new RateLimit({ count: 3, interval: HOUR, name: 'api' });
  quota.takeSync();
  const stop = new AbortController();
  const [heavy, light] = [quota.take({ cost: 3, signal: stop.signal }), quota.take()];
  expect(await isPending(light)).toBe(true);
  stop.abort('enough');
  expect(await rejection(heavy)).toBe('enough');
  await light;
  const error = await rejection(quota.take({ cost: 2, timeout: 5 }));
  expect([error instanceof TimeoutError, error.message]).toEqual([true, expect.stringContaining('RateLimit "api"')]);
  expect(inspect(quota).available).toBe(1);
});

test('a change reaches waiters on other threads, and refuses a cost that no longer fits', async () => {
  const quota = new RateLimit({ count: 3, interval: HOUR });
  quota.takeSync({ cost: 3 });
  const wait = ({ say, beforeSleep, sleepUntilNotified }, { quota, cost }) => {
    sleepUntilNotified();
    beforeSleep(() => say('asleep'));
    quota.takeSync({ cost });
  };
  const [heavy, light] = [3, 1].map((cost) => thread(wait, { quota, cost }));
  await Promise.all([heavy.next(), light.next()]);
  quota.set({ count: 2, interval: 1 });
  await expect(heavy.result).rejects.toThrow(/count of 2, got 3/);
  await light.result;
});

test('a pause holds up every handle, and a shorter one does not end it', async () => {
  const quota = new RateLimit({ count: 100, interval: 1 });
  const other = attach(structuredClone(quota));
  other.takeSync();
  const start = clock();
  quota.pauseFor(40);
  quota.pauseFor(0);
  await other.take();
  expect(clock() - start).toBeGreaterThanOrEqual(40);
  quota.pauseFor(HOUR);
  expect([other.tryTake(), Math.round(other.delay() / 60_000)]).toEqual([false, 60]);
});

test('no jump of the wall clock lets more through or stalls it', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const [slow, fast] = [HOUR, 5].map((interval) => new RateLimit({ count: 1, interval }));
  for (const quota of [slow, fast]) quota.takeSync();
  vi.setSystemTime(Date.now() + 2 * HOUR);
  expect(slow.tryTake()).toBe(false);
  vi.setSystemTime(Date.now() - 9 * HOUR);
  await fast.take();
});

test('threads that are killed while they take and wait leave the quota right', async () => {
  const quota = new RateLimit({ count: 5000, interval: 10 });
  const hammer = ({ say }, quota) => {
    say('taking');
    for (let n = 0; ; n++) quota.takeSync({ cost: n % 1000 === 0 ? 5000 : 1 });
  };
  for (let round = 0; round < rounds(8); round++) {
    const takers = times(3, () => thread(hammer, quota));
    await Promise.all(takers.map(({ next }) => next()));
    await Promise.all(takers.map(({ worker }) => worker.terminate()));
    await quota.take({ cost: 5000 });
  }
  quota.set({ interval: HOUR });
  expect([inspect(quota).waitingThreads, quota.delay(5000) <= HOUR + 1]).toEqual([0, true]);
});

test('it goes through a Pool', async () => {
  const pool = new Pool(new URL('./programs/quota-jobs.js', import.meta.url), { size: 2 });
  onTestFinished(() => pool.close());
  const quota = new RateLimit({ count: 3, interval: HOUR });
  const granted = await Promise.all(times(10, () => pool.run('tryTake', [quota])));
  expect(granted.filter(Boolean)).toHaveLength(3);
});

test('its memory does not depend on the count, which may be the largest', () => {
  const [small, large] = [1, 2 ** 31 - 1].map((count) => new RateLimit({ count, interval: HOUR }));
  const sizeOf = (quota) => JSON.stringify(quota, (_, value) => value?.byteLength ?? value).match(/"buffer":\d+/)[0];
  expect(sizeOf({ ...large })).toBe(sizeOf({ ...small }));
  expect([large.tryTake({ cost: 2 ** 31 - 1 }), large.tryTake()]).toEqual([true, false]);
});

test.each([
  ['count', [0, -1, 1.5, Number.NaN, 2 ** 31, Infinity, '1']],
  ['interval', [0, -1, Number.NaN, 1e11 + 1, Infinity, '1']],
])('a bad %s is refused by name, and changes nothing', (name, values) => {
  const rate = { count: 2, interval: 50 };
  const quota = new RateLimit(rate);
  for (const value of values) {
    expect(() => new RateLimit({ ...rate, [name]: value })).toThrow(`${name} must`);
    expect(() => quota.set({ count: 9, interval: 9, [name]: value })).toThrow(`${name} must`);
  }
  expect(inspect(quota)).toMatchObject(rate);
});

test.each([-1, Number.NaN, 0.5, 3, Infinity, '1', null])('a cost of %s is refused, and takes nothing', async (cost) => {
  const quota = new RateLimit({ count: 2, interval: HOUR });
  const kind = typeof cost === 'number' ? RangeError : TypeError;
  await expect(quota.take({ cost })).rejects.toThrow(kind);
  for (const call of [() => quota.takeSync({ cost }), () => quota.tryTake({ cost }), () => quota.delay(cost)]) {
    expect(call).toThrow(/^cost must/);
  }
  expect(inspect(quota).available).toBe(2);
});

test('a bad pause, and missing options, are refused', () => {
  const quota = new RateLimit({ count: 1, interval: 1 });
  for (const ms of [-1, Number.NaN, Infinity, '5', undefined]) expect(() => quota.pauseFor(ms)).toThrow(/^ms must/);
  expect(() => new RateLimit(5)).toThrow(/count and interval/);
  expect(quota.tryTake()).toBe(true);
});
