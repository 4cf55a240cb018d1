import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { ClosedError, TimeoutError, transfer, WorkerCrashedError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, fixture, node, range } from './helpers.js';
import { keyedPool, keyForEach, newGate } from './keyed.js';

const LARGE = 'x'.repeat(800_000);

describe('a key', () => {
  test('keeps its jobs on one worker, and keys use all workers', async () => {
    const pool = keyedPool({ size: 4 });
    const keys = range(200).map((n) => [n, `key ${n}`, n + 0.5, -n * 2 ** 40][n % 4]);
    const threads = () => Promise.all(keys.map((key) => pool.run('id', [], { key })));
    const first = await threads();
    expect([new Set(first).size, await threads()]).toEqual([4, first]);
    expect(keys.map((key) => pool.runSync('id', [], { key, timeout: 20_000 }))).toEqual(first);
    expect(await pool.map('id', keys, { key: (key) => key })).toEqual(first);
  });

  // Several times, since the host must get to its timers before the worker has started the job.
  test.for(range(4))('whose job is on its way keeps the worker from ending as idle (%i)', async () => {
    const pool = keyedPool({ size: 1, idleTimeout: 80 });
    await pool.run('id', [], { key: 'a' });
    // So that the pool has seen the worker idle. Then the idle time runs out while no timer can fire.
    await setTimeout(10);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    const buffer = new ArrayBuffer(2 ** 20);
    const echo = pool.runSync('echo', [buffer], { key: 'a', transfer: [buffer], timeout: 20_000 });
    expect(echo.byteLength).toBe(2 ** 20);
  });

  test('whose worker is due for recycling, but still busy, holds up no key of another worker', async () => {
    const [pool, gate] = [keyedPool({ size: 2, jobsPerWorker: 4, recycle: { jobs: 3 } }), newGate()];
    // With two workers, these keys have different ones.
    const [key, other] = [0, 1];
    const long = pool.run('waitFor', [gate.words], { key });
    for (const _ of range(2)) await pool.run('id', [], { key });
    const next = pool.run('id', [], { key });
    await pool.run('id', [], { key: other });
    gate.open();
    expect(await next).not.toBe(await long);
  });

  test('starts only the worker that it needs', async () => {
    const pool = keyedPool({ size: 4 });
    await Promise.all(range(50).map(() => pool.run('id', [], { key: 'one' })));
    expect(pool.stats.workers).toBe(1);
  });

  test('starts its jobs by priority and then in order, along with those that have none', async () => {
    const [pool, gate] = [keyedPool({ size: 1 }), newGate()];
    const blocker = pool.run('block', [gate.words]);
    await gate.blocked(1);
    const calls = [{ key: 'a' }, {}, { key: 'b' }, { key: 'a', priority: 1 }, { priority: 2 }, { key: 'a' }, {}];
    const jobs = calls.map((options) => pool.run('ordinal', [], options));
    gate.open();
    expect(await Promise.all(jobs)).toEqual([3, 4, 5, 2, 1, 6, 7]);
    await blocker;
  });

  test.for([1, LARGE])('that is busy holds up no other job (%#)', async (value) => {
    const [pool, gate] = [keyedPool({ size: 2 }), newGate()];
    const [busy, other] = await keyForEach(pool);
    const held = [pool.run('block', [gate.words], { key: busy })];
    await gate.blocked(1);
    held.push(...range(3000).map((n) => pool.run('id', [n === 1 ? value : n], { key: busy })));
    await Promise.all([pool.run('echo', [value]), pool.run('echo', [value], { key: other })]);
    gate.open();
    expect(new Set(await Promise.all(held)).size).toBe(1);
  });

  test.for([
    ['keyed', { key: 1 }, {}],
    ['unkeyed', {}, { key: 1 }],
  ])('lets no flood of %s jobs starve a large job of the other kind', async ([, flood, other]) => {
    const pool = keyedPool({ size: 1 });
    let isOver = false;
    const floods = range(200).map(async () => {
      while (!isOver) await pool.run('id', [], flood);
    });
    await pool.ready();
    expect(await pool.run('echo', [LARGE], other)).toBe(LARGE);
    isOver = true;
    await Promise.all(floods);
  });

  test("hands its waiting jobs to its worker's replacement", async () => {
    const pool = keyedPool({ size: 2 });
    const jobs = [['ordinal'], ['die', 'exit'], ['ordinal', LARGE], ['ordinal']].map(([name, ...args]) =>
      pool.run(name, args, { key: 'a' }).catch(({ name }) => name),
    );
    expect(await Promise.all(jobs)).toEqual([1, 'WorkerCrashedError', 1, 2]);
  });

  test('lets the other workers end when they are idle', async () => {
    const [pool, gate] = [keyedPool({ size: 2, idleTimeout: 50 }), newGate()];
    const [key] = await keyForEach(pool);
    const jobs = [pool.run('block', [gate.words], { key }), pool.run('id', [], { key })];
    await expect.poll(() => pool.stats.workers, { timeout: 20_000 }).toBe(1);
    gate.open();
    await Promise.all(jobs);
  });

  test('fails its jobs if its worker cannot be started', async () => {
    let started = 0;
    const source = () => new Worker(fixture(started++ === 0 ? 'exposes-keyed.js' : 'no-such-module.js'));
    const pool = createPool({ size: 2, onError() {} }, source);
    await pool.ready();
    const outcomes = await Promise.allSettled(range(20).map((key) => pool.run('id', [], { key })));
    const kinds = outcomes.map(({ status, reason }) => reason?.name ?? status);
    expect(new Set(kinds)).toEqual(new Set(['fulfilled', 'WorkerCrashedError']));
  });

  test('of another type is refused', async () => {
    const pool = keyedPool();
    for (const key of [null, {}, 1n, Symbol(), () => 1]) {
      await expect(pool.run('id', [], { key })).rejects.toThrow(/^key must be a string or a number, got /);
    }
    await expect(pool.map('id', [1], { key: 'a' })).rejects.toThrow(/^key must be a function/);
    await expect(pool.map('id', [1], { key: () => ({}) })).rejects.toThrow(/^key must be a string or a number/);
    const outcomes = await pool.map('echo', ['1', '{'], { key: JSON.parse, settle: true });
    expect(outcomes.map(({ value, reason }) => value ?? reason.name)).toEqual(['1', 'SyntaxError']);
  });
});

