import { getEventListeners, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Mutex, Semaphore, TimeoutError, WaitGroup, WorkerCrashedError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, fixture, range, rejection, warmPool } from './helpers.js';

describe('a crash', () => {
  test.each([
    ['exit', [0], { exitCode: 0 }],
    ['exit', [1], { exitCode: 1 }],
    ['throwFromTimer', [], { name: 'SyntaxError', message: 'from a timer' }],
    ['fillHeap', [], { code: 'ERR_WORKER_OUT_OF_MEMORY' }],
  ])('by %s(%j) costs that job alone', async (name, args, cause) => {
    const pool = createPool({ size: 1, resourceLimits: { maxOldGenerationSizeMb: 32 } });
    const before = range(20).map((n) => pool.run('double', [n]));
    const crash = rejection(pool.run(name, args));
    const after = range(20).map((n) => pool.run('double', [n]));
    const error = await crash;
    expect(error).toBeInstanceOf(WorkerCrashedError);
    expect(error.message).toContain(`job "${name}"`);
    expect(error.cause).toMatchObject(cause);
    expect(await Promise.all([...before, ...after])).toEqual([...range(20), ...range(20)].map((n) => n * 2));
  });

  test('loses no result that had gone by message', async () => {
    const pool = createPool({ size: 1 });
    const large = range(10).map(() => pool.run('makeText', [100_000]));
    await expect(pool.run('exit', [1])).rejects.toBeInstanceOf(WorkerCrashedError);
    expect((await Promise.all(large)).map((text) => text.length)).toEqual(range(10).map(() => 100_000));
  });

  test('leaves the jobs behind it to run elsewhere, once each', async () => {
    const words = new Int32Array(new SharedArrayBuffer(4 * 1000));
    const pool = createPool({ size: 2 }, () => new Worker(fixture('exposed.js'), { workerData: words }));
    const crashes = (n) => n % 200 === 50;
    const outcomes = await Promise.allSettled(
      range(1000).map((n) => pool.run(crashes(n) ? 'countAndExit' : 'count', [n])),
    );
    expect(outcomes.map(({ status }) => status)).toEqual(
      range(1000).map((n) => (crashes(n) ? 'rejected' : 'fulfilled')),
    );
    expect(new Set(words)).toEqual(new Set([1]));
  });

  test('of a worker that was sent a job and had not started it costs nothing', async () => {
    const workers = [];
    const source = () => {
      // The first never gets as far as taking a job.
      const stalled = () => new Worker('setInterval(() => {}, 1e6)', { eval: true });
      workers.push(workers.length === 0 ? stalled() : new Worker(fixture('exposed.js')));
      return workers.at(-1);
    };
    const pool = createPool({ size: 1 }, source);
    const counter = new Mutex(0);
    const jobs = [pool.run('increment', [{ deep: [counter] }]), ...range(5).map((n) => pool.run('double', [n]))];
    await once(workers[0], 'online');
    await workers[0].terminate();
    expect(await Promise.all(jobs)).toEqual([1, 0, 2, 4, 6, 8]);
  });
});

describe.each([
  ['a timeout', () => ({ options: { timeout: 200 }, stop() {}, reason: expect.any(TimeoutError) })],
  [
    'an abort',
    (controller = new AbortController()) => ({
      options: { signal: controller.signal },
      stop: () => controller.abort('enough'),
      reason: 'enough',
    }),
  ],
])('%s of a running job', (_, make) => {
  test('ends its worker, and what it held is back when the caller hears', async () => {
    const { pool } = await warmPool(1);
    const { options, stop, reason } = make();
    const [semaphore, mutex, holding] = [new Semaphore(1), new Mutex(), new WaitGroup()];
    holding.add();
    const job = rejection(pool.run('holdAndSpin', [semaphore, mutex, holding], options));
    const next = pool.run('add', [1, 2]);
    await holding.wait();
    stop();
    expect(await job).toEqual(reason);
    expect([semaphore.available, mutex.isPoisoned]).toEqual([1, true]);
    expect(await next).toBe(3);
  });
});

test('a timeout counts from the start of the job, not from the call', async () => {
  const { pool, blocked } = await warmPool(1);
  const first = rejection(pool.run('block', [], { timeout: 600 }));
  await blocked(1);
  const second = pool.run('add', [1, 2], { timeout: 500 });
  expect(await first).toBeInstanceOf(TimeoutError);
  expect(await second).toBe(3);
});

test('an abort that comes after its job has finished spares the job now on that worker', async () => {
  const { pool, words, open } = await warmPool(1);
  const controller = new AbortController();
  const finished = rejection(pool.run('add', [1, 2], { signal: controller.signal }));
  const bystander = pool.run('block');
  while (Atomics.load(words, 0) === 0) Atomics.wait(words, 0, 0);
  controller.abort('late');
  expect(await finished).toBe('late');
  open();
  await expect(bystander).resolves.toBeUndefined();
});

test('aborted jobs that have not started never do, and cost no worker', async () => {
  const { pool, words, blocked, open } = await warmPool(1);
  const worker = await pool.run('whoAmI');
  const holder = pool.run('block');
  await blocked(1);
  const controller = new AbortController();
  const jobs = range(1000).map((n) =>
    pool.run('count', [10 + n, n > 600 ? 'x'.repeat(3000) : ''], n % 2 ? { signal: controller.signal } : {}),
  );
  const settled = Promise.allSettled(jobs);
  controller.abort();
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  await expect(pool.run('count', [9], { signal: controller.signal })).rejects.toBe(controller.signal.reason);
  open();
  await holder;
  expect((await settled).map(({ status }) => status)).toEqual(
    range(1000).map((n) => (n % 2 ? 'rejected' : 'fulfilled')),
  );
  expect([...words.subarray(9, 1010)]).toEqual([0, ...range(1000).map((n) => 1 - (n % 2))]);
  expect(await pool.run('whoAmI')).toBe(worker);
});

test('a job taken back from a worker that is starting leaves that worker usable', async () => {
  const pool = createPool({ size: 1 });
  const controller = new AbortController();
  const job = rejection(pool.run('echo', [new Mutex()], { signal: controller.signal }));
  controller.abort('no');
  expect([await job, await pool.run('add', [1, 2])]).toEqual(['no', 3]);
});

test('a rejection that a finished job leaves unhandled costs no later job', async () => {
  const pool = createPool({ size: 1 });
  const jobs = range(3000).map((n) => (n % 1000 === 900 ? pool.run('strayRejection') : pool.run('double', [n])));
  expect(await Promise.all(jobs)).toEqual(range(3000).map((n) => (n % 1000 === 900 ? undefined : 2 * n)));
});

test('an uncaught value that cannot be made a string costs its job, and not the process', async () => {
  const job = createPool().run('throwValueFromTimer', [{ toString: 1 }]);
  await expect(job).rejects.toBeInstanceOf(WorkerCrashedError);
});

test('a getter that throws does not cost the error that has it', async () => {
  await expect(createPool().run('throwWithBadGetter')).rejects.toMatchObject({
    name: 'RangeError',
    message: 'still here',
  });
});
