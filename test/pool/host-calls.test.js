import { AsyncLocalStorage } from 'node:async_hooks';
import { ClosedError, DeadlockError, Mutex, Pool, spawn, TimeoutError, transfer } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deferred } from '../limiter/helpers.ts';
import { createPool, fixture, range, rejection } from './helpers.js';
import { needWorkers } from './modes.js';

const JOBS = fixture('calling.js');
const echo = (value) => value;
const poolWith = (host, options) => createPool({ size: 1, host, ...options }, JOBS);

/** A host function that never answers, and a promise for its first call. */
function silence() {
  const called = deferred();
  return { called: called.promise, never: () => new Promise(() => called.resolve()) };
}

describe.each(['call', 'callSync'])('%s', (form) => {
  const skipIfAsyncIsRefused = () => form === 'callSync' && needWorkers('its host function is async');

  test('gives the result of a host function, whose `this` is the host', async () => {
    class Plugins {
      prefix = '/src/';
      resolve(id, extension) {
        return this.prefix + id + extension;
      }
    }
    expect(await poolWith(new Plugins()).run('ask', [form, 'resolve', ['a', '.js']])).toBe('/src/a.js');
  });

  test('waits for an async one', async () => {
    skipIfAsyncIsRefused();
    const pool = poolWith({ later: (value) => new Promise((resolve) => setImmediate(resolve, value)) });
    expect(await pool.run('ask', [form, 'later', [5]])).toBe(5);
  });

  test('gets each answer in turn', async () => {
    expect(await poolWith({ echo }).run('askEach', [form, 3000])).toBe(4_498_500);
  });

  test.each([
    ['a Buffer and a Map', { bytes: Buffer.from('hi'), map: new Map([[1, new Date(0)]]) }],
    ['text that is too long for shared memory', 'x'.repeat(3_000_000)],
    ['undefined', undefined],
  ])('carries %s both ways', async (_, value) => {
    expect(await poolWith({ echo }).run('ask', [form, 'echo', [value]])).toStrictEqual(value);
  });

  test('moves what is marked by transfer, both ways', async () => {
    let doubled;
    const double = (bytes) => {
      doubled = bytes.map((byte) => 2 * byte);
      return transfer(doubled, [doubled.buffer]);
    };
    expect([await poolWith({ double }).run('moveBothWays', [form]), doubled.length]).toEqual([[0, 200_000, 2], 0]);
  });

  test('gets a primitive live, on a worker that has not met one', async () => {
    const mutex = new Mutex(1);
    await poolWith({ mutex: () => mutex }).run('lockTheirs', [form]);
    expect(await mutex.withLock(({ value }) => value)).toBe(2);
  });

  test("throws the function's error, with its class and fields", async () => {
    const fail = () => {
      throw Object.assign(new RangeError('no such file'), { code: 'ENOENT' });
    };
    const error = await rejection(poolWith({ fail }).run('ask', [form, 'fail']));
    expect([error instanceof RangeError, error.message, error.code]).toEqual([true, 'no such file', 'ENOENT']);
  });

  test.each(['missing', 'constructor', 'toString', '__proto__', 'data'])(
    'of "%s" lists the functions',
    async (name) => {
      const pool = poolWith({ echo, data: 1 });
      const error = await rejection(pool.run('ask', [form, name], { host: { extra() {} } }));
      expect(error).toEqual(
        new TypeError(`there is no host function named "${name}": the host option has extra, echo`),
      );
    },
  );

  test('in a pool without a host is a TypeError', async () => {
    await expect(poolWith(undefined).run('ask', [form, 'echo'])).rejects.toThrow('the host option has no functions');
  });

  test('names what cannot be cloned, and a bad argument', async () => {
    const pool = poolWith({ echo, make: () => ({ run() {} }) });
    await expect(pool.run('askWithFunction', [form])).rejects.toThrow('args[0].run is a function');
    await expect(pool.run('ask', [form, 'make'])).rejects.toThrow('result.run is a function');
    await expect(pool.run('ask', [form, 1])).rejects.toThrow('name must be a string');
    await expect(pool.run('ask', [form, 'echo', 'text'])).rejects.toThrow('args must be an array');
    await expect(pool.run('ask', [form, 'echo', [], { timeout: -1 }])).rejects.toThrow(RangeError);
  });

  test('times out, and its late answer goes to no later call', async () => {
    skipIfAsyncIsRefused();
    const slow = deferred();
    const release = async () => {
      slow.resolve('late');
      await slow.promise;
      return 'own';
    };
    const pool = poolWith({ slow: () => slow.promise, release });
    expect(await pool.run('askTwice', [form])).toEqual(['TimeoutError', 'own']);
  });

  test("fails with its signal's reason once its job is cancelled, as does the next", async () => {
    skipIfAsyncIsRefused();
    const { called, never } = silence();
    const outcomes = new Int32Array(new SharedArrayBuffer(8));
    const stop = new AbortController();
    const pool = poolWith({ never }, { grace: Infinity });
    const job = pool.run('noteCancellation', [form, outcomes], { signal: stop.signal });
    await called;
    stop.abort('enough');
    expect([await rejection(job), ...outcomes]).toEqual(['enough', 1, 1]);
  });

  test('does not hold up terminate', async () => {
    skipIfAsyncIsRefused();
    const { called, never } = silence();
    const pool = poolWith({ never });
    const job = rejection(pool.run('ask', [form, 'never']));
    await called;
    await pool.terminate();
    expect(await job).toBeInstanceOf(ClosedError);
  });

  test('is served while the pool closes', async () => {
    const pool = poolWith({ echo });
    const [sum] = await Promise.all([pool.run('askEach', [form, 100]), pool.close()]);
    expect(sum).toBe(4950);
  });

  test('after its job has ended is a ClosedError, and an answer for that job is dropped', async () => {
    const slow = deferred();
    let calls = 0;
    const pool = poolWith({ echo, slow: () => slow.promise.finally(() => calls++) });
    await pool.run('askAndLeave', ['slow'], { key: 1 });
    slow.resolve('late');
    expect(await pool.run('askLate', [form], { key: 1 })).toBe('ClosedError');
    expect([await pool.run('ask', [form, 'echo', ['own']], { key: 1 }), calls]).toEqual(['own', 1]);
  });

  test('runs in the context of the call that made its job', async () => {
    const storage = new AsyncLocalStorage();
    const pool = poolWith({ store: () => storage.getStore() });
    const jobs = range(4).map((n) => storage.run(n, () => pool.run('ask', [form, 'store'])));
    const stream = storage.run('stream', () => pool.stream('ask', [form, form], { args: ['store'] }));
    const streamed = [];
    for await (const store of stream) streamed.push(store);
    expect([await Promise.all(jobs), streamed]).toEqual([range(4), ['stream', 'stream']]);
  });

  test('is served during runSync, unless the function returns a promise', () => {
    needWorkers('it calls runSync');
    const pool = poolWith({ echo, later: () => Promise.reject(new Error('nobody handles this')) });
    expect(pool.runSync('askEach', [form, 100])).toBe(4950);
    expect(() => pool.runSync('ask', [form, 'later'])).toThrow(/"later" returned a promise.*runSync/);
  });

  test('of another job is served while runSync waits for its worker', async () => {
    needWorkers('it calls runSync');
    const pool = poolWith({ echo });
    const earlier = pool.run('askEach', [form, 10]);
    expect([pool.runSync('add', [1, 2], { timeout: 20_000 }), await earlier]).toEqual([3, 45]);
  });
});