describe('broadcast', () => {
  test.for([1, LARGE])('runs once on each worker, ahead of the queued jobs (%#)', async (value) => {
    const [pool, gate] = [keyedPool({ size: 2 }), newGate()];
    const blockers = range(2).map(() => pool.run('block', [gate.words]));
    await gate.blocked(2);
    const queued = range(10).map((n) => pool.run('ordinal', [], { priority: 100, key: n % 2 ? n : undefined }));
    const [ordinals, threads] = [pool.broadcast('ordinal', [value]), pool.broadcast('id')];
    gate.open();
    expect([await ordinals, (await threads).sort()]).toEqual([[1, 1], (await Promise.all(blockers)).sort()]);
    await Promise.all(queued);
  });

  test('starts no worker, and reaches one that still loads', async () => {
    const pool = keyedPool({ size: 3 });
    expect([await pool.broadcast('id'), pool.stats.workers]).toEqual([[], 0]);
    const [one, all] = await Promise.all([pool.run('id'), pool.broadcast('id', [LARGE])]);
    expect([all.length, all[0] <= one]).toEqual([1, true]);
  });

  test('goes ahead of a job that was sent to a worker which still loads', async () => {
    const pool = keyedPool({ size: 1 });
    expect(await Promise.all([pool.run('ordinal', [LARGE]), pool.broadcast('ordinal')])).toEqual([2, [1]]);
  });

  test('leaves out a worker that is recycled first, and its replacement', async () => {
    const [pool, gate] = [keyedPool({ size: 1, minSize: 1, recycle: { jobs: 1 } }), newGate()];
    const blocker = pool.run('block', [gate.words]);
    await gate.blocked(1);
    const calls = [pool.broadcast('id'), pool.broadcast('id', [], { settle: true })];
    gate.open();
    expect(await Promise.all(calls)).toEqual([[], []]);
    await blocker;
    expect(pool.stats.completed).toBe(1);
  });

  test('fails for a worker that is ended first, and with settle gives the others', async () => {
    const [pool, gate, controller] = [keyedPool({ size: 2, minSize: 2 }), newGate(), new AbortController()];
    const blocker = pool.run('block', [gate.words], { signal: controller.signal }).catch(() => {});
    await gate.blocked(1);
    const [plain, settled] = [pool.broadcast('id'), pool.broadcast('id', [], { settle: true })];
    controller.abort();
    await expect(plain).rejects.toThrow(WorkerCrashedError);
    expect((await settled).map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    await blocker;
  });

  test('takes a timeout and a signal, and close() waits for it', async () => {
    const pool = keyedPool({ size: 2, minSize: 2, grace: 20_000 });
    await expect(pool.broadcast('obey', [], { timeout: 10 })).rejects.toThrow(TimeoutError);
    const controller = new AbortController();
    const aborted = pool.broadcast('obey', [], { signal: controller.signal, settle: true });
    controller.abort('stop');
    await expect(aborted).rejects.toBe('stop');
    const [results] = await Promise.all([pool.broadcast('slowly', [1, 10]), pool.close()]);
    expect(results).toEqual([1, 1]);
    await expect(pool.broadcast('id')).rejects.toThrow(ClosedError);
  });

  test('refuses bad input, and moves nothing', async () => {
    const pool = keyedPool({ size: 1, minSize: 1 });
    const bytes = new Uint8Array(8);
    await expect(pool.broadcast('echo', [transfer(bytes, [bytes.buffer])])).rejects.toThrow(/cannot transfer/);
    await expect(pool.broadcast('missing')).rejects.toThrow(/no job named "missing"/);
    await expect(pool.broadcast('echo', 1)).rejects.toThrow(/args must be an array/);
    await expect(pool.broadcast('echo', [], { settle: 1 })).rejects.toThrow(/settle must be a boolean/);
    expect(bytes.length).toBe(8);
  });
});

describe('clearQueue', () => {
  test('rejects the jobs that wait, and leaves the rest of the pool alone', async () => {
    const [pool, gate] = [keyedPool({ size: 1 }), newGate()];
    const blocker = pool.run('block', [gate.words]);
    await gate.blocked(1);
    const jobs = range(2000).map((n) => pool.run('ordinal', [n === 1500 ? LARGE : n], n % 3 ? {} : { key: n }));
    jobs.push(pool.map('ordinal', [1, 2]), pool.broadcast('ordinal'));
    pool.clearQueue();
    expect(pool.stats).toMatchObject({ queued: 0, running: 1 });
    gate.open();
    const names = (await Promise.allSettled(jobs)).map(({ reason }) => reason?.name);
    expect([new Set(names), await pool.run('ordinal')]).toEqual([new Set(['AbortError']), 1]);
    await blocker;
  });

  test('raises no unhandled rejection by itself', async () => {
    const script = `const pool = new (require('threadgate').Pool)('./keyed.js');
      pool.run('id');
      pool.run('id', [], { onReport() {} });
      pool.broadcast('id');
      pool.clearQueue();
      pool.close().then(() => console.log(pool.stats.completed));`;
    expect(await node('--input-type=commonjs', '-e', script)).toBe('0\n');
  });
});
