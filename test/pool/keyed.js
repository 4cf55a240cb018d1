import { waitWhile } from 'threadgate';
import { createPool, fixture, range } from './helpers.js';

export const JOBS = fixture('keyed.js');
export const keyedPool = (options) => createPool(options, JOBS);

/** For the job `block`. */
export function newGate() {
  const words = new Int32Array(new SharedArrayBuffer(8));
  return {
    words,
    blocked: (jobs) => waitWhile(words, 0, (started) => started < jobs),
    open() {
      Atomics.store(words, 1, 1);
      Atomics.notify(words, 1);
    },
  };
}

/** One key for each of the pool's workers, which it starts. */
export async function keyForEach(pool) {
  const threads = await Promise.all(range(64).map((key) => pool.run('id', [], { key })));
  return [...new Set(threads)].map((thread) => threads.indexOf(thread));
}
