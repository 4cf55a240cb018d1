import { setTimeout } from 'node:timers/promises';
import { MessageChannel, Worker } from 'node:worker_threads';
import { Barrier, WorkerCrashedError, waitWhile } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, fixture, range, rejection } from './helpers.js';

const JOBS = fixture('slow-start.js');
const [LOADS, LOAD_GATE, HOLDING, JOB_GATE] = range(4);

function plannedPool(plan, options, isFunction = false) {
  const words = new Int32Array(new SharedArrayBuffer(16));
  const workerData = { words, plan };
  const errors = [];
  const all = { size: 2, onError: (error) => errors.push(error), ...options };
  return {
    pool: isFunction
      ? createPool(all, () => new Worker(JOBS, { workerData }))
      : createPool({ ...all, workerData }, JOBS),
    words,
    errors,
    reached: (word, count) => waitWhile(words, word, (value) => value < count),
    open(gate) {
      Atomics.store(words, gate, 1);
      Atomics.notify(words, gate);
    },
  };
}

describe('a load that fails beside a healthy worker', () => {
  const meetTwice = (pool, barrier = new Barrier(2)) => Promise.all(range(2).map(() => pool.run('meet', [barrier])));

  test.for([
    [['throw'], false],
    [['load', 'throw'], false],
    [['load', 'throw'], true],
  ])('is reported and tried again (%j, source function: %s)', async ([plan, isFunction]) => {
    const { pool, errors } = plannedPool(plan, {}, isFunction);
    expect((await meetTwice(pool)).sort()).toEqual([false, true]);
    expect(errors.map(({ name, cause }) => [name, cause.message])).toEqual([['WorkerCrashedError', 'no database']]);
  });

  test('is tried after a pause that grows', async () => {
    const times = [];
    const { pool } = plannedPool(['load', 'throw', 'throw', 'throw'], { onError: () => times.push(performance.now()) });
    await meetTwice(pool);
    expect(times.length).toBe(3);
    expect(performance.now() - times[2]).toBeGreaterThan(350);
  });

  test('is reported although no job waits any more', async () => {
    const heard = {};
    const error = new Promise((resolve) => (heard.onError = resolve));
    const { pool } = plannedPool(['load', 'throw'], heard);
    await pool.ready();
    await Promise.all(range(2).map(() => pool.run('whoAmI')));
    expect((await error).cause.message).toBe('no database');
  });
});

describe('a job with a transfer does not wait for a worker that loads', () => {
  const send = (pool, value) => pool.run('whoAmI', [value], { transfer: [value] });

  test.for([
    ['a buffer', () => new ArrayBuffer(8)],
    ['a large buffer', () => new ArrayBuffer(20_000_000)],
    ['a port', () => new MessageChannel().port1],
  ])('beside a warm one: %s', async ([, make]) => {
    const { pool, open, reached } = plannedPool(['load', 'wait']);
    const held = pool.run('hold');
    await reached(HOLDING, 1);
    const job = send(pool, make());
    await reached(LOADS, 2);
    open(JOB_GATE);
    await held;
    expect(await job).toBe(await pool.run('whoAmI'));
  });

  test('in a new pool', async () => {
    const { pool, reached } = plannedPool(['wait']);
    const first = send(pool, new ArrayBuffer(8));
    await reached(LOADS, 1);
    expect(await send(pool, new ArrayBuffer(8))).toBe(await first);
  });

  test("a new pool's first port still arrives while the caller blocks", async () => {
    const { pool, words, open } = plannedPool([]);
    const { port1 } = new MessageChannel();
    const job = pool.run('hold', [port1], { transfer: [port1] });
    expect(Atomics.wait(words, HOLDING, 0, 20_000)).not.toBe('timed-out');
    open(JOB_GATE);
    await job;
  });
});

test('idleTimeout counts from the end of loading', async () => {
  const idleTimeout = 200;
  const { pool, open, reached } = plannedPool(['wait'], { idleTimeout });
  const ready = pool.ready();
  await reached(LOADS, 1);
  await setTimeout(idleTimeout);
  const openedAt = performance.now();
  open(LOAD_GATE);
  await ready;
  while (pool.stats.workers > 0) await setTimeout(5);
  expect(performance.now() - openedAt).toBeGreaterThanOrEqual(idleTimeout);
});

describe('a transferred ReadableStream', () => {
  async function readAll(stream) {
    const chunks = [];
    for await (const chunk of stream) chunks.push(chunk);
    return chunks;
  }

  test('keeps its worker from idling out while a read is pending', async () => {
    const { pool, open } = plannedPool([], { idleTimeout: 1 });
    const { stream } = await pool.run('countLater', [100]);
    const chunks = readAll(stream);
    await setTimeout(100);
    expect(pool.stats.workers).toBe(1);
    open(JOB_GATE);
    expect(await chunks).toEqual(range(100));
  });

  test('lets its worker idle out once nobody reads it', async () => {
    const { pool } = plannedPool([], { idleTimeout: 1 });
    const { stream } = await pool.run('count', [Infinity]);
    for await (const _ of stream.values({ preventCancel: true })) break;
    while (pool.stats.workers > 0) await setTimeout(5);
    expect(await rejection(readAll(stream))).toBeInstanceOf(WorkerCrashedError);
  });

  test.for(['before', 'during'])('fails if its worker ends %s the reading', async (when) => {
    const { pool } = plannedPool([]);
    const { stream } = await pool.run('count', [Infinity]);
    const closing = pool.close();
    if (when === 'before') await closing;
    expect(await rejection(readAll(stream))).toBeInstanceOf(WorkerCrashedError);
  });
});
