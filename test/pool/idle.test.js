import { expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { warmPool } from './helpers.js';

test('onIdle waits for the job that a failed map has left running', async () => {
  const { pool, open } = await warmPool(2);
  async function* source() {
    yield 'fail';
    yield 'block';
  }
  const mapping = pool.map('failBesideBlock', source());
  const idle = pool.onIdle();
  await expect(mapping).rejects.toThrow('unlucky');
  expect([await isPending(idle), pool.stats.running]).toEqual([true, 1]);
  open();
  await idle;
  expect(pool.stats.running).toBe(0);
});
