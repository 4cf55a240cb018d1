// Jobs that come one at a time, so that both sides sleep between them.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { waitWhileSync } from 'threadgate';
import { expect, test } from 'vitest';
import { createPool, range, warmPool } from './helpers.js';

test('no job is missed, and the event loop turns between any two, as the rhythm changes', async () => {
  const pool = createPool({ size: 1 });
  const pauses = [() => {}, setImmediate, () => setTimeout(1)];
  const turns = [];
  for (const n of range(600)) {
    turns.push(await pool.run('hasTurned'));
    await pauses[Math.floor(n / 25) % pauses.length]();
  }
  expect(turns).toEqual(range(600).map(() => true));
});

test('a worker that has had a trickle of jobs ends when it is idle', async () => {
  const pool = createPool({ size: 1, idleTimeout: 20 });
  for (const n of range(50)) await setTimeout(1, await pool.run('echo', [n]));
  await expect.poll(() => pool.stats.workers, { timeout: 20_000 }).toBe(0);
});

test("a job that transfers a small buffer starts while the pool's thread is blocked", async () => {
  const { pool, words, open } = await warmPool(1);
  const first = pool.run('block');
  const bytes = new Uint8Array(1000);
  const second = pool.run('block', [bytes], { transfer: [bytes.buffer] });
  expect(bytes.length).toBe(0);
  open();
  waitWhileSync(words, 0, (started) => started < 2, { timeout: 20_000 });
  await Promise.all([first, second]);
});

test('a small transferred buffer arrives whole, with its views where they were', async () => {
  const { buffer } = new Uint8Array([1, 2, 3, 4]);
  const described = createPool().run('describeView', [new Uint8Array(buffer, 2, 1)], { transfer: [buffer] });
  expect(await described).toEqual([2, [3], [1, 2, 3, 4]]);
});

test('a small buffer stays with its owner if the job is refused', async () => {
  const bytes = new Uint8Array(8);
  const call = createPool().run('echo', [bytes, new WeakMap()], { transfer: [bytes.buffer] });
  await expect(call).rejects.toThrow(TypeError);
  const controller = new AbortController();
  const aborting = Object.defineProperty({}, 'field', { enumerable: true, get: () => controller.abort('aborted') });
  const options = { transfer: [bytes.buffer], signal: controller.signal };
  await expect(createPool().run('echo', [bytes, aborting], options)).rejects.toBe('aborted');
  expect(bytes.length).toBe(8);
});
