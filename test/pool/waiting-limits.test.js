// How long a job may wait, how far a stream reads ahead, and what it passes on.
import { TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { deferred, flush } from '../limiter/helpers.ts';
import { createPool, fixture, range, rejection } from './helpers.js';

const newWords = () => new Int32Array(new SharedArrayBuffer(16));

/** A pool whose one worker is taken until `open` is called. */
async function takenPool(options) {
  const [gate, called] = [deferred(), deferred()];
  const host = { gate: () => called.resolve() ?? gate.promise };
  const pool = createPool({ size: 1, host, ...options }, fixture('calling.js'));
  pool.run('ask', ['call', 'gate']).catch(() => {});
  await called.promise;
  return { pool, open: gate.resolve };
}

describe('queueTimeout', () => {
  test('fails a job that has not started, which then never runs and takes no room', async () => {
    const { pool, open } = await takenPool({ name: 'busy', maxQueue: 1 });
    const words = newWords();
    const error = await rejection(pool.run('mark', [words, 0], { queueTimeout: 10 }));
    expect(error).toEqual(new TimeoutError('job "mark" did not start within 10 ms on Pool "busy"'));
    const next = pool.run('add', [1, 2]);
    open();
    expect([await next, words[0]]).toEqual([3, 0]);
  });

  test('never affects one that has started, even if this thread has not noticed that', async () => {
    const gate = deferred();
    const pool = createPool({ size: 1, host: { gate: () => gate.promise } }, fixture('calling.js'));
    await pool.ready();
    const job = pool.run('ask', ['call', 'gate'], { queueTimeout: 1000 });
    await rejection(pool.run('add', [1, 2], { queueTimeout: 1001 }));
    gate.resolve('finished');
    expect(await job).toBe('finished');
  });

  test('holds while this thread is too busy to run its timer', async () => {
    const pool = createPool({ size: 1 }, fixture('calling.js'));
    const words = newWords();
    await pool.ready();
    // From its second use on, a shared buffer no longer needs this thread's event loop to reach the worker.
    for (const _ of range(3)) await pool.run('mark', [words, 2]);
    const jobs = [
      pool.run('busy', [60]),
      pool.run('mark', [words, 0], { queueTimeout: 20 }),
      pool.run('mark', [words, 1]),
    ];
    expect([Atomics.wait(words, 1, 0, 20_000) === 'timed-out', words[0]]).toEqual([false, 0]);
    expect((await Promise.allSettled(jobs))[1].reason).toEqual(
      new TimeoutError('job "mark" did not start within 20 ms'),
    );
  });

  test('applies to runSync, iterate and each job of a map', async () => {
    const { pool } = await takenPool();
    const options = { queueTimeout: 5 };
    expect(() => pool.runSync('add', [1, 2], options)).toThrow(TimeoutError);
    await expect(pool.iterate('count', [1], options).next()).rejects.toThrow(TimeoutError);
    await expect(pool.map('list', [1, 2], options)).rejects.toThrow(TimeoutError);
    await expect(pool.run('list', [], { queueTimeout: -1 })).rejects.toThrow('queueTimeout must be 0 or more');
  });
});

test('args follow the item in map and stream', async () => {
  const pool = createPool({ size: 1 }, fixture('calling.js'));
  const args = ['x', { deep: true }];
  expect(await pool.map('list', [1, 2], { args })).toEqual([1, 2].map((item) => [item, ...args]));
  expect((await pool.stream('add', [1], { args: [10] }).next()).value).toBe(11);
  await expect(pool.map('list', [1], { args: 'x' })).rejects.toThrow('args must be an array');
});

test.each([1, 3, 100])('map and stream read no more than a readAhead of %i items ahead', async (readAhead) => {
  const { pool, open } = await takenPool();
  const read = { map: 0, stream: 0 };
  function* source(name) {
    while (read[name] < 200) yield read[name]++;
  }
  const mapped = pool.map('add', source('map'), { readAhead, args: [0] });
  const stream = pool.stream('list', source('stream'), { readAhead });
  const first = stream.next();
  await flush();
  expect(read).toEqual({ map: readAhead, stream: readAhead });
  open();
  expect([await mapped, (await first).value, read.stream]).toEqual([range(200), [0], readAhead + 1]);
  await stream.return();
});
