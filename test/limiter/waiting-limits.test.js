import { createLimiter, Semaphore, TimeoutError } from 'threadgate';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { isPending, rejection } from '../support/promises.js';
import { deferred, flush } from './helpers.ts';

afterEach(() => vi.useRealTimers());

describe('queueTimeout', () => {
  test('fails a task at its time and not before, and the task never runs', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const limit = createLimiter({ concurrency: 1, name: 'api' });
    const gate = deferred();
    limit(() => gate.promise);
    const late = limit.run(expect.unreachable, { queueTimeout: 100 });
    vi.advanceTimersByTime(99);
    expect(await isPending(late)).toBe(true);
    vi.advanceTimersByTime(1);
    expect(await rejection(late)).toEqual(new TimeoutError('The task did not start within 100 ms on Limiter "api"'));
    expect(limit.pendingCount).toBe(0);
    gate.resolve();
  });

  test('never affects one that has started, whose timeout counts from then', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const limit = createLimiter(1);
    const [first, second] = [deferred(), deferred()];
    limit(() => first.promise);
    const task = limit.run(() => second.promise, { queueTimeout: 100, timeout: 1000 });
    vi.advanceTimersByTime(99);
    first.resolve();
    await flush();
    vi.advanceTimersByTime(999);
    second.resolve('finished');
    expect([await task, vi.getTimerCount()]).toEqual(['finished', 0]);
  });

  test('of 0 lets a task start that has no need to wait', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    for (const cap of [1, new Semaphore(1)]) expect(await createLimiter(cap).run(() => 1, { queueTimeout: 0 })).toBe(1);
  });

  test('holds behind a task that keeps the timer from running', async () => {
    const limit = createLimiter(1);
    limit(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40));
    await expect(limit.run(expect.unreachable, { queueTimeout: 20 })).rejects.toThrow(TimeoutError);
  });

  test('applies to each task of a map, and is checked', async () => {
    const limit = createLimiter(1);
    limit.pause();
    await expect(limit.map([1], expect.unreachable, { queueTimeout: 1 })).rejects.toThrow(TimeoutError);
    await expect(limit.run(() => {}, { queueTimeout: '1' })).rejects.toThrow('queueTimeout must be a number');
  });
});

test.each([1, 3, 50])(
  'a stream reads a readAhead of %i items ahead of its loop, whatever the concurrency',
  async (readAhead) => {
    let read = 0;
    function* source() {
      for (;;) yield read++;
    }
    const stream = createLimiter(4).stream(source(), (n) => n, { readAhead });
    for (const taken of [1, 2]) {
      await stream.next();
      await flush();
      expect(read).toBe(taken + readAhead);
    }
    await stream.return();
    await expect(
      createLimiter(1)
        .stream([1], (n) => n, { readAhead: 0 })
        .next(),
    ).rejects.toThrow(RangeError);
  },
);
