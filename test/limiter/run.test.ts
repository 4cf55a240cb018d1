import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { createLimiter, limitFunction, type TaskContext, TimeoutError } from 'threadgate';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { deferred, flush, reasonOf } from './helpers.js';

afterEach(() => vi.useRealTimers());

describe('cancellation', () => {
  test('an aborted signal is refused at once by a full queue', async () => {
    const limit = createLimiter(1);
    limit(() => deferred().promise);
    const task = limit.run(() => {}, { signal: AbortSignal.abort('no') });
    expect([limit.pendingCount, await reasonOf(task)]).toEqual([0, 'no']);
  });

  test('a task that timed out keeps its slot until it ends', async () => {
    const limit = createLimiter(1);
    const gate = deferred();
    let context: TaskContext | undefined;
    const slow = limit.run(
      (given) => {
        context = given;
        return gate.promise;
      },
      { timeout: 1 },
    );
    const next = vi.fn();
    limit(next);
    const error = await reasonOf(slow);
    await flush();
    expect(error).toBeInstanceOf(TimeoutError);
    expect({ ...context }.signal?.reason).toBe(error);
    expect([limit.activeCount, next.mock.calls.length]).toEqual([1, 0]);
    gate.reject(new Error('late, and not unhandled'));
    await limit.onIdle();
    expect(next).toHaveBeenCalledOnce();
  });

  test('the timeout counts from the start, may be huge, and leaves no timer', async () => {
    vi.useFakeTimers();
    const limit = createLimiter(1);
    const sleep = (): Promise<string> => new Promise((resolve) => setTimeout(resolve, 100, 'done'));
    const all = Promise.all([2 ** 40, Infinity, 150].map((timeout) => limit.run(sleep, { timeout })));
    await vi.advanceTimersByTimeAsync(300);
    expect(await all).toEqual(['done', 'done', 'done']);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('an abort reaches a running task, which keeps its slot', async () => {
    const limit = createLimiter(1);
    const controller = new AbortController();
    const started = deferred<AbortSignal>();
    const task = limit.run(({ signal }) => new Promise(() => started.resolve(signal)), { signal: controller.signal });
    const signal = await started.promise;
    controller.abort('stop');
    expect([signal.reason, await reasonOf(task), limit.activeCount]).toEqual(['stop', 'stop', 1]);
  });

  test('10,000 aborted tasks never run and leave no listener', async () => {
    const limit = createLimiter(2);
    const controller = new AbortController();
    const { signal } = controller;
    await limit.run(() => {}, { signal });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    const fn = vi.fn();
    const all = Promise.allSettled(Array.from({ length: 10_000 }, () => limit.run(fn, { signal })));
    controller.abort();
    await Promise.all([all, limit.onIdle()]);
    expect(fn).not.toHaveBeenCalled();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('allSettled finishes after clearQueue, and cleared tasks need no handler', async () => {
    const limit = createLimiter(1);
    const all = Promise.allSettled([limit(() => 1), limit(() => 2), limit.run(() => 3, { priority: 1 })]);
    limit(() => {});
    limit.run(() => {});
    limit.map([1, 2], () => {});
    limit.clearQueue();
    const cleared = { reason: { name: 'AbortError' } };
    expect(await all).toMatchObject([{ value: 1 }, cleared, cleared]);
    await flush();
  });
});

describe('scheduling', () => {
  test.each([{ concurrency: 2 }, { concurrency: 2, rate: { count: 50, interval: 1 } }])(
    'run keeps the context with %o',
    async (options) => {
      const storage = new AsyncLocalStorage<number>();
      const limit = createLimiter(options);
      const ids = Array.from({ length: 100 }, (_, id) => id);
      const seen = ids.map((id) => storage.run(id, () => limit.run(() => storage.getStore(), { priority: id % 3 })));
      expect(await Promise.all(seen)).toEqual(ids);
    },
  );

  test('a task that awaits another on a limiter of 1 cannot finish, unless it is given a second limiter', async () => {
    const limit = createLimiter(1);
    const inner = createLimiter(1);
    expect(await limit(() => inner(() => 'done'))).toBe('done');
    limit(() => limit(() => {}));
    await flush();
    expect([limit.activeCount, limit.pendingCount]).toEqual([1, 1]);
  });

  test('a weight above the concurrency is refused, also when that is lowered later', async () => {
    const limit = createLimiter(3);
    await expect(limit.run(() => {}, { weight: 4 })).rejects.toThrow(/weight .* 3, got 4/);
    limit.pause();
    const all = Promise.allSettled([limit.run(() => {}, { weight: 3 }), limit(() => 'ran')]);
    limit.concurrency = 2;
    limit.resume();
    expect(await all).toMatchObject([{ reason: expect.any(RangeError) }, { value: 'ran' }]);
  });

  test('onIdle waits out a pause', async () => {
    const { onIdle, pause, resume, run } = createLimiter(1);
    const log: string[] = [];
    await onIdle();
    pause();
    run(() => log.push('task'));
    const idle = onIdle().then(() => log.push('idle'));
    await flush();
    log.push('resume');
    resume();
    await idle;
    expect(log).toEqual(['resume', 'task', 'idle']);
  });
});

describe('rate', () => {
  test('the window slides', async () => {
    vi.useFakeTimers();
    const limit = createLimiter({ rate: { count: 2, interval: 100 } });
    const origin = performance.now();
    const start = (): Promise<number> => limit(() => performance.now() - origin);
    const first = start();
    await vi.advanceTimersByTimeAsync(60);
    const all = Promise.all([first, start(), start(), start(), start()]);
    await vi.runAllTimersAsync();
    expect(await all).toEqual([0, 60, 100, 160, 200]);
  });

  test('a start is dated when it happens, not when it was allowed', async () => {
    vi.useFakeTimers();
    const limit = createLimiter({ rate: { count: 1, interval: 100 } });
    const all = limit.map([1, 2], () => performance.now());
    vi.advanceTimersByTime(90);
    await vi.runAllTimersAsync();
    const [first, second] = await all;
    expect(second - first).toBe(100);
  });

  test('no timer runs while paused or empty, and a task aborted before its start does not count', async () => {
    vi.useFakeTimers();
    const limit = createLimiter({ rate: { count: 1, interval: 2 ** 40 } });
    const controller = new AbortController();
    const aborted = reasonOf(limit.run(() => {}, { signal: controller.signal }));
    controller.abort();
    await Promise.all([aborted, limit(() => {})]);
    limit(() => {});
    const timers = [limit.pause, limit.resume, limit.clearQueue].map((step) => {
      step();
      return vi.getTimerCount();
    });
    expect(timers).toEqual([0, 1, 0]);
  });

  test('the largest count works', async () => {
    const limit = createLimiter({ concurrency: 2 ** 31 - 1, rate: { count: 2 ** 31 - 1, interval: 1000 } });
    expect(await limit.run(() => 'ran', { weight: 2 ** 31 - 1 })).toBe('ran');
  });
});

describe('bad input', () => {
  test.each([
    [{ concurrency: -2 }, TypeError, /concurrency .* got -2/],
    [{ permits: 3 }, TypeError, /permits .* got 3/],
    [{ rate: 5 }, TypeError, /rate .* got 5/],
    [{ rate: { count: 0, interval: 1 } }, RangeError, /rate.count .* got 0/],
    [{ rate: { count: 1 } }, TypeError, /rate.interval .* got undefined/],
    [{ rate: { count: 1, interval: Infinity } }, RangeError, /rate.interval .* got Infinity/],
    [{ concurrency: 1, rejectOnClear: 'yes' }, TypeError, /rejectOnClear .* got "yes"/],
  ])('createLimiter(%o) throws', (options, type, message) => {
    expect(() => createLimiter(options as never)).toThrow(type);
    expect(() => createLimiter(options as never)).toThrow(message);
  });

  test.each([
    [5, /options .* got 5/],
    [{ weight: 0.5 }, /weight .* got 0.5/],
    [{ priority: Number.NaN }, /priority .* got NaN/],
    [{ priority: 'high' }, /priority .* got "high"/],
    [{ timeout: -1 }, /timeout .* got -1/],
    [{ signal: {} }, /signal .* got an object/],
  ])('run(fn, %o) rejects and queues nothing', async (options, message) => {
    const limit = createLimiter(1);
    const task = limit.run(() => {}, options as never);
    expect(limit.activeCount + limit.pendingCount).toBe(0);
    await expect(task).rejects.toThrow(message);
  });

  test('a missing function or source is named', async () => {
    const limit = createLimiter(1);
    const bad = 7 as never;
    for (const promise of [limit(bad), limit.run(bad), limit.map([], bad), limit.stream([], bad).next()]) {
      await expect(promise).rejects.toThrow('fn must be a function, got 7');
    }
    await expect(limit.map(bad, () => {})).rejects.toThrow(/iterable .* got 7/);
    await expect(limit.stream(bad, () => {}).next()).rejects.toThrow(/source .* got 7/);
    await expect(limit.stream([], () => {}, { ordered: bad }).next()).rejects.toThrow(/ordered .* got 7/);
    expect(() => limitFunction(bad, 1)).toThrow(TypeError);
  });
});
