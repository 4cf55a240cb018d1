import { createLimiter, Mutex } from 'threadgate';
import { expect, onTestFinished, test, vi } from 'vitest';
import { program } from '../support/programs.js';

test.each([
  ['node:test', 'import', 'after'],
  ['node:test', 'require', 'before'],
  ['node:test', 'import', 'before'],
  ['node:test without Date', 'require', 'after'],
  ['sinon', 'require', 'after'],
  ['sinon', 'require', 'before'],
  ['sinon without a clock', 'import', 'after'],
])('%s, with an %s of the library and the fakes %s it', async (...args) => {
  const { stdout, stderr, code } = await program(new URL('./programs/faked.js', import.meta.url), ...args);
  expect({ stdout, code }, stderr).toEqual({ stdout: 'ok\n', code: 0 });
});

test('running all timers ends while a lock is pending', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const mutex = new Mutex();
  const guard = mutex.lockSync();
  const pending = mutex.lock();
  await vi.runAllTimersAsync();
  guard.unlock();
  expect((await pending).poisoned).toBe(false);
});

test('a timeout fires on real timers although the clock stands still', async () => {
  const frozen = vi.spyOn(performance, 'now').mockReturnValue(5);
  onTestFinished(() => frozen.mockRestore());
  const mutex = new Mutex();
  mutex.lockSync();
  for (const timeout of [1, 20]) {
    await expect(mutex.lock({ timeout })).rejects.toThrow('timed out');
    expect(() => mutex.lockSync({ timeout })).toThrow('timed out');
  }
});

test.each([
  ['real', () => {}],
  ['fake', () => vi.useFakeTimers()],
])('a spy on the %s setTimeout does not make a rate forget its starts', async (_, install) => {
  install();
  const limit = createLimiter({ rate: { count: 1, interval: 60_000 } });
  await limit(() => {});
  const spy = vi.spyOn(globalThis, 'setTimeout');
  limit(() => {});
  const { pendingCount } = limit;
  limit.clearQueue();
  spy.mockRestore();
  vi.useRealTimers();
  expect(pendingCount).toBe(1);
});

test('a rate goes on after all timers were cleared', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const limit = createLimiter({ rate: { count: 1, interval: 60_000 } });
  await limit(() => {});
  const second = limit(() => 2);
  vi.clearAllTimers();
  const third = limit(() => 3);
  await vi.advanceTimersByTimeAsync(120_000);
  expect(await Promise.all([second, third])).toEqual([2, 3]);
});
