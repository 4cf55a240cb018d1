import { Mutex } from 'threadgate';
import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

const onePerRequest = new URL('./programs/one-per-request.js', import.meta.url);

test.each([
  ['Channel', 3000],
  ['encoded Mutex', 3000],
  ['encoded Watch', 3000],
  ['large Mutex', 600],
  ['large RwLock', 600],
  ['SharedMap', 1000],
])('a new %s for each of %d requests takes little memory', async (kind, count) => {
  const { code, stdout } = await program(onePerRequest, kind, String(count));
  expect(code).toBe(0);
  expect(Number(stdout)).toBeLessThan(300);
});

test("a Mutex's large typed array is on a buffer of fixed length, which more APIs take", () => {
  const mutex = new Mutex(new Uint8Array(1_000_000));
  expect(mutex.lockSync().value.buffer.growable).toBe(false);
});
