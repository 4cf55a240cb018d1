import { setImmediate as turn } from 'node:timers/promises';
import { ClosedError, DeadlockError, TimeoutError, WorkerCrashedError, waitWhile } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { deferred } from '../limiter/helpers.ts';
import { createPool, fixture, node, range, rejection } from './helpers.js';
import { needWorkers } from './modes.js';

const onePool = (options) => createPool({ size: 1, ...options }, fixture('calling.js'));
const newProgress = () => new Int32Array(new SharedArrayBuffer(8));

async function all(values, into = []) {
  for await (const value of values) into.push(value);
  return into;
}

describe.each(['count', 'countAsync'])('the generator %s', (name) => {
  test.each([0, 1, 16, 17, 5000])('gives its %i values in order', async (count) => {
    expect(await all(onePool().iterate(name, [count]))).toEqual(range(count));
  });

  test.each([
    [undefined, 16],
    [1, 1],
    [100, 100],
  ])('with a readAhead of %s pauses %i values ahead of the loop', async (readAhead, ahead) => {
    const progress = newProgress();
    const values = onePool().iterate(name, [Infinity, progress], { readAhead });
    for (const taken of [1, 2, 3]) {
      await values.next();
      await waitWhile(progress, 0, (made) => made < taken + ahead);
    }
    await values.return();
    expect([...progress]).toEqual([3 + ahead, 1]);
  });

  test('has run its finally when the loop is left, and keeps its worker', async () => {
    const pool = onePool();
    const progress = newProgress();
    const thread = await pool.run('thread', [], { key: 1 });
    for await (const n of pool.iterate(name, [Infinity, progress], { key: 1 })) if (n === 40) break;
    expect([progress[1], pool.stats.running, pool.stats.failed]).toEqual([1, 0, 0]);
    expect(await pool.run('thread', [], { key: 1 })).toBe(thread);
  });

  test('ends at an abort with its finally, given grace', async () => {
    const stop = new AbortController();
    const progress = newProgress();
    const values = onePool({ grace: Infinity }).iterate(name, [Infinity, progress], { signal: stop.signal });
    await values.next();
    await waitWhile(progress, 0, (made) => made < 17);
    stop.abort('enough');
    expect([await rejection(values.next()), progress[1]]).toEqual(['enough', 1]);
  });

  test('is named by run, which points to iterate', async () => {
    const error = new TypeError(`job "${name}" is a generator: take its values with pool.iterate()`);
    await expect(onePool().run(name, [1])).rejects.toThrow(error);
  });
});

test('values are copied as results are', async () => {
  const values = [undefined, Buffer.from('hi'), new Map([[1, 2n]]), 'x'.repeat(1_000_000), null];
  expect(await all(onePool().iterate('yieldEach', [values]))).toStrictEqual(values);
});

test.each([
  ['throw', SyntaxError, 'halfway'],
  ['function', TypeError, 'yielded.run is a function'],
  ['exit', WorkerCrashedError, 'exited with code 3'],
])('the values before a failure by %s come first', async (how, type, message) => {
  if (how === 'exit') needWorkers('it ends its worker');
  const pool = onePool();
  const values = pool.iterate('yieldThen', [how]);
  const seen = [(await values.next()).value];
  await pool.onIdle();
  const error = await rejection(all(values, seen));
  expect([seen, error]).toEqual([[1, 1_000_000, expect.any(Blob)], expect.any(type)]);
  expect(error.message).toContain(message);
});

test('an error that the loop has not come to is not thrown when it is left', async () => {
  const pool = onePool();
  for await (const _ of pool.iterate('yieldThen', ['throw'])) break;
  expect(await pool.run('add', [1, 2])).toBe(3);
});

test('its finally may call the host, and an error from there is thrown where the loop is left', async () => {
  const fail = () => Promise.reject(new RangeError('could not clean up'));
  const values = onePool({ host: { fail } }).iterate('cleanUpBy', ['fail']);
  await values.next();
  await expect(values.return()).rejects.toThrow(new RangeError('could not clean up'));
});

test('reports, calls and values keep their order, whichever way each travels', async () => {
  const seen = [];
  const note = (text) => void seen.push(text[0]);
  await all(onePool().iterate('mixed', [], { host: { note }, onReport: note }), seen);
  expect(seen.join('')).toBe('abcdef');
});

