import { AsyncLocalStorage } from 'node:async_hooks';
import { currentJob, TimeoutError, WorkerCrashedError, waitWhileSync } from 'threadgate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isPending } from '../support/promises.js';
import { REPORTED, STARTED } from './fixtures/service-words.js';
import { range, rejection } from './helpers.js';
import { servicePool } from './service.js';

/** Longer than any test. */
const LONG = 60_000;

describe('grace', () => {
  const cases = ['listener', 'throwIfAborted', 'aborted'].flatMap((way) => [
    [way, 'AbortError'],
    [way, 'TimeoutError'],
  ]);

  test.for(cases)('a job that notices by %s sees an %s and keeps its worker', async ([way, name]) => {
    const { pool, reached } = servicePool({ grace: LONG });
    const worker = await pool.run('whoAmI');
    const controller = new AbortController();
    const seen = [];
    const options = name === 'TimeoutError' ? { timeout: 1 } : { signal: controller.signal };
    const job = rejection(pool.run('obey', [way], { ...options, onReport: (value) => seen.push(value) }));
    await reached(STARTED, 1);
    controller.abort('enough');
    expect(await job).toEqual(name === 'TimeoutError' ? expect.any(TimeoutError) : 'enough');
    expect([seen, await pool.run('whoAmI')]).toEqual([[name], worker]);
  });

  test.for(['listener', 'aborted', 'reason'])(
    'an abort that comes before the job looks is noticed by %s',
    async (way) => {
      const { pool, reached, open } = servicePool({ grace: LONG });
      const controller = new AbortController();
      const onReport = vi.fn();
      const job = rejection(pool.run('obeyAfterGate', [way], { signal: controller.signal, onReport }));
      await reached(STARTED, 1);
      controller.abort('enough');
      open();
      expect([await job, onReport.mock.calls]).toEqual(['enough', [['AbortError']]]);
    },
  );

  test.for(['spin', 'hang'])('a job that goes on to %s loses its worker, by its own grace', async (name) => {
    const { pool } = servicePool({ grace: LONG });
    const worker = await pool.run('whoAmI');
    expect(await rejection(pool.run(name, [], { timeout: 1, grace: 10 }))).toBeInstanceOf(TimeoutError);
    expect(await pool.run('whoAmI')).not.toBe(worker);
  });

  test('terminate rejects a job that is within its grace', async () => {
    const { pool, reached } = servicePool({ grace: LONG });
    const controller = new AbortController();
    const job = rejection(pool.run('hang', [], { signal: controller.signal }));
    await reached(STARTED, 1);
    controller.abort('enough');
    expect(await isPending(job)).toBe(true);
    await pool.terminate();
    expect(await job).toBe('enough');
  });
});

describe('jobsPerWorker', () => {
  test('runs so many on each worker, and no more', async () => {
    const { pool, reached, open, words } = servicePool({ size: 2, jobsPerWorker: 3 });
    const jobs = range(8).map((at) => pool.run('gated', [at % 2 ? new Uint8Array(200_000) : 0]));
    await reached(STARTED, 6);
    expect([pool.stats.running, pool.stats.queued, words[STARTED]]).toEqual([6, 2, 6]);
    open();
    await Promise.all(jobs);
  });

  test.for([0, 200_000])('prefers a worker that has no job (arguments of %i bytes)', async (size) => {
    const { pool, reached, open } = servicePool({ size: 3, minSize: 3, jobsPerWorker: 10 });
    await pool.ready();
    const jobs = [];
    for (const count of [1, 2, 3]) {
      jobs.push(pool.run('gated', [new Uint8Array(size)]));
      await reached(STARTED, count);
    }
    open();
    expect(new Set(await Promise.all(jobs)).size).toBe(3);
  });

  async function besideStuckJob(grace) {
    const service = servicePool({ jobsPerWorker: 3 });
    const controller = new AbortController();
    const other = service.pool.run('gated');
    const stuck = rejection(service.pool.run('hang', [], { signal: controller.signal, grace }));
    await service.reached(STARTED, 2);
    controller.abort('enough');
    return { ...service, other, stuck };
  }

  test.for([0, 10])('a job that outlasts the grace of %i ms is told which job is to blame', async (grace) => {
    const { pool, other, stuck } = await besideStuckJob(grace);
    const error = await rejection(other);
    expect([error.constructor, error.message]).toEqual([WorkerCrashedError, expect.stringMatching(/"gated".*"hang"/)]);
    expect([await stuck, await pool.run('parse', ['1'])]).toEqual(['enough', 1]);
  });

  test('a worker that must be ended takes no more, and finishes its other jobs', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const { pool, other, stuck, open } = await besideStuckJob(LONG);
    vi.advanceTimersByTime(LONG);
    const later = pool.run('whoAmI');
    // The stuck job still runs, however long the real clock is left to go.
    await expect(pool.ready({ signal: AbortSignal.timeout(700) })).rejects.toThrow();
    expect(await isPending(Promise.race([stuck, later]))).toBe(true);
    open();
    expect(await later).not.toBe(await other);
    expect(await stuck).toBe('enough');
  });
});

describe('report', () => {
  test("hands over each value in order, in the caller's context, before the job settles", async () => {
    const { pool } = servicePool();
    const storage = new AsyncLocalStorage();
    const values = range(600).map((at) => (at % 100 === 0 ? new Uint8Array(200_000) : { at }));
    const seen = [];
    const onReport = (value) => seen.push([storage.getStore(), value.length ?? value]);
    seen.push(await storage.run('mine', () => pool.run('reportAll', [values], { onReport })));
    expect(seen).toEqual([...values.map((value) => ['mine', value.length ?? value]), 'done']);
  });

  test.for([
    [0, 300],
    [500_000, 10],
  ])('of %i bytes is never more than %i ahead of the listener', async ([size, most]) => {
    const { pool, words } = servicePool();
    const total = 10 * most;
    let ahead = 0;
    const onReport = ([at]) => {
      if (at === 0) waitWhileSync(words, REPORTED, (count) => count < most / 2);
      ahead = Math.max(ahead, Atomics.load(words, REPORTED) - at);
    };
    await pool.run('reportMany', [total, size], { onReport });
    expect(ahead).toBeGreaterThanOrEqual(most / 2);
    expect(ahead).toBeLessThanOrEqual(most);
  });

  test('without end does not keep a timeout from firing, with or without a listener', async () => {
    const { pool } = servicePool();
    for (const onReport of [undefined, () => {}]) {
      await expect(pool.run('reportMany', [Infinity, 0], { timeout: 50, onReport })).rejects.toThrow(TimeoutError);
    }
  });

  test.for([JSON.parse, async (text) => JSON.parse(text)])(
    'to a listener that fails rejects that job alone',
    async (parse) => {
      const { pool } = servicePool();
      const worker = await pool.run('whoAmI');
      const values = ['1', '{', ...range(1000).map(String)];
      await expect(pool.run('reportAll', [values], { onReport: parse })).rejects.toThrow(SyntaxError);
      expect(await pool.run('whoAmI')).toBe(worker);
    },
  );

  test('of what cannot be cloned throws in the job', async () => {
    await expect(servicePool().pool.run('reportFunction')).rejects.toThrow(/report\.call is a function/);
  });
});

test('currentJob throws outside a job, and after an await', async () => {
  expect(currentJob).toThrow(/before its first await/);
  await expect(servicePool().pool.run('askLate')).rejects.toThrow(/before its first await/);
});