test.each([
  [1000, 0],
  [40, 100_000],
])('%i calls may be under way, with %i characters each, and be answered in any order', async (count, size) => {
  const held = [];
  const hold = (value) =>
    new Promise((resolve) => {
      if (held.push(() => resolve(value)) === count) for (const release of held.reverse()) release();
    });
  expect(await poolWith({ echo: hold }).run('askAll', [count, size])).toEqual(range(count));
});

test('jobs that share a worker each get their own answers', async () => {
  const pool = poolWith({}, { jobsPerWorker: 8 });
  const results = range(8).map((job) => pool.run('askEach', ['call', 50], { host: { echo: async () => job } }));
  expect(await Promise.all(results)).toEqual(range(8).map((job) => 50 * job));
});

test("a call's own signal ends it", async () => {
  expect(await poolWith(silence()).run('abortOwnCall')).toBe('changed my mind');
});

test("a job's host hides the pool's, and broadcast, map and spawn have a host too", async () => {
  const pool = poolWith({ name: () => 'pool' });
  const host = { name: () => 'job' };
  expect(await pool.run('ask', ['call', 'name'], { host })).toBe('job');
  expect(await pool.map('ask', ['call', 'callSync'], { host, args: ['name'] })).toEqual(['job', 'job']);
  expect(new Set(await pool.broadcast('ask', ['call', 'name']))).toEqual(new Set(['pool']));
  expect(await spawn(JOBS, 'ask', ['callSync', 'name'], { host }).join()).toBe('job');
});

