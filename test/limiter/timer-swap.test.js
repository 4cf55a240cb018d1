import { createLimiter } from 'threadgate';
import { afterEach, expect, test, vi } from 'vitest';
import { program } from '../support/programs.js';

afterEach(() => vi.useRealTimers());

test.for([
  ['timers and clock', undefined],
  ['timers alone', ['setTimeout', 'clearTimeout']],
])('tasks that wait for a rate go on when the fake %s are removed', async ([, toFake]) => {
  vi.useFakeTimers(toFake && { toFake });
  const limit = createLimiter({ rate: { count: 1, interval: 5 } });
  await limit(() => {});
  const waiting = limit.map([1, 2], (n) => n);
  vi.useRealTimers();
  expect([await waiting, await limit(() => 3)]).toEqual([[1, 2], 3]);
});

test('a start that was dated by a fake clock holds up a task for one interval at most', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  vi.advanceTimersByTime(1e9);
  const limit = createLimiter({ rate: { count: 1, interval: 5 } });
  await limit(() => {});
  vi.useRealTimers();
  expect(await limit(() => 'ran')).toBe('ran');
});

test.for([
  ['remove', 'ran\n'],
  ['keep', ''],
])('a process with nothing else to do ends by itself: %s the fakes', async ([how, stdout]) => {
  expect(await program(new URL('./timer-swap.js', import.meta.url), how)).toMatchObject({ code: 0, stdout });
});
