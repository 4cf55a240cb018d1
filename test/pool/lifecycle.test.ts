import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ClosedError, Pool, Semaphore, spawn, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, fixture, node, range, rejection, warmPool } from './helpers.js';

const program = (body) =>
  node('--input-type=module', '-e', `import { Pool } from 'threadgate'; const pool = new Pool('./jobs.js'); ${body}`);

test('workers start as jobs need them, up to size', async () => {
  const pool = createPool({ size: 3 });
  expect(pool.stats.workers).toBe(0);
  for (const n of range(20)) await pool.run('double', [n]);
  expect(pool.stats.workers).toBe(1);
  await Promise.all(range(20).map((n) => pool.run('double', [n])));
  expect(pool.stats.workers).toBe(3);
});

test.each([0, 20])('with an idleTimeout of %i an idle worker retires, and a busy one stays', async (idleTimeout) => {
  const exits = [];
  const source = () => {
    const worker = new Worker(fixture('exposed.js'));
    exits.push(once(worker, 'exit'));
    return worker;
  };
  const pool = createPool({ size: 2, idleTimeout }, source);
  const gate = new Semaphore(0);
  const busy = pool.run('pass', [gate]);
  await pool.run('add', [1, 2]);
  await Promise.race(exits);
  expect(pool.stats).toMatchObject({ workers: 1, running: 1 });
  gate.addPermits(1);
  await busy;
  await Promise.all(exits);
  expect(await pool.run('add', [2, 2])).toBe(4);
});

test('stats count jobs and their times', async () => {
  const { pool, blocked, open } = await warmPool(1);
  const jobs = Promise.allSettled([pool.run('block'), pool.run('add', [1, 2]), pool.run('throwValue', [1])]);
  await blocked(1);
  const from = performance.now();
  expect(pool.stats).toMatchObject({ queued: 2, running: 1, completed: 1, failed: 0, workers: 1 });
  const idle = pool.onIdle();
  while (performance.now() < from + 20);
  open();
  await idle;
  expect(pool.stats).toMatchObject({ queued: 0, running: 0, completed: 3, failed: 1 });
  for (const { mean, max } of [pool.stats.waitTime, pool.stats.runTime]) {
    expect(max).toBeGreaterThan(15);
    expect(mean).toBeGreaterThan(0);
    expect(mean).toBeLessThan(max);
  }
  await jobs;
});

test('close finishes what was accepted, a map too, and refuses the rest', async () => {
  const pool = createPool({ size: 2 });
  const jobs = range(500).map((n) => pool.run('later', [n]));
  const mapped = pool.map('later', range(500));
  const closing = pool.close();
  await expect(pool.run('add', [1, 2])).rejects.toBeInstanceOf(ClosedError);
  await closing;
  expect(pool.stats).toMatchObject({ completed: 1000, workers: 0 });
  expect([await Promise.all(jobs), await mapped]).toEqual([range(500), range(500)]);
  await pool.close();
});

test('await using closes the pool', async () => {
  const pool = new Pool(fixture('jobs.js'));
  const job = pool.run('later', [1]);
  {
    await using _ = pool;
  }
  expect(pool.stats).toMatchObject({ completed: 1, workers: 0 });
  expect(await job).toBe(1);
});

test('terminate rejects running and waiting jobs, starts none of them, and ends a close', async () => {
  const { pool, words, blocked } = await warmPool(2);
  const jobs = [pool.run('block'), pool.run('block'), ...range(400).map(() => pool.run('count', [2]))];
  const errors = Promise.all([...jobs, pool.map('count', range(100).fill(2))].map(rejection));
  await blocked(2);
  const closing = pool.close();
  await pool.terminate();
  await closing;
  expect((await errors).every((error) => error instanceof ClosedError)).toBe(true);
  expect(words[2]).toBe(0);
  expect(pool.stats).toMatchObject({ queued: 0, running: 0, workers: 0 });
});

describe('the process', () => {
  test('waits for a running job, and exits with the pool idle and never closed', async () => {
    expect(await program("pool.run('later', [7]).then(console.log);")).toBe('7\n');
  });

  test.each(['', 'await pool.close();'])('loses nothing that a job logged (%s)', async (ending) => {
    const lines = range(200).map((n) => `line ${n}\n`);
    expect(await program(`await pool.run('log', [200]); ${ending}`)).toBe(lines.join(''));
  });
});

describe('spawn', () => {
  test('join gives the outcome, again and again', async () => {
    const handle = spawn(fixture('jobs.js'), 'add', [1, 2]);
    expect([await handle.join(), await handle.join({ timeout: 0 })]).toEqual([3, 3]);
    expect(await rejection(spawn(fixture('jobs.js'), 'throwValue', ['no']).join())).toBe('no');
  });

  test('a join that gives up leaves the job running', async () => {
    const gate = new Semaphore(0);
    const handle = spawn(fixture('jobs.js'), 'pass', [gate]);
    await expect(handle.join({ timeout: 1 })).rejects.toBeInstanceOf(TimeoutError);
    const controller = new AbortController();
    const joining = rejection(handle.join({ signal: controller.signal }));
    controller.abort('bored');
    expect(await joining).toBe('bored');
    gate.addPermits(1);
    await expect(handle.join()).resolves.toBeUndefined();
  });

  test('terminate and timeout end the job', async () => {
    const handle = spawn(fixture('jobs.js'), 'spin', []);
    await handle.terminate();
    await expect(handle.join()).rejects.toBeInstanceOf(ClosedError);
    await expect(spawn(fixture('jobs.js'), 'spin', [], { timeout: 5 }).join()).rejects.toBeInstanceOf(TimeoutError);
  });
});
