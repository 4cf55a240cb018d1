import * as whole from 'threadgate';
import * as entry from 'threadgate/pool';
import { expect, onTestFinished, test } from 'vitest';
import { fixture, node } from './helpers.js';

function poolOf({ Pool }, jobs) {
  const pool = new Pool(fixture(jobs), { size: 1 });
  onTestFinished(() => pool.terminate());
  return pool;
}

test('threadgate/pool has the pool and its errors, under their own names', () => {
  const names = `ClosedError Pool QueueFullError ThreadgateError TimeoutError WorkerCrashedError
    currentJob expose spawn transfer`.split(/\s+/);
  expect(Object.keys(entry).sort()).toEqual(names);
  for (const library of [entry, whole]) {
    expect(Object.values(library).map(({ name }) => name)).toEqual(Object.keys(library));
  }
});

test("it takes the main entry's primitives, and throws its errors", async () => {
  const pool = poolOf(entry, 'jobs.js');
  const mutex = new whole.Mutex(41);
  (await pool.run('echo', [mutex])).withLockSync((guard) => guard.value++);
  expect(mutex.withLockSync(({ value }) => value)).toBe(42);
  await expect(pool.run('pass', [new whole.Semaphore(0)], { timeout: 1 })).rejects.toThrow(whole.TimeoutError);
});

test.for(['module', 'commonjs'])('in a %s, it loads the primitives when a job returns one', async (type) => {
  const load = type === 'module' ? 'import' : 'require';
  const script = `(async () => {
    const { spawn } = await ${load}('threadgate/pool');
    const mutex = await spawn('./pool-entry.js', 'makeMutex', []).join();
    console.log(mutex.lockSync().value, mutex instanceof (await ${load}('threadgate')).Mutex);
  })()`;
  const isSame = type === 'commonjs' || process.features.require_module === true;
  expect(await node(`--input-type=${type}`, '-e', script)).toBe(`7 ${isSame}\n`);
});

test('a job module may take transfer and currentJob from it', async () => {
  const pool = poolOf(whole, 'pool-entry.js');
  const reports = [];
  await pool.run('reportMoved', [], { onReport: (value) => reports.push(value) });
  expect(reports).toEqual([new Uint8Array([1, 2]), 0]);
});

test('the modules for a bundler also run as they are', async () => {
  const pool = poolOf(await import(new URL('../../dist/modules/pool.js', import.meta.url).href), 'jobs.js');
  expect(await pool.run('echo', [1])).toBe(1);
});
