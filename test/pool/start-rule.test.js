import { describe, expect, test } from 'vitest';
import { workersToStart } from '../../src/workers/pool/shared/start-rule.ts';
import { times } from '../support/promises.js';
import { distanceOf } from './simulation.js';

const CORES = [1, 2, 4, 8, 16, 32, 64];
const MODULES = [{ load: 2 }, { load: 100, warmUp: 500 }];
const same = (counts, cpu, wait = 0) => counts.map((count) => times(count, () => ({ cpu, wait })));
const WORK = {
  short: same([10, 300, 10_000], 1),
  long: same([2, 6, 100], 400),
  mixed: [30, 1000].map((count) => times(count, (n) => ({ cpu: n % 10 === 7 ? 100 : 2, wait: 0 }))),
  waiting: same([10, 300], 1, 30),
};

/** How far the rule may be from the best fixed size, as docs/inline.md says: the geometric mean, and the worst. */
const LIMITS = { short: [1.22, 1.91], long: [1.2, 1.89], mixed: [1.15, 1.51], waiting: [1.23, 1.89] };

test.each(Object.keys(WORK))('%s jobs on 1 to 64 cores end nearly as soon as with the best fixed size', (kind) => {
  const machines = CORES.flatMap((cores) =>
    MODULES.flatMap((module) => WORK[kind].map((jobs) => ({ cores, size: Math.max(cores - 1, 1), jobs, ...module }))),
  );
  const distances = machines.map(distanceOf);
  const mean = Math.exp(distances.reduce((sum, each) => sum + Math.log(each), 0) / distances.length);
  expect(mean).toBeLessThanOrEqual(LIMITS[kind][0]);
  expect(Math.max(...distances)).toBeLessThanOrEqual(LIMITS[kind][1]);
});

describe('the rule', () => {
  const busy = { cores: 8, threads: 1, coresUsed: 1, mostPerThread: 1, stalledFor: 0, startTime: 50, coming: 0 };
  const plenty = { ...busy, waiting: 10_000, jobTime: 10 };

  test('starts a worker for each free core if there is plenty of work', () => {
    expect(workersToStart(plenty)).toBe(7);
    expect(workersToStart({ ...plenty, waiting: 20, coming: 10_000 })).toBe(7);
  });

  test('starts none for work that ends before a worker has paid for its start', () => {
    expect(workersToStart({ ...busy, waiting: 5, jobTime: 10 })).toBe(0);
  });

  test('starts none if the engine keeps the other core busy', () => {
    expect(workersToStart({ ...plenty, cores: 2, coresUsed: 1.7 })).toBe(0);
  });

  test('starts no more once the threads get less CPU each, as under a quota', () => {
    expect(workersToStart({ ...plenty, cores: 64, threads: 5, coresUsed: 2 })).toBe(0);
  });

  test('starts one on a single core only if jobs wait, or none has started for long', () => {
    const single = { ...plenty, cores: 1 };
    expect(workersToStart(single)).toBe(0);
    expect(workersToStart({ ...single, coresUsed: 0.05, mostPerThread: 0.05 })).toBeGreaterThan(0);
    expect(workersToStart({ ...single, stalledFor: 500 })).toBe(1);
  });

  test('gives a count, and never more than jobs wait, whatever it is told', () => {
    for (const coresUsed of [0, 0.5, 100])
      for (const jobTime of [0, 1e9])
        for (const stalledFor of [0, 1e9])
          expect([0, 1, 2, 3]).toContain(workersToStart({ ...busy, coresUsed, jobTime, stalledFor, waiting: 3 }));
  });
});
