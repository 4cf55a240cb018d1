import { waitWhile, waitWhileSync } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { thread } from '../support/threads.js';

const shared = (View) => new View(new SharedArrayBuffer(32), 8);

function change(view, index, value) {
  Atomics.store(view, index, value);
  Atomics.notify(view, index);
}

test.each([
  [Int32Array, 1, 2],
  [BigInt64Array, 2n ** 40n, 2n ** 41n],
])('returns the value of a %o that moved two steps before the waiter ran', async (View, first, second) => {
  const view = shared(View);
  const blocked = thread(({ tg, say, beforeSleep }, view) => {
    beforeSleep(() => say('asleep'));
    return tg.waitWhileSync(view, 1, (value) => !value);
  }, view);
  await blocked.next();
  const waiting = waitWhile(view, 1, (value) => value < first);
  change(view, 1, first);
  change(view, 1, second);
  expect(await waiting).toBe(second);
  expect([first, second]).toContain(await blocked.result);
});

test('waiters on one word each follow their own predicate, and other words are apart', async () => {
  const view = shared(Int32Array);
  const waiting = [
    waitWhile(view, 0, (n) => n < 2),
    waitWhile(view, 0, (n) => n < 1),
    waitWhile(view, 1, (n) => n < 1),
  ];
  change(view, 0, 1);
  expect(await waiting[1]).toBe(1);
  expect(await isPending(waiting[0])).toBe(true);
  change(view, 0, 2);
  expect(await waiting[0]).toBe(2);
  expect(await isPending(waiting[2])).toBe(true);
  change(view, 1, 3);
  expect(await waiting[2]).toBe(3);
});

test('a throwing predicate fails its own wait only', async () => {
  const view = shared(Int32Array);
  const broken = (value) => value === 0 || JSON.parse('{');
  const waiting = [waitWhile(view, 0, broken), waitWhile(view, 0, (value) => value === 0)];
  change(view, 0, 1);
  await expect(waiting[0]).rejects.toThrow(SyntaxError);
  expect(await waiting[1]).toBe(1);
  expect(() => waitWhileSync(view, 0, broken)).toThrow(SyntaxError);
});

test("a wait that gave up eats no notify of the user's", async () => {
  const view = shared(Int32Array);
  await expect(waitWhile(view, 0, () => true, { timeout: 1 })).rejects.toThrow('timed out');
  expect(Atomics.notify(view, 0, 1)).toBe(0);
});
