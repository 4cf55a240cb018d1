import { ClosedError, spawn, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { namedPipe } from '../support/named-pipe.js';
import { createPool, fixture, rejection } from './helpers.js';

const JOBS = fixture('native.js');

/** Resolves once the job that `start` runs is in its native call, which lasts until `release` or the end of the test. */
async function getStuck(start) {
  const pipe = namedPipe();
  const error = rejection(start(pipe.path));
  const writer = await pipe.writer;
  return { error, release: () => writer.close() };
}

describe('a worker in a native call', () => {
  test.for([
    ['close with a timeout', (pool) => pool.close({ timeout: 1 })],
    ['terminate', (pool) => pool.terminate()],
  ])('does not hold up %s', async ([, end]) => {
    const pool = createPool({ size: 1 }, JOBS);
    const { error } = await getStuck((pipe) => pool.run('read', [pipe]));
    await end(pool);
    expect(await error).toBeInstanceOf(ClosedError);
  });

  test('does not hold up the join of a cancelled spawn', async () => {
    const stop = new AbortController();
    const { error } = await getStuck((pipe) => spawn(JOBS, 'read', [pipe], { signal: stop.signal }).join());
    stop.abort('enough');
    expect(await error).toBe('enough');
  });

  test('is replaced only while the pool has fewer than twice its size in threads', async () => {
    const errors = [];
    const pool = createPool({ size: 1, onError: (error) => errors.push(error) }, JOBS);
    const loseWorker = async () => {
      const stop = new AbortController();
      const { error, release } = await getStuck((pipe) => pool.run('read', [pipe], { signal: stop.signal }));
      stop.abort();
      await error;
      return release;
    };
    const release = await loseWorker();
    await loseWorker();
    const sum = pool.run('add', [1, 2]);
    expect(pool.stats).toMatchObject({ workers: 0, queued: 1 });
    await release();
    expect(await sum).toBe(3);
    expect(errors).toEqual([expect.any(TimeoutError)]);
  });
});
