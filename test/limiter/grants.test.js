import fc from 'fast-check';
import { createLimiter, inspect, RateLimit, Semaphore } from 'threadgate';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { mostWithin } from '../support/rates.js';
import { rounds } from '../support/rounds.js';
import { deferred, flush, reasonOf } from './helpers.js';

const HOUR = 3_600_000;

afterEach(() => vi.useRealTimers());

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

describe('with nothing cancelled', () => {
  test('every grant starts a task of its cost at once, and every cap holds', async () => {
    const task = fc.record({
      key: fc.nat(2),
      cost: fc.nat(3),
      weight: fc.integer({ min: 1, max: 3 }),
      priority: fc.constantFrom(0, 0, 1, 2),
      at: fc.nat(40),
      lasts: fc.nat(15),
    });
    const settings = fc.record({
      concurrency: fc.constantFrom(3, 4, Infinity),
      perKey: fc.constantFrom(1, 2, Infinity),
      ratePerKey: fc.constantFrom({ count: 3, interval: 20 }, undefined),
      permits: fc.constantFrom(4, undefined),
    });
    const follow = async (given, tasks) => {
      vi.useFakeTimers({ now: 0 });
      const [grants, starts, running] = [[], [], new Set()];
      const rate = {
        // It waits for room, during which it can let go, and then makes a round trip, during which it cannot.
        async take({ cost, signal }) {
          await sleep(2);
          signal.throwIfAborted();
          await sleep(3);
          grants.push([Date.now(), cost]);
        },
      };
      const permits = given.permits && new Semaphore(given.permits);
      const limit = createLimiter({ ...given, permits, rate });
      const run = async (each) => {
        starts.push({ ...each, time: Date.now() });
        const all = [...running.add(each)];
        expect(all.reduce((sum, { weight }) => sum + weight, 0)).toBeLessThanOrEqual(given.concurrency);
        expect(all.filter(({ key }) => key === each.key).length).toBeLessThanOrEqual(given.perKey);
        await sleep(each.lasts);
        running.delete(each);
      };
      const all = Promise.all(
        tasks.map(({ at, lasts, ...options }) =>
          sleep(at).then(() => limit.run(() => run({ ...options, lasts }), options)),
        ),
      );
      await Promise.all([all, vi.runAllTimersAsync()]);
      expect(starts.map(({ time, cost }) => [time, cost])).toEqual(grants);
      expect(permits?.available).toBe(given.permits);
      for (const key of given.ratePerKey ? [0, 1, 2] : []) {
        const own = starts.filter((start) => start.key === key).map(({ time, cost }) => [time, time, cost]);
        expect(mostWithin(own, 20)).toBeLessThanOrEqual(3);
      }
    };
    const property = fc.asyncProperty(settings, fc.array(task, { maxLength: 25, size: 'max' }), follow);
    await fc.assert(property, { seed: 25, numRuns: rounds(300) });
  });

  test('a RateLimit is charged only for the tasks, in whichever microtask one is overtaken', async () => {
    for (let hops = 0; hops < 12; hops++) {
      const rate = new RateLimit({ count: 100, interval: HOUR });
      const limit = createLimiter({ rate });
      limit.run(() => {}, { cost: 10 });
      for (let hop = 0; hop < hops; hop++) await undefined;
      limit.run(() => {}, { cost: 20, priority: 1 });
      await limit.onIdle();
      expect(inspect(rate).available).toBe(70);
    }
  });

  test('a higher priority overtakes a task that waits for room in the rate', async () => {
    const rate = new RateLimit({ count: 5, interval: HOUR });
    const limit = createLimiter({ rate });
    await limit(() => {});
    const heavy = limit.run(() => 'heavy', { cost: 5 });
    await flush();
    expect(await limit.run(() => 'urgent', { priority: 1 })).toBe('urgent');
    rate.set({ count: 7 });
    expect([await heavy, inspect(rate).available]).toEqual(['heavy', 0]);
  });

  test('a refusal goes to the task that was asked for, though another has come to the front', async () => {
    const [answer, first] = [deferred(), deferred()];
    const limit = createLimiter({ perKey: 1, rate: { take: async ({ cost }) => cost === 2 && answer.promise } });
    limit.run(() => first.promise, { key: 'a' });
    const [second, asked] = [limit.run(() => 'ran', { key: 'a' }), reasonOf(limit.run(() => {}, { cost: 2 }))];
    await flush();
    first.resolve();
    await flush();
    answer.reject('refused');
    expect([await second, await asked]).toEqual(['ran', 'refused']);
  });
});

describe("a cost above a RateLimit's count", () => {
  test('is refused at the call, behind a waiting task', async () => {
    const rate = new RateLimit({ count: 5, interval: HOUR });
    const limit = createLimiter({ rate });
    limit.pause();
    rate.set({ count: 4 });
    const options = { cost: () => 5 };
    const calls = [
      limit.run(String, { cost: 5 }),
      limit.map([1], String, options),
      limit.stream([1], String, options).next(),
    ];
    const outcomes = await Promise.all(calls.map((call) => Promise.race([reasonOf(call), flush()])));
    expect(outcomes.map(String)).toEqual(
      Array(3).fill("RangeError: cost must not be above the rate's count of 4, got 5"),
    );
  });

  test("says nothing about the count of a user's own source", async () => {
    expect(await createLimiter({ rate: { count: 0, take: async () => {} } }).run(() => 'ran', { cost: 5 })).toBe('ran');
  });
});

describe('two rates at once', () => {
  const short = { count: 2, interval: 100 };
  const long = { count: 4, interval: 1000 };

  /** Whether the starts keep to both rates. `run` is given a function and its cost. */
  async function keepsBoth(run, tasks) {
    vi.useFakeTimers({ now: 0 });
    const start = ({ at, cost }) => sleep(at).then(() => run(() => [Date.now(), Date.now(), cost], cost));
    const [starts] = await Promise.all([Promise.all(tasks.map(start)), vi.runAllTimersAsync()]);
    vi.useRealTimers();
    return [short, long].every(({ count, interval }) => mostWithin(starts, interval) <= count);
  }

  test('are kept by one limiter whose tasks have one key', async () => {
    const tasks = fc.array(fc.record({ at: fc.nat(3000), cost: fc.nat(2) }), { maxLength: 25, size: 'max' });
    const property = fc.asyncProperty(tasks, (each) => {
      const limit = createLimiter({ rate: short, ratePerKey: long });
      return keepsBoth((fn, cost) => limit.run(fn, { key: 'all', cost }), each);
    });
    await fc.assert(property, { seed: 25, numRuns: rounds(200) });
  });

  test('are not kept by nested limiters', async () => {
    const [outer, inner] = [short, long].map((rate) => createLimiter({ rate }));
    const tasks = [1, 2, 1, 2, 1].map((cost) => ({ at: 0, cost }));
    expect(await keepsBoth((fn, cost) => outer.run(() => inner.run(fn, { cost }), { cost }), tasks)).toBe(false);
  });
});
