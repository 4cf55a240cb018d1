import { setImmediate } from 'node:timers/promises';
import { ClosedError, encoded, Watch } from 'threadgate';
import { expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('get gives a private copy, and set keeps no hold on its argument', () => {
  const watch = new Watch({ x: 0, bytes: new Uint8Array(2) });
  const next = { x: 1, bytes: Uint8Array.of(1, 2) };
  watch.set(next);
  next.bytes[0] = 9;
  watch.get().bytes[1] = 9;
  expect(watch.get()).toEqual({ x: 1, bytes: Uint8Array.of(1, 2) });
});

test('update takes a returned value or a changed copy', () => {
  const watch = new Watch({ x: 1 });
  expect(watch.update(({ x }) => ({ x: x + 1 }))).toEqual({ x: 2 });
  watch.update((point) => void point.x++);
  expect(watch.get()).toEqual({ x: 3 });
});

test('a write that fails keeps the previous value, however often', () => {
  const point = new Watch({ x: 1, y: 1 });
  const text = new Watch(encoded('short', { maxBytes: 32 }));
  for (let round = 0; round < 100; round++) {
    expect(() => point.set({ x: 2, y: 'two' })).toThrow(/value\.y/);
    expect(() => point.update(() => JSON.parse('{'))).toThrow(SyntaxError);
    expect(() => text.set('x'.repeat(100))).toThrow(RangeError);
  }
  expect([point.get(), text.get()]).toEqual([{ x: 1, y: 1 }, 'short']);
});

test('waitWhile sees a value that moved two steps, and returns it', async () => {
  const watch = new Watch(0);
  const waiting = watch.waitWhile((value) => value < 1);
  watch.set(1);
  watch.set(2);
  expect(await waiting).toBe(2);
  await expect(watch.waitWhile(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
});

test('subscribe delivers the current value, then the latest, and nothing after unsubscribe', async () => {
  const watch = new Watch(0);
  const seen = [];
  const unsubscribe = watch.subscribe((value) => seen.push(value));
  expect(seen).toEqual([]);
  await setImmediate();
  watch.set(1);
  watch.set(2);
  await setImmediate();
  watch.set(3);
  unsubscribe();
  unsubscribe();
  await setImmediate();
  expect(seen).toEqual([0, 2]);
});

test('an exception in a subscriber is an uncaught one', async () => {
  const follower = thread((_, watch) => new Promise(() => watch.subscribe(() => JSON.parse('{'))), new Watch(0));
  await expect(follower.result).rejects.toThrow(/JSON/);
});

test('for await starts at the current value and ends with the last one before close', async () => {
  const watch = new Watch(encoded('first'));
  const seen = [];
  for await (const value of watch) {
    if (seen.push(value) > 1) continue;
    watch.set('last');
    watch.close();
  }
  expect(seen).toEqual(['first', 'last']);
  expect(() => watch.set('later')).toThrow(ClosedError);
  expect(() => watch.update((value) => value)).toThrow(ClosedError);
  expect([watch.get(), await watch.waitWhile((value) => value !== 'last')]).toEqual(['last', 'last']);
});

test.each([
  ['in place', (value) => value],
  ['encoded', encoded],
])('under four writers, a value %s is never torn and no update is lost', async (_, keep) => {
  const watch = new Watch(keep({ count: 0, echo: new Float64Array(512) }));
  const write = (_, watch) => {
    for (let round = 0; round < 1000; round++) {
      watch.update(({ count, echo }) => {
        if (echo.some((element) => element !== count)) throw new Error(`torn at ${count}`);
        return { count: count + 1, echo: echo.fill(count + 1) };
      });
    }
  };
  const writers = Promise.all(times(4, () => thread(write, watch).result)).finally(() => watch.close());
  let last = -1;
  for await (const { count, echo } of watch) {
    expect(count > last && echo.every((element) => element === count)).toBe(true);
    last = count;
  }
  await writers;
  expect(last).toBe(4000);
});
