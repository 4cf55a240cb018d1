import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { isWindows } from '../support/platform.js';
import { program } from '../support/programs.js';
import { createPool, fixture, range } from './helpers.js';

const JOBS = fixture('leftovers.js');
const PROGRAMS = fixture('leftover-programs.js');
const BY_MESSAGE = new Uint8Array(300_000);

test.for([1, 4])('no job starts with the store of another (jobsPerWorker: %i)', async (jobsPerWorker) => {
  const errors = [];
  const options = { size: 1, jobsPerWorker, teardown: 'expectNoStore', onError: (error) => errors.push(error) };
  const pool = createPool(options, JOBS);
  const enter = (n) => pool.run('enter', [n, n % 2 === 0, n % 8 > 4 && BY_MESSAGE]);
  const results = await Promise.all(range(40).map(enter));
  for (const n of range(40)) results.push(await enter(40 + n));
  expect(results).toEqual(range(80).map((n) => [null, n]));
  await pool.close();
  expect(errors).toEqual([]);
});

test('one job after another may end stdout, or fail while piping into it', async () => {
  expect(await program(PROGRAMS, 'pipelines')).toMatchObject({ code: 0, stdout: 'pipe pipe end pipe ' });
});

test('recycling by the heap needs no file descriptor', async ({ skip }) => {
  skip(isWindows, 'Windows has no ulimit with which to run out of file descriptors');
  const args = ['-c', 'ulimit -n 128 && exec "$@"', 'sh', process.execPath, fileURLToPath(PROGRAMS), 'noDescriptors'];
  expect(await promisify(execFile)('sh', args, { timeout: 25_000 })).toEqual({ stdout: '3\n', stderr: '' });
});

test("a job that comes by message loads neither fetch's code nor node:v8", async () => {
  const pool = createPool({ size: 1 }, JOBS);
  expect(await pool.run('loaded', [/undici|^NativeModule v8$/, BY_MESSAGE])).toEqual([]);
});
