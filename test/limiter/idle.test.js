import { createLimiter } from 'threadgate';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isPending } from '../support/promises.js';
import { deferred, flush, reasonOf } from './helpers.js';

test.for([
  ['clearQueue', (limit) => limit.clearQueue()],
  ['an abort', (_, controller) => controller.abort()],
  ['a pause', (limit) => [limit.pause(), limit.clearQueue()]],
])('after %s, onIdle waits until a late grant has been given back', async ([, withdraw]) => {
  for (const weight of [1, 2]) {
    const [grant, release, controller] = [deferred(), deferred(), new AbortController()];
    const limit = createLimiter({ acquire: () => grant.promise, total: 1 });
    reasonOf(limit.run(() => {}, { weight, signal: controller.signal }));
    withdraw(limit, controller);
    const idle = limit.onIdle();
    await flush();
    expect(await isPending(idle)).toBe(true);
    grant.resolve({ release: () => release.promise });
    await flush();
    expect(await isPending(idle)).toBe(true);
    release.resolve();
    await idle;
  }
});

test('a source that never answers a withdrawn request delays onIdle by a second', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const limit = createLimiter({ acquire: () => deferred().promise });
  limit(() => {});
  limit.clearQueue();
  const idle = vi.fn();
  limit.onIdle().then(idle);
  await vi.advanceTimersByTimeAsync(1000);
  expect(idle).toHaveBeenCalled();
});
