import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex, Pool, QueueFullError, Semaphore, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { createPool, fixture, range, rejection, warmPool } from './helpers.js';

describe('values', () => {
  test('sync and async jobs return their results', async () => {
    const pool = createPool({ size: 2 });
    expect(await Promise.all([pool.run('add', [1, 2]), pool.run('later', ['x'])])).toEqual([3, 'x']);
    expect(await pool.run('echo')).toBeUndefined();
  });

  test.each([
    ['small', { zero: -0, nan: Number.NaN, map: new Map([[{ k: 1 }, new Set([2n])]]), text: '\ud800' }],
    ['too large for the board', 'x'.repeat(5000)],
    ['too large for the outbox', new Uint8Array(100_000).fill(1)],
    [
      'of a class',
      new (class Point {
        x = 1;
      })(),
    ],
  ])('a value that is %s comes back as structuredClone gives it', async (_, value) => {
    expect(await createPool().run('echo', [value])).toStrictEqual(structuredClone(value));
  });

  test('results that overflow the outbox while this thread is busy all arrive', async () => {
    const { pool, words } = await warmPool(1);
    const jobs = range(60).map(() => pool.run('makeText', [15_000]));
    const last = pool.run('count', [5]);
    while (Atomics.load(words, 5) === 0) Atomics.wait(words, 5, 0);
    expect((await Promise.all(jobs)).map((text) => text.length)).toEqual(range(60).map(() => 15_000));
    await last;
  });

  test.each([8, 4000])('a job gets its %i-byte argument as it was at the call, however long it waits', async (size) => {
    const pool = createPool({ size: 1 });
    const bytes = new Uint8Array(size);
    const jobs = range(300).map((n) => pool.run('sumBytes', [bytes.fill(n % 256, 0, 1)]));
    expect(await Promise.all(jobs)).toEqual(range(300).map((n) => n % 256));
  });

  test('primitives arrive live in arguments and results', async () => {
    const pool = createPool({ size: 3 });
    const counter = new Mutex(0);
    await Promise.all(range(50).map(() => pool.run('increment', [{ deep: [counter] }])));
    expect(counter.withLockSync(({ value }) => value)).toBe(50);
    const { made } = await pool.run('makeMutex', [9]);
    expect(made).toBeInstanceOf(Mutex);
    expect(await made.withLock(({ value }) => value)).toBe(9);
  });

  test('transfer moves buffers both ways', async () => {
    const pool = createPool({ size: 1 });
    const bytes = new Uint8Array(10).fill(2);
    const sum = pool.run('sumBytes', [bytes], { transfer: [bytes.buffer] });
    expect(bytes.length).toBe(0);
    expect(await sum).toBe(20);
    expect(await pool.run('makeBytes', [3])).toEqual({ bytes: Uint8Array.of(7, 7, 7) });
    expect(await pool.run('keptLength')).toBe(0);
  });

  test('each caller keeps its AsyncLocalStorage context', async () => {
    const pool = createPool({ size: 2 });
    const storage = new AsyncLocalStorage();
    const seen = range(100).map((n) => storage.run(n, () => pool.run('echo', [n]).then(() => storage.getStore())));
    expect(await Promise.all(seen)).toEqual(range(100));
  });
});

