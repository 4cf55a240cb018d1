import fc from 'fast-check';
import { createLimiter, inspect, RateLimit, Semaphore } from 'threadgate';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { memoryNow, settledMemory } from '../support/heap.js';
import { isPending, times } from '../support/promises.js';
import { clock, mostWithin } from '../support/rates.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';
import { deferred, flush, reasonOf } from './helpers.js';

const HOUR = 3_600_000;

afterEach(() => vi.useRealTimers());

/** Runs a task for each of `options` under fake timers, and gives the times at which they started. */
async function startTimes(settings, options) {
  vi.useFakeTimers({ now: 0 });
  const limit = createLimiter(settings);
  const starts = Promise.all(options.map((each) => limit.run(() => Date.now(), each)));
  await vi.runAllTimersAsync();
  return starts;
}

/** A source whose requests wait until the test answers them. */
function manualRate() {
  const requests = [];
  const take = (request) => {
    requests.push({ ...request, ...deferred() });
    return requests.at(-1).promise;
  };
  return { requests, take };
}

describe('cost', () => {
  test('counts against the rate whatever the weight, and a light task does not overtake', async () => {
    const tasks = [{ cost: 3 }, { weight: 5 }, { cost: 4 }, { cost: 1 }, { cost: 0 }];
    expect(await startTimes({ rate: { count: 5, interval: 100 } }, tasks)).toEqual([0, 0, 100, 100, 100]);
  });

  test('is a function of the item in map and stream', async () => {
    vi.useFakeTimers({ now: 0 });
    const limit = createLimiter({ rate: { count: 4, interval: 100 } });
    const starts = limit.map([3, 2, 2, 1], () => Date.now(), { cost: (item) => item });
    await vi.runAllTimersAsync();
    expect(await starts).toEqual([0, 100, 100, 200]);
  });

  test.each([-1, Number.NaN, 1.5, 4, '1'])('of %s is refused by every kind of rate', async (cost) => {
    const rate = { count: 3, interval: HOUR };
    for (const settings of [{ rate }, { ratePerKey: rate }, { rate: new RateLimit(rate) }]) {
      const limit = createLimiter(settings);
      await expect(limit.run(() => 0, { cost, key: 1 })).rejects.toThrow(/^cost must/);
      expect(await limit.run(() => 'whole', { cost: 3, key: 1 })).toBe('whole');
    }
  });
});