test('nothing runs before the first next, and a job that is left before its start never runs', async () => {
  const gate = deferred();
  const progress = newProgress();
  const pool = onePool({ host: { gate: () => gate.promise } });
  pool.iterate('count', [1, progress]);
  const first = pool.run('ask', ['call', 'gate'], { key: 1 });
  const values = pool.iterate('count', [1, progress], { key: 1 });
  const next = values.next();
  await turn();
  await values.return();
  gate.resolve();
  await Promise.all([first, pool.onIdle()]);
  expect([(await next).done, ...progress]).toEqual([true, 0, 0]);
});

test('a timeout counts the pauses, and comes after the values', async () => {
  const pool = onePool({ grace: 20_000 });
  const values = pool.iterate('count', [Infinity], { timeout: 20 });
  const seen = [];
  const first = values.next().then(
    ({ value }) => seen.push(value),
    (error) => error,
  );
  await first;
  await pool.onIdle();
  expect((await first) instanceof Error ? await first : await rejection(all(values, seen))).toBeInstanceOf(
    TimeoutError,
  );
  expect(seen).toEqual(range(seen.length));
});

test('generators that share a worker each go at the pace of their own loop', async () => {
  const pool = onePool({ jobsPerWorker: 2 });
  const [evens, odds] = range(2).map(() => pool.iterate('count', [200], { key: 1, readAhead: 2 }));
  await evens.next();
  expect([await all(odds), await all(evens)]).toEqual([range(200), range(200).slice(1)]);
});

test('a job may return a generator, and one that returns anything else is refused', async () => {
  const pool = onePool();
  expect(await all(pool.iterate('delegate', [3]))).toEqual([0, 1, 2]);
  await expect(all(pool.iterate('list', [1]))).rejects.toThrow(
    'job "list" is not a generator: call it with pool.run()',
  );
});

test.each([0, 1.5, Infinity, '2'])('a readAhead of %s is refused', async (readAhead) => {
  await expect(all(onePool().iterate('count', [1], { readAhead }))).rejects.toThrow(/^readAhead must be/);
});

describe('closing the pool', () => {
  test('lets a loop that is under way finish, and refuses a new one', async () => {
    const pool = onePool();
    const [values] = await Promise.all([all(pool.iterate('count', [500])), pool.close()]);
    expect(values).toEqual(range(500));
    await expect(all(pool.iterate('count', [1]))).rejects.toThrow(ClosedError);
  });

  test('ends a generator whose loop takes nothing', async () => {
    const pool = onePool();
    const progress = newProgress();
    const values = pool.iterate('count', [Infinity, progress]);
    const seen = [(await values.next()).value];
    await pool.close();
    expect([await rejection(all(values, seen)), seen, progress[1]]).toEqual([expect.any(ClosedError), range(17), 1]);
  });

  test('by terminate fails the loop after its values', async () => {
    const pool = onePool();
    const values = pool.iterate('count', [Infinity]);
    const seen = [(await values.next()).value];
    await pool.terminate();
    expect([await rejection(all(values, seen)), seen]).toEqual([expect.any(ClosedError), range(seen.length)]);
  });
});

test('a loop that waits for a job behind its own generator is reported, or gets the error if it blocks', async () => {
  needWorkers('it takes seconds');
  const heard = deferred();
  const pool = onePool({ onError: heard.resolve });
  const values = pool.iterate('count', [Infinity]);
  await values.next();
  const behind = pool.run('add', [1, 2]);
  expect(await heard.promise).toBeInstanceOf(DeadlockError);
  await values.next();
  expect(() => pool.runSync('add', [1, 2])).toThrow(DeadlockError);
  await values.return();
  expect(await behind).toBe(3);
});

test('a loop that is dropped does not keep the process alive, and one that pauses does', async () => {
  needWorkers('it runs a program');
  expect(await node('calling-programs.js', 'droppedLoop')).toBe('100\n');
});

test('the loop gets values before the generator is as far ahead as it may be', async () => {
  const progress = newProgress();
  for await (const _ of onePool().iterate('count', [Infinity, progress], { readAhead: 2 ** 31 - 1 })) break;
  expect(progress[1]).toBe(1);
});

test('a generator hears of every value taken before the loop blocks, and so can finish and free its worker', async () => {
  needWorkers('it is about a worker');
  const pool = onePool();
  const progress = newProgress();
  const values = pool.iterate('count', [18, progress]);
  await values.next();
  await waitWhile(progress, 0, (made) => made < 17);
  await turn();
  await Promise.all([values.next(), values.next()]);
  expect(pool.runSync('add', [1, 2])).toBe(3);
});