test.each([
  [5, 'host must be an object of functions, got 5'],
  [echo, 'host must be an object of functions, got a function'],
  [{ resolve: 'text' }, 'host.resolve must be a function, got "text"'],
])('a host of %s is refused', async (host, message) => {
  expect(() => new Pool(JOBS, { host })).toThrow(new TypeError(message));
  await expect(poolWith(undefined).run('add', [1, 2], { host })).rejects.toThrow(new TypeError(message));
});

describe('with inline', () => {
  function inlinePool(host) {
    needWorkers('it makes a pool of its own');
    const pool = new Pool(JOBS, { inline: true, size: 1, host });
    onTestFinished(() => pool.terminate());
    return pool;
  }

  test.each([
    ['inline', undefined],
    ['on a worker', { key: 1 }],
  ])('callSync of an async function is a TypeError when the job runs %s', async (_, options) => {
    const job = inlinePool({ later: async () => 1 }).run('ask', ['callSync', 'later'], options);
    await expect(job).rejects.toThrow(/"later" returned a promise.*inline.*await call\(\)/);
  });

  test("a worker's calls are served while this thread is blocked on the lock that it holds", async () => {
    const mutex = new Mutex(0);
    const held = deferred();
    const job = inlinePool({ echo, held: held.resolve }).run('askHolding', [mutex], { key: 1 });
    await held.promise;
    mutex.lockSync({ timeout: 20_000 }).unlock();
    expect(await job).toBe(7);
  });
});

describe('a function that awaits a job of the same pool', () => {
  function nesting(options, nested) {
    const heard = deferred();
    const pool = poolWith({ nested: () => nested(pool) }, { onError: heard.resolve, ...options });
    return { pool, heard: heard.promise };
  }

  test('works while a worker is free', async () => {
    needWorkers('it counts on a second worker');
    const { pool } = nesting({ size: 2 }, (same) => same.run('add', [1, 2]));
    expect(await pool.run('ask', ['callSync', 'nested'])).toBe(3);
  });

  test.each([
    ['at once', (pool) => pool.run('add', [1, 2], { key: 1 })],
    ['after an await', (pool) => Promise.resolve().then(() => pool.run('add', [1, 2], { key: 1 }))],
  ])('%s is reported to onError if no worker is', async (_, nested) => {
    const { pool, heard } = nesting({}, nested);
    const job = rejection(pool.run('ask', ['call', 'nested'], { key: 1 }));
    expect(await heard).toBeInstanceOf(DeadlockError);
    await pool.terminate();
    await job;
  });

  test('by runSync gets the error itself', async () => {
    needWorkers('it calls runSync');
    const { pool } = nesting({}, (same) => same.runSync('add', [1, 2]));
    expect(await pool.run('askAndCatch', ['call', 'nested'])).toBe('DeadlockError');
  });

  test('is not confused with one that is slow, while older jobs wait', async () => {
    needWorkers('it takes seconds');
    const errors = [];
    const pool = poolWith(silence(), { onError: (error) => errors.push(error) });
    const slow = rejection(pool.run('ask', ['call', 'never', [], { timeout: 2600 }]));
    expect([await pool.run('add', [1, 2]), errors]).toEqual([3, []]);
    expect(await slow).toBeInstanceOf(TimeoutError);
  });
});