describe('ratePerKey', () => {
  test('a key that must wait holds up no other, nor a task without a key', async () => {
    const tasks = ['a', 'a', 'a', 'b', undefined, undefined, 'b'].map((key) => ({ key }));
    const settings = { concurrency: 1, ratePerKey: { count: 1, interval: 100 } };
    expect(await startTimes(settings, tasks)).toEqual([0, 100, 200, 0, 0, 0, 100]);
  });

  test('starts keep to both rates and to the order of their key, and none is later than it must be', async () => {
    const task = fc.record({
      key: fc.nat(2),
      cost: fc.nat(3),
      at: fc.nat(300),
      lasts: fc.constantFrom(0, 0, 30, 170),
      abortsAfter: fc.constantFrom(undefined, undefined, undefined, 0, 60),
    });
    const settings = fc.record({
      concurrency: fc.constantFrom(2, Infinity),
      perKey: fc.constantFrom(1, undefined),
      rate: fc.constantFrom({ count: 5, interval: 70 }, undefined),
    });
    const follow = async (given, tasks) => {
      vi.useFakeTimers({ now: 0 });
      const limit = createLimiter({ ...given, ratePerKey: { count: 3, interval: 100 } });
      const starts = [];
      let calls = 0;
      const call = ({ key, cost, at, lasts, abortsAfter }) => {
        const [order, stop] = [calls++, new AbortController()];
        if (abortsAfter !== undefined) setTimeout(() => stop.abort(), abortsAfter);
        const run = () => {
          starts.push({ key, cost, at, order, time: Date.now() });
          return new Promise((resolve) => setTimeout(resolve, lasts));
        };
        reasonOf(limit.run(run, { key, cost, signal: stop.signal }));
      };
      for (const each of tasks) setTimeout(call, each.at, each);
      await vi.runAllTimersAsync();
      const most = (some, interval) =>
        mostWithin(
          some.map(({ time, cost }) => [time, time, cost]),
          interval,
        );
      expect([limit.pendingCount, limit.activeCount]).toEqual([0, 0]);
      if (given.rate) expect(most(starts, 70)).toBeLessThanOrEqual(5);
      const isAlone = !given.rate && !given.perKey && given.concurrency === Infinity;
      for (const key of [0, 1, 2]) {
        const own = starts.filter((start) => start.key === key);
        expect(most(own, 100)).toBeLessThanOrEqual(3);
        expect(own).toEqual(own.toSorted((a, b) => a.order - b.order));
        if (!isAlone || tasks.some((each) => each.key === key && each.abortsAfter !== undefined)) continue;
        for (const [place, start] of own.entries()) {
          if (start.time === Math.max(start.at, own[place - 1]?.time ?? 0)) continue;
          expect(most([...own.slice(0, place), { ...start, time: start.time - 1 }], 100)).toBeGreaterThan(3);
        }
      }
    };
    const property = fc.asyncProperty(settings, fc.array(task, { maxLength: 25 }), follow);
    await fc.assert(property, { seed: 21, numRuns: rounds(400) });
  });

  test('a key takes no memory once its interval has passed', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
    const limit = createLimiter({ concurrency: 8, ratePerKey: { count: 1, interval: 100 } });
    const useKeys = async (first) => {
      await Promise.all(times(50_000, (n) => limit.run(() => {}, { key: first + n })));
      await vi.advanceTimersByTimeAsync(200);
      return (await settledMemory()).heapUsed;
    };
    const before = await useKeys(0);
    expect((await useKeys(1e6)) - before).toBeLessThan(1e6);
  });

  test('keys are forgotten in a loop that lets no timer run', async () => {
    const limit = createLimiter({ ratePerKey: { count: 1, interval: 0.001 } });
    const before = (await settledMemory()).heapUsed;
    for (let key = 0; key < 50_000; key++) await limit.run(() => {}, { key });
    expect(memoryNow().heapUsed - before).toBeLessThan(5e6);
  });

  test('a paused limiter has no timer for a key that waits, and goes on when it is resumed', async () => {
    vi.useFakeTimers({ now: 0 });
    const limit = createLimiter({ ratePerKey: { count: 1, interval: 100 } });
    const starts = limit.map([1, 2], () => Date.now(), { key: () => 'a' });
    await vi.advanceTimersByTimeAsync(1);
    const timers = vi.getTimerCount();
    limit.pause();
    expect(vi.getTimerCount()).toBe(timers - 1);
    limit.resume();
    await vi.runAllTimersAsync();
    expect(await starts).toEqual([0, 100]);
  });

  test('is refused if it is no plain rate', () => {
    const shared = new RateLimit({ count: 1, interval: 1 });
    for (const ratePerKey of [5, shared, { count: 1 }, { count: 0, interval: 1 }, { count: 1, interval: -1 }]) {
      expect(() => createLimiter({ ratePerKey })).toThrow(/^ratePerKey/);
    }
  });
});

