import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { Pool } from 'threadgate';
import { expect, test } from 'vitest';
import { rounds } from '../support/rounds.js';
import { fixture } from './helpers.js';

const options = fc.record({
  size: fc.integer({ min: 1, max: 2 }),
  minSize: fc.integer({ min: 0, max: 1 }),
  jobsPerWorker: fc.constantFrom(1, 2, 8),
  grace: fc.constantFrom(0, 5),
  idleTimeout: fc.constantFrom(0, Infinity),
  maxQueue: fc.constantFrom(0, 4, Infinity),
  recycle: fc.constantFrom(undefined, { jobs: 5 }),
  teardown: fc.constantFrom(undefined, 'tearDown'),
});
const job = fc.record({
  kind: fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom('quick', 'slow', 'throws') },
    fc.constantFrom('obeys', 'obeys', 'hangs', 'exits'),
  ),
  priority: fc.constantFrom(0, 0, 1),
  padding: fc.constantFrom(0, 0, 0, 200_000),
  isAborted: fc.integer({ min: 0, max: 9 }).map((roll) => roll === 0),
});
/** What each kind comes to, unless it is aborted or shares a worker that is ended. */
const OUTCOMES = { throws: 'RangeError', obeys: 'TimeoutError', hangs: 'TimeoutError', exits: 'WorkerCrashedError' };

test('under any mix of options, a job starts at most once and settles as it should', { timeout: 90_000 }, async () => {
  const property = fc.asyncProperty(options, fc.array(job, { minLength: 8, maxLength: 16 }), async (given, jobs) => {
    const starts = new Int32Array(new SharedArrayBuffer(4 * jobs.length));
    const errors = [];
    const pool = new Pool(fixture('mixed.js'), {
      ...given,
      workerData: starts,
      onError: (error) => errors.push(error),
    });
    const endsWorker = ({ kind, isAborted }) => isAborted || (kind in OUTCOMES && kind !== 'throws');
    const mayBeHit = given.jobsPerWorker > 1 && jobs.some(endsWorker);
    const counts = new Map();

    const run = async ({ kind, priority, padding, isAborted }, id) => {
      const reports = [];
      const controller = new AbortController();
      if (isAborted) setImmediate().then(() => controller.abort());
      const timeout = OUTCOMES[kind] === 'TimeoutError' ? 2 : undefined;
      const jobOptions = { priority, timeout, signal: controller.signal, onReport: (value) => reports.push(value) };
      const outcome = await pool.run('work', [id, kind, new Uint8Array(padding)], jobOptions).catch(({ name }) => name);
      if (typeof outcome === 'string') {
        expect([OUTCOMES[kind], isAborted && 'AbortError', mayBeHit && 'WorkerCrashedError']).toContain(outcome);
        return;
      }
      expect([kind in OUTCOMES, outcome[0], starts[id], reports]).toEqual([false, id, 1, [1, 2]]);
      counts.set(outcome[1], (counts.get(outcome[1]) ?? 0) + 1);
    };
    const runs = [];
    for (const [id, each] of jobs.entries()) {
      await pool.onRoom();
      runs.push(run(each, id));
    }
    await Promise.all([...runs, pool.close()]);
    const { completed, failed, queued, running, workers } = pool.stats;
    expect([completed + failed, queued, running, workers, errors]).toEqual([jobs.length, 0, 0, 0, []]);
    expect(Math.max(...starts)).toBeLessThanOrEqual(1);
    expect(Math.max(0, ...counts.values())).toBeLessThanOrEqual(given.recycle?.jobs ?? Infinity);
  });
  await fc.assert(property, { seed: 12, numRuns: rounds(50), endOnFailure: true });
});
