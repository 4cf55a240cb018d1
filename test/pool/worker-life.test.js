import { setImmediate } from 'node:timers/promises';
import { SHARE_ENV } from 'node:worker_threads';
import { ClosedError, Pool, QueueFullError, TimeoutError, WorkerCrashedError } from 'threadgate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isPending } from '../support/promises.js';
import { LOADED, STARTED, TORN_DOWN } from './fixtures/service-words.js';
import { fixture, node, range, rejection } from './helpers.js';
import { servicePool } from './service.js';

const TEARDOWN = { teardown: 'closeDatabase' };

describe('minSize and ready', () => {
  test('so many workers start at once, and ready waits for their top-level await', async () => {
    const { pool, words, open } = servicePool({ size: 3, minSize: 2 }, { load: 'gated' });
    expect(pool.stats.workers).toBe(2);
    await expect(pool.ready({ timeout: 20 })).rejects.toThrow(TimeoutError);
    const ready = pool.ready();
    open();
    await ready;
    expect(words[LOADED]).toBe(2);
  });

  test('they outlast idleTimeout, and one that is ended is replaced', async () => {
    const { pool, reached, open, words } = servicePool({ size: 3, minSize: 1, idleTimeout: 0, ...TEARDOWN });
    const jobs = range(3).map(() => pool.run('gated'));
    await reached(STARTED, 3);
    open();
    await Promise.all([...jobs, reached(TORN_DOWN, 2)]);
    await rejection(pool.run('spin', [], { timeout: 1 }));
    await reached(LOADED, 4);
    expect([pool.stats.workers, words[TORN_DOWN]]).toEqual([1, 2]);
  });

  test('they keep the process alive only while ready waits', async () => {
    const code = `const pool = new (require('threadgate').Pool)('./jobs.js', { minSize: 2 }); pool.ready().then(() => console.log(pool.stats.workers));`;
    expect(await node('-e', code)).toBe('2\n');
  });

  test.for([0, 2])('ready rejects with the load error (minSize: %i)', async (minSize) => {
    const { pool, errors } = servicePool({ size: 2, minSize }, { load: 'throws' });
    const error = await rejection(pool.ready());
    expect([error.constructor, error.cause.message]).toEqual([WorkerCrashedError, 'no database']);
    await pool.close();
    expect(errors).toEqual([]);
  });

  test('a load error that nobody waits for goes to onError, once', async () => {
    const { pool, errors, nextError } = servicePool({ size: 2, minSize: 2 }, { load: 'throws' });
    await nextError();
    await pool.close();
    expect(errors.map(({ cause }) => cause.message)).toEqual(['no database']);
  });

  test('a module that can never finish loading fails ready and the jobs', async () => {
    const { pool } = servicePool({ minSize: 1 }, { load: 'stuck' });
    const errors = await Promise.all([pool.ready(), pool.run('whoAmI')].map(rejection));
    for (const { message } of errors) expect(message).toMatch(/top-level await can never finish/);
  });

  test('close with a timeout ends the wait for a module that is still loading', async () => {
    const { pool } = servicePool({ minSize: 1, ...TEARDOWN }, { load: 'gated' });
    const errors = Promise.all([pool.ready(), pool.run('whoAmI')].map(rejection));
    await pool.close({ timeout: 20 });
    expect(await errors).toEqual([expect.any(ClosedError), expect.any(ClosedError)]);
  });
});

test('workerData, argv and SHARE_ENV reach the job module', async () => {
  const note = { a: 1 };
  const { pool } = servicePool({ argv: ['--fast', 2], env: SHARE_ENV }, { note });
  note.a = 2;
  expect(await pool.run('surroundings')).toEqual([{ a: 1 }, ['--fast', '2']]);
  await pool.run('setEnv', ['THREADGATE_SHARED', 'yes']);
  expect(process.env.THREADGATE_SHARED).toBe('yes');
});

describe('teardown', () => {
  test('close awaits it on every worker, also one that was still loading', async () => {
    const { pool, words, open, errors } = servicePool({ size: 2, minSize: 2, ...TEARDOWN }, { load: 'gated' });
    const closing = pool.close();
    expect(await isPending(closing)).toBe(true);
    open();
    await closing;
    expect([words[TORN_DOWN], errors]).toEqual([2, []]);
  });

  test('does not run on a worker that is ended for a job, or by terminate', async () => {
    const { pool, words } = servicePool(TEARDOWN);
    await rejection(pool.run('hang', [], { timeout: 1 }));
    await pool.run('whoAmI');
    await pool.terminate();
    expect(words[TORN_DOWN]).toBe(0);
  });

  test.for([
    ['throws', /"closeDatabase" failed: still in use/],
    ['exits', /"closeDatabase" did not finish: its worker exited with code 7/],
    ['hangs', /"closeDatabase" did not finish within 5000 ms/],
  ])('that %s is an error for onError, and costs no job', async ([teardown, message]) => {
    const { pool, errors } = servicePool({ recycle: { jobs: 2 }, ...TEARDOWN }, { teardown });
    expect(await Promise.all(['1', '2', '3'].map((text) => pool.run('parse', [text])))).toEqual([1, 2, 3]);
    expect(errors.map((error) => error.message)).toEqual([expect.stringMatching(message)]);
  });

  test('with an unknown name is reported before close resolves', async () => {
    const { pool, errors } = servicePool({ minSize: 1, teardown: 'missing' });
    await pool.close();
    expect(errors[0].message).toMatch(/there is no job named "missing"/);
  });
});