describe('a RateSource', () => {
  test('keeps the starts of limiters on three threads to one quota', async () => {
    const rate = new RateLimit({ count: 10, interval: 40 });
    const run = ({ tg }, rate) => {
      const clock = () => Number(process.hrtime.bigint()) / 1e6;
      const limit = tg.createLimiter({ concurrency: 3, rate });
      return limit.map({ length: 30 }, clock);
    };
    const before = clock();
    const starts = (await Promise.all(times(3, () => thread(run, rate).result))).flat().sort((a, b) => a - b);
    expect(starts.filter((time, at) => time - before < 40 * Math.floor(at / 10))).toEqual([]);
  });

  test('is asked only when the task has its slot and its permits, so that no grant goes stale', async () => {
    const [rate, permits, first] = [manualRate(), new Semaphore(1), deferred()];
    const limit = createLimiter({ concurrency: 1, permits, rate });
    const held = permits.acquireSync();
    const tasks = [limit(() => first.promise), limit.run(() => 'second', { cost: 7 })];
    await flush();
    expect(rate.requests).toEqual([]);
    held.release();
    await flush();
    rate.requests[0].resolve();
    await flush();
    expect([rate.requests.length, limit.activeCount]).toEqual([1, 1]);
    first.resolve('first');
    await flush();
    expect(rate.requests.map(({ cost }) => cost)).toEqual([1, 7]);
    rate.requests[1].resolve();
    expect(await Promise.all(tasks)).toEqual(['first', 'second']);
  });

  test('is not asked while the caller, or a task of another limiter, is still running', async () => {
    const rate = new RateLimit({ count: 9, interval: HOUR });
    const limiters = times(2, () => createLimiter({ rate }));
    const tasks = times(4, (n) => limiters[n % 2](() => inspect(rate).available));
    expect(inspect(rate).available).toBe(9);
    expect(await Promise.all(tasks)).toEqual([8, 7, 6, 5]);
  });

  test('is not charged for a task that is overtaken, aborted or paused in the tick of its call', async () => {
    const rate = new RateLimit({ count: 100, interval: HOUR });
    const [limit, stop] = [createLimiter({ rate }), new AbortController()];
    reasonOf(limit.run(() => {}, { cost: 5, signal: stop.signal }));
    stop.abort();
    const tasks = [20, 30, 40].map((cost) => limit.run(() => cost, { cost, priority: cost }));
    limit.pause();
    limit.resume();
    expect([await Promise.all(tasks), inspect(rate).available]).toEqual([[20, 30, 40], 10]);
  });

  test("that one limiter has given up on, or was refused by, still serves the thread's others", async () => {
    const rate = new RateLimit({ count: 2, interval: HOUR });
    const [first, second, third, fourth] = times(4, () => createLimiter({ rate }));
    await first(() => {});
    for (const limit of [first, second]) reasonOf(limit.run(() => {}, { cost: 2 }));
    const [refused, last] = [reasonOf(third.run(() => {}, { cost: 3 })), fourth(() => 'served')];
    await flush();
    second.clearQueue();
    await second.onIdle();
    first.pause();
    expect([await refused, await last]).toEqual([expect.any(RangeError), 'served']);
  });

  test('in the place of the options gets an error that names its option', () => {
    expect(() => createLimiter(new RateLimit({ count: 1, interval: 1 }))).toThrow(/as the option rate/);
  });

  test('that fails costs one task, and no permit', async () => {
    const [rate, permits] = [manualRate(), new Semaphore(1)];
    const limit = createLimiter({ permits, rate });
    const [failing, next] = [reasonOf(limit(() => 0)), limit(() => 'next')];
    await flush();
    rate.requests[0].reject('down');
    expect(await failing).toBe('down');
    await flush();
    rate.requests[1].resolve();
    expect([await next, permits.available]).toEqual(['next', 1]);
  });

  test.each(['abort', 'clearQueue', 'pause'])('takes nothing after %s', async (how) => {
    const rate = new RateLimit({ count: 1, interval: HOUR });
    const [limit, stop] = [createLimiter({ rate }), new AbortController()];
    await limit(() => {});
    reasonOf(limit.run(() => {}, { signal: stop.signal }));
    await flush();
    if (how === 'abort') stop.abort();
    else limit[how]();
    rate.set({ count: 2 });
    await flush();
    expect(inspect(rate)).toMatchObject({ available: 1, waitingThreads: 0 });
  });
});

describe('limit.rate', () => {
  test('changes the rate for waiting tasks, and the recent starts still count', async () => {
    vi.useFakeTimers({ now: 0 });
    const limit = createLimiter({ rate: { count: 1, interval: 1000 } });
    const starts = limit.map([1, 2, 3, 4], () => Date.now());
    await vi.advanceTimersByTimeAsync(10);
    limit.rate = { count: 2, interval: 100 };
    await vi.runAllTimersAsync();
    expect([await starts, limit.rate]).toEqual([[0, 10, 100, 110], { count: 2, interval: 100 }]);
  });

  test('moves between no rate, a plain one and a source while tasks wait', async () => {
    const [limit, source, first] = [createLimiter(1), new RateLimit({ count: 1, interval: HOUR }), deferred()];
    const tasks = [limit(() => first.promise), ...times(3, (n) => limit(() => n))];
    limit.rate = { count: 1, interval: HOUR };
    first.resolve();
    expect([await tasks[1], await isPending(tasks[2])]).toEqual([0, true]);
    limit.rate = source;
    expect([await tasks[2], await isPending(tasks[3]), limit.rate]).toEqual([1, true, source]);
    expect(() => (limit.rate = { count: -1, interval: 1 })).toThrow(/rate.count/);
    limit.rate = undefined;
    expect([await tasks[3], inspect(source).waitingThreads]).toEqual([2, 0]);
  });
});