describe('errors', () => {
  test("an error keeps its class, code, cause, fields and the worker's stack", async () => {
    const error = await rejection(createPool().run('throwDetailed'));
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ message: 'too far', code: 'E_FAR', at: { x: 1 } });
    expect(error.cause).toBeInstanceOf(TypeError);
    expect(error.cause.errno).toBe(-2);
    expect(error.self).toBe(error);
    expect(error.retry).toBe('[a function that cannot be cloned]');
    expect(error.stack).toMatch(/throwDetailed.*jobs\.js/);
  });

  test('other kinds of error keep what identifies them', async () => {
    const pool = createPool();
    const thrown = (kind) => rejection(pool.run('throwKind', [kind]));
    expect(await thrown('custom')).toMatchObject({ name: 'Custom', message: 'mine' });
    expect(await thrown('ours')).toBeInstanceOf(TimeoutError);
    expect((await thrown('aggregate')).errors[0]).toMatchObject({ message: 'one', code: 1 });
    const dom = await thrown('dom');
    expect([dom instanceof DOMException, dom.name, dom.code]).toEqual([true, 'AbortError', 20]);
  });

  test.each(['text', undefined, null, 0, { a: [1] }])('a thrown %j is the rejection', async (value) => {
    expect(await rejection(createPool().run('throwValue', [value]))).toEqual(value);
  });

  test('what cannot be cloned rejects its own job, and says where it is', async () => {
    const pool = createPool({ size: 1 });
    const outcomes = await Promise.allSettled([
      pool.run('echo', [{ options: { done() {} } }]),
      pool.run('echo', [new WeakMap()]),
      pool.run('returnFunction'),
      pool.run('add', [1, 1]),
    ]);
    expect(outcomes.map(({ reason, value }) => (reason ? `${reason.name}: ${reason.message}` : value))).toEqual([
      expect.stringMatching(/^TypeError: args\[0\]\.options\.done is a function/),
      expect.stringMatching(/^TypeError: args cannot be cloned.*WeakMap/),
      expect.stringMatching(/^TypeError: result\.list\[1\] is a function/),
      2,
    ]);
  });

  test('a result too deep for this thread to read rejects its own job', async () => {
    const pool = createPool({ size: 1, resourceLimits: { stackSizeMb: 64 } });
    const [before, deep, after] = [
      pool.run('add', [1, 1]),
      pool.run('returnNested', [20_000]),
      pool.run('add', [2, 2]),
    ];
    await expect(deep).rejects.toThrow(/result cannot be cloned/);
    expect([await before, await after]).toEqual([2, 4]);
  });

  test.each(['missing', 'notAJob', 'toString'])('the job name %s is refused, with the known names', async (name) => {
    const pool = createPool();
    await expect(pool.run(name)).rejects.toThrow(new RegExp(`no job named "${name}".*add, `));
    expect(await pool.run('add', [1, 2])).toBe(3);
  });

  test.each([
    [[1, []], TypeError, /name must be a string, got 1/],
    [['add', 1], TypeError, /args must be an array/],
    [['add', [], 5], TypeError, /options/],
    [['add', [], { timeout: -1 }], RangeError, /timeout.*-1/],
    [['add', [], { priority: Number.NaN }], RangeError, /priority/],
    [['add', [], { signal: {} }], TypeError, /signal/],
    [['add', [], { transfer: 1 }], TypeError, /transfer/],
    [['add', [], { transfer: [{}] }], TypeError, /cannot be cloned/],
  ])('run(...%j) rejects and accepts nothing', async (call, Class, message) => {
    const pool = createPool();
    const error = await rejection(pool.run(...call));
    expect(error).toBeInstanceOf(Class);
    expect(error.message).toMatch(message);
    expect(pool.stats).toMatchObject({ queued: 0, failed: 0, workers: 0 });
  });

  test.each([
    [[42], /source must be/],
    [[fixture('jobs.js'), { size: 0 }], /size must be an integer from 1 to 1024, got 0/],
    [[fixture('jobs.js'), { size: 1025 }], /size/],
    [[fixture('jobs.js'), { maxQueue: -1 }], /maxQueue/],
    [[fixture('jobs.js'), { idleTimeout: '1' }], /idleTimeout/],
    [[fixture('jobs.js'), { execArgv: 'x' }], /execArgv/],
    [[fixture('jobs.js'), { resourceLimits: { stackSizeMb: -1 } }], /resourceLimits.stackSizeMb/],
    [[() => {}, { env: {} }], /env cannot apply when source is a function/],
  ])('bad constructor arguments %# throw', (args, message) => {
    expect(() => new Pool(...args)).toThrow(message);
  });
});

describe('maxQueue', () => {
  test.each([0, 3])(
    'of %i takes that many beyond the workers, and detaches nothing that it refuses',
    async (maxQueue) => {
      const pool = createPool({ size: 2, maxQueue });
      const gate = new Semaphore(0);
      const accepted = range(2 + maxQueue).map(() => pool.run('pass', [gate]));
      const bytes = new Uint8Array(4);
      await expect(pool.run('echo', [bytes], { transfer: [bytes.buffer] })).rejects.toBeInstanceOf(QueueFullError);
      expect(bytes.length).toBe(4);
      gate.addPermits(1);
      await Promise.all(accepted);
      expect(await pool.run('add', [1, 2])).toBe(3);
    },
  );
});