describe('recycle', () => {
  test.for([1, 4])('gives each worker exactly so many jobs (jobsPerWorker: %i)', async (jobsPerWorker) => {
    const { pool, words, open } = servicePool({ recycle: { jobs: 3 }, jobsPerWorker, ...TEARDOWN });
    open();
    const ids = await Promise.all(range(9).map(() => pool.run('gated')));
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 0, 3, 3, 3, 6, 6, 6]);
    await pool.close();
    expect([words[LOADED], words[TORN_DOWN]]).toEqual([3, 3]);
  });

  test('an earlier failure to load does not fail the jobs that wait for a replacement', async () => {
    const { pool, open, reached } = servicePool(
      { size: 2, recycle: { jobs: 1 }, ...TEARDOWN },
      { load: 'second throws' },
    );
    const jobs = range(5).map(() => pool.run('gated'));
    await reached(STARTED, 1);
    while (pool.stats.workers > 1) await setImmediate();
    open();
    expect(new Set(await Promise.all(jobs)).size).toBe(5);
  });

  test('replaces a worker whose heap has passed the limit', async () => {
    const { pool } = servicePool({ recycle: { heapMb: 60 } });
    const ids = await Promise.all([0, 1, 80, 0].map((megabytes) => pool.run('leak', [megabytes])));
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 0, 3]);
  });
});

describe('onError', () => {
  test('gets the error that ends a worker with no job', async () => {
    const { pool, open, nextError } = servicePool();
    await pool.run('throwWhenOpened');
    open();
    expect((await nextError()).cause).toBeInstanceOf(SyntaxError);
    expect(await pool.run('parse', ['1'])).toBe(1);
  });

  test.for([() => JSON.parse('{'), async () => JSON.parse('{')])(
    'that fails leaves a warning of both errors',
    async (onError) => {
      const warnings = [];
      const warned = new Promise((resolve) => {
        const spy = vi
          .spyOn(process, 'emitWarning')
          .mockImplementation((text) => warnings.push(text) === 2 && resolve());
        onTestFinished(() => spy.mockRestore());
      });
      const { pool, open } = servicePool({ onError });
      await pool.run('throwWhenOpened');
      open();
      await warned;
      expect(warnings).toEqual([expect.stringMatching(/had no job/), expect.stringMatching(/onError failed/)]);
      expect(await pool.run('parse', ['1'])).toBe(1);
    },
  );
});

test('close with a timeout keeps what finishes in time, and terminates the rest', async () => {
  const { pool, reached } = servicePool();
  const [quick, ...slow] = [pool.run('parse', ['1']), rejection(pool.run('spin')), rejection(pool.run('whoAmI'))];
  await reached(STARTED, 1);
  await expect(pool.close({ timeout: -1 })).rejects.toThrow(RangeError);
  await Promise.all([pool.close('SIGTERM'), pool.close({ timeout: 10 })]);
  expect([await quick, ...(await Promise.all(slow))]).toEqual([1, expect.any(ClosedError), expect.any(ClosedError)]);
});

describe('onRoom', () => {
  test.for([0, 2])('lets several producers fill the pool without a refusal (maxQueue: %i)', async (maxQueue) => {
    const { pool } = servicePool({ size: 2, maxQueue });
    const jobs = [];
    const produce = async () => {
      for (let count = 0; count < 50; count++) {
        await pool.onRoom();
        jobs.push(pool.run('whoAmI'));
      }
    };
    await Promise.all(range(4).map(produce));
    expect((await Promise.all(jobs)).length).toBe(200);
  });

  test('waits while the pool is full, until it closes', async () => {
    const { pool, open } = servicePool({ maxQueue: 0, jobsPerWorker: 2 });
    const jobs = [pool.run('gated'), pool.run('gated')];
    await expect(pool.run('gated')).rejects.toThrow(QueueFullError);
    await expect(pool.onRoom({ timeout: 1 })).rejects.toThrow(TimeoutError);
    const [room, closing] = [rejection(pool.onRoom()), pool.close()];
    expect(await room).toBeInstanceOf(ClosedError);
    open();
    await Promise.all([...jobs, closing]);
  });
});

test('with settle, a failure ends neither map nor stream, but an abort does', async () => {
  const { pool } = servicePool();
  const items = ['{', () => {}, '3'];
  const expected = [SyntaxError, TypeError].map((Type) => ({ status: 'rejected', reason: expect.any(Type) }));
  expected.push({ status: 'fulfilled', value: 3 });
  const progress = [];
  const onProgress = ({ completed }) => progress.push(completed);
  expect([await pool.map('parse', items, { settle: true, onProgress }), progress]).toEqual([expected, [1, 2, 3]]);
  for await (const outcome of pool.stream('parse', items, { settle: true })) expect(outcome).toEqual(expected.shift());
  expect(expected).toEqual([]);

  const controller = new AbortController();
  const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: '{' }) }) };
  const options = { settle: true, signal: controller.signal, onProgress: () => controller.abort('enough') };
  expect(await rejection(pool.map('parse', endless, options))).toBe('enough');
});

test.for([
  [{ minSize: 3, size: 2 }, /minSize/],
  [{ jobsPerWorker: 0 }, /jobsPerWorker/],
  [{ jobsPerWorker: 1025 }, /jobsPerWorker/],
  [{ grace: -1 }, /grace/],
  [{ recycle: 5 }, /recycle/],
  [{ recycle: { jobs: 0 } }, /recycle\.jobs/],
  [{ recycle: { heapMb: '9' } }, /recycle\.heapMb/],
  [{ teardown() {} }, /teardown/],
  [{ onError: 1 }, /onError/],
  [{ argv: 'a' }, /argv/],
  [{ workerData() {} }, /workerData cannot be cloned/],
])('%o is refused', ([options, message]) => {
  expect(() => new Pool(fixture('service.js'), options)).toThrow(message);
});
