import { createLimiter, type Limiter } from 'threadgate';
import { beforeEach, expect, test, vi } from 'vitest';
import { deferred, flush, ManualSource, reasonOf } from './helpers.js';

let source: ManualSource;
let limit: Limiter;

beforeEach(() => {
  source = new ManualSource();
  limit = createLimiter(source);
});

test('asks for one task at a time, in order of priority', async () => {
  const order: number[] = [];
  for (const weight of [1, 3, 2]) limit.run(() => order.push(weight), { weight, priority: weight });
  for (const weight of [3, 2, 1]) {
    expect(source.weights).toEqual([weight]);
    source.grant();
    await flush();
  }
  expect([order, source.held, source.weights]).toEqual([[3, 2, 1], 0, []]);
});

test('asks for nothing while it waits for a slot or the rate', async () => {
  for (const cap of [{ concurrency: 1 }, { rate: { count: 1, interval: 1e6 } }]) {
    limit = createLimiter({ ...cap, permits: source });
    limit.map([1, 2], () => deferred().promise);
    source.grant();
    await flush();
    expect([limit.pendingCount, source.weights]).toEqual([1, []]);
    limit.clearQueue();
  }
});

test.for(['abort', 'clearQueue', 'pause'] as const)('%s withdraws the request and loses no permit', async (how) => {
  // The grant comes never, in the same tick, or one microtask before.
  for (const race of ['none', 'same tick', 'earlier']) {
    limit = createLimiter(source);
    const controller = new AbortController();
    const fn = vi.fn();
    reasonOf(limit.run(fn, { signal: controller.signal }));
    if (race !== 'none') source.grant();
    if (race === 'earlier') await undefined;
    if (how === 'abort') controller.abort();
    else limit[how]();
    await flush();
    expect([source.held, source.weights, limit.activeCount]).toEqual([0, [], 0]);
    expect(fn).toHaveBeenCalledTimes(race === 'earlier' && how !== 'abort' ? 1 : 0);
  }
});

test('a refusal rejects one task, and the next asks again', async () => {
  const all = Promise.allSettled([limit(() => 1), limit(() => 2)]);
  source.refuse('closed');
  await flush();
  source.grant();
  expect(await all).toMatchObject([{ reason: 'closed' }, { value: 2 }]);
});

test('a source that throws rejects the task', async () => {
  await expect(createLimiter({ acquire: () => JSON.parse('{') })(() => {})).rejects.toThrow(SyntaxError);
});

test('a lost lease aborts the task, and is released only once the task has ended', async () => {
  const gate = deferred();
  const started = deferred<AbortSignal>();
  const task = limit.run(({ signal }) => {
    started.resolve(signal);
    return gate.promise;
  });
  const lease = source.grant();
  const signal = await started.promise;
  lease.abort('lost');
  expect([signal.reason, await reasonOf(task), source.held]).toEqual(['lost', 'lost', 1]);
  gate.resolve();
  await limit.onIdle();
  expect(source.held).toBe(0);
});

test('a lease that is lost on arrival runs nothing', async () => {
  const fn = vi.fn();
  const task = limit(fn);
  source.grant().abort('lost');
  expect(await reasonOf(task)).toBe('lost');
  await limit.onIdle();
  expect([source.held, fn.mock.calls]).toEqual([0, []]);
});

test('the caller hears after a slow release', async () => {
  const released = deferred();
  const task = createLimiter({ acquire: async () => ({ release: () => released.promise }) })(() => 'done');
  expect(await Promise.race([task, flush()])).toBeUndefined();
  released.resolve();
  expect(await task).toBe('done');
});

test('a task above the total holds up nobody, and runs once the total has grown', async () => {
  source.total = 2;
  const heavy = limit.run(() => 'heavy', { weight: 3 });
  const light = limit(() => 'light');
  expect([source.weights, limit.pendingCount]).toEqual([[3, 1], 2]);
  source.grant(source.requests[1]);
  expect(await light).toBe('light');
  limit.pause();
  expect(source.weights).toEqual([]);
  limit.resume();
  source.total = 3;
  source.grant();
  await flush();
  source.grant();
  expect([await heavy, source.held]).toEqual(['heavy', 0]);
});

test('a task above the total can be aborted, refused and cleared', async () => {
  source.total = 1;
  const controller = new AbortController();
  const signals = [controller.signal, undefined, undefined];
  const all = Promise.all(signals.map((signal) => reasonOf(limit.run(() => {}, { weight: 2, signal }))));
  controller.abort('aborted');
  source.refuse('refused');
  await flush();
  limit.clearQueue();
  expect(await all).toMatchObject(['aborted', 'refused', { name: 'AbortError' }]);
  expect([source.weights, limit.pendingCount]).toEqual([[], 0]);
});

test("a stream's window follows the permits that it gets", async () => {
  const results = limit.stream(Array(100).keys(), () => deferred().promise);
  reasonOf(results.next());
  for (let granted = 0; granted < 10; granted++) {
    source.grant();
    await flush();
  }
  expect([limit.activeCount, limit.pendingCount]).toEqual([10, 12]);
});
