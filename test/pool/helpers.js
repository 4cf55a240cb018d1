import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Barrier, waitWhile } from 'threadgate';
import { onTestFinished } from 'vitest';
import { needWorkers, poolInMode } from './modes.js';

export const fixture = (name) => new URL(`./fixtures/${name}`, import.meta.url);

export function createPool(options, source = fixture('jobs.js')) {
  const pool = poolInMode(source, options);
  onTestFinished(() => pool.terminate());
  return pool;
}

/** A pool whose workers are all running and share `words` with the test. See `count` and `block` in the jobs. */
export async function warmPool(size) {
  needWorkers('its jobs block their thread until the test goes on');
  const pool = createPool({ size });
  const words = new Int32Array(new SharedArrayBuffer(4 * 4096));
  const barrier = new Barrier(size);
  await Promise.all(range(size).map(() => pool.run('share', [words, barrier])));
  return {
    pool,
    words,
    blocked: (jobs) => waitWhile(words, 0, (started) => started < jobs),
    open() {
      Atomics.store(words, 1, 1);
      Atomics.notify(words, 1);
    },
  };
}

export const range = (length) => Array.from({ length }, (_, n) => n);

export { rejection } from '../support/promises.js';

/** Runs Node in the fixtures folder, and returns what it printed. Fails if it does not exit by itself. */
export async function node(...args) {
  const options = { cwd: fileURLToPath(fixture('')), timeout: 25_000 };
  return (await promisify(execFile)(process.execPath, args, options)).stdout;
}
