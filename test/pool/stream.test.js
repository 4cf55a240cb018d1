import { ClosedError } from 'threadgate';
import { expect, test } from 'vitest';
import { createPool, node, range, rejection, warmPool } from './helpers.js';

async function collect(stream) {
  const results = [];
  for await (const result of stream) results.push(result);
  return results;
}

test('map keeps the order and reports progress, within a small maxQueue', async () => {
  const progress = [];
  const pool = createPool({ size: 2, maxQueue: 0 });
  const results = await pool.map('later', range(200), { onProgress: (step) => progress.push(step) });
  expect(results).toEqual(range(200));
  expect(progress).toEqual(range(200).map((n) => ({ completed: n + 1, total: 200 })));
});

test('each item is one argument, from a sync or an async source', async () => {
  const pool = createPool({ size: 2 });
  async function* pairs() {
    for (const n of range(50)) yield [n, n];
  }
  const expected = range(50).map((n) => [n, n]);
  expect(await pool.map('echo', pairs())).toEqual(expected);
  expect(await collect(pool.stream('echo', pairs()))).toEqual(expected);
  expect(await pool.map('echo', [])).toEqual([]);
});

test('an unordered stream yields past a slow item', async () => {
  const { pool, open } = await warmPool(2);
  const results = [];
  for await (const result of pool.stream('blockOnZero', range(100), { ordered: false })) {
    if (results.push(result) === 99) open();
  }
  expect(results).toEqual([...range(100).slice(1), 0]);
});

test('a stream pulls lazily, and a break closes its source and cancels what has not started', async () => {
  const { pool, open } = await warmPool(1);
  let pulled = 0;
  let isClosed = false;
  function* endless() {
    try {
      for (;;) yield ++pulled === 2 ? 0 : 1;
    } finally {
      isClosed = true;
    }
  }
  for await (const _ of pool.stream('blockOnZero', endless())) break;
  expect([pulled <= 17, isClosed, pool.stats.queued]).toEqual([true, true, 0]);
  open();
  await pool.onIdle();
  expect(pool.stats.completed).toBeLessThanOrEqual(3);
});

test('the first failure ends a map, and an abort ends one too', async () => {
  const pool = createPool({ size: 2 });
  await expect(pool.map('failOn', range(100_000))).rejects.toThrow('unlucky');
  await pool.onIdle();
  expect(pool.stats.completed).toBeLessThan(50_000);
  const controller = new AbortController();
  const onProgress = () => controller.abort('enough');
  expect(await rejection(pool.map('double', range(1000), { signal: controller.signal, onProgress }))).toBe('enough');
});

test('bad arguments and a closed pool reject', async () => {
  const pool = createPool();
  await expect(pool.map('echo', 5)).rejects.toThrow(/must be an iterable/);
  await expect(pool.map('echo', [1], { onProgress: 1 })).rejects.toThrow(/onProgress must be a function/);
  await pool.close();
  await expect(pool.map('echo', [1])).rejects.toBeInstanceOf(ClosedError);
  await expect(collect(pool.stream('echo', [1]))).rejects.toBeInstanceOf(ClosedError);
});

test("a long stream's memory is flat", async () => {
  const { count, growth } = JSON.parse(await node('--expose-gc', 'stream-heap.js'));
  expect(count).toBe(200_000);
  // One word kept for each item would come to more than this.
  expect(growth).toBeLessThan(1_000_000);
});
