import { createHistogram } from 'node:perf_hooks';
import { MessageChannel } from 'node:worker_threads';
import { Mutex, transfer, WorkerCrashedError, waitWhile, waitWhileSync } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { depthOf } from './fixtures/values.js';
import { createPool, fixture, range, rejection } from './helpers.js';

const valuePool = (options) => createPool({ size: 1, ...options }, fixture('values.js'));
const newWords = () => new Int32Array(new SharedArrayBuffer(8));

/** Keeps the only worker of `pool` busy, and resolves to the function that frees it. */
async function occupy(pool) {
  const words = newWords();
  const running = pool.run('block', [words]);
  await waitWhile(words, 0, (started) => started === 0);
  return () => {
    Atomics.store(words, 1, 1);
    Atomics.notify(words, 1);
    return running;
  };
}

describe('a transferred port', () => {
  test('keeps its messages when its other end closes while the job waits', async () => {
    const pool = valuePool();
    const free = await occupy(pool);
    const { port1, port2 } = new MessageChannel();
    const jobs = [pool.run('readPort', [port2], { transfer: [port2] }), pool.run('echo', [1])];
    port1.postMessage('last words');
    await new Promise((resolve) => port1.close(resolve));
    await free();
    expect(await Promise.all(jobs)).toEqual(['last words', 1]);
  });

  test('is closed when its job is cancelled', async () => {
    const pool = valuePool();
    const free = await occupy(pool);
    const { port1, port2 } = new MessageChannel();
    const controller = new AbortController();
    const job = pool.run('closePort', [port2], { transfer: [port2], signal: controller.signal });
    const closed = new Promise((resolve) => port1.on('message', () => {}).once('close', resolve));
    controller.abort('enough');
    expect(await rejection(job)).toBe('enough');
    await Promise.all([closed, free()]);
  });

  test('may be a result whose other end is closed', async () => {
    const pool = valuePool();
    expect(await pool.run('returnClosedPort')).toBeInstanceOf(MessagePort);
    expect(await pool.run('echo', [1])).toBe(1);
  });
});

describe('a thrown error', () => {
  test('arrives whatever its fields hold, and its worker carries on', async () => {
    const pool = valuePool();
    const worker = await pool.run('whoAmI');
    for (const kind of await pool.run('oddKinds')) {
      const error = await rejection(pool.run('throwOdd', [kind]));
      expect([kind, error instanceof Error, error.message]).toEqual([kind, true, 'odd']);
    }
    expect(await pool.run('whoAmI')).toBe(worker);
  });

  test('keeps the holes of its errors', async () => {
    const { errors } = await rejection(valuePool().run('throwOdd', ['holes']));
    expect([errors.length, Object.keys(errors), errors[1].message]).toEqual([3, ['1'], 'inner']);
  });

  test('loses only the function that lies deep in a field', async () => {
    const { response } = await rejection(valuePool().run('throwResponse'));
    expect(response).toEqual({ status: 502, config: { url: '/a', retry: expect.stringMatching(/function/) } });
  });
});

describe('deep arguments', () => {
  const nest = (depth, wrap) => range(depth).reduce(wrap, undefined);
  class Link {
    constructor(next) {
      this.next = next;
    }
  }
  const shapes = {
    arrays: (inner) => [inner],
    objects: (next) => ({ next }),
    instances: (next) => new Link(next),
    errors: (cause) => new Error('', { cause }),
    Maps: (inner) => new Map([[1, inner]]),
    Sets: (inner) => new Set([inner]),
  };

  test.for(Object.keys(shapes))('of 10,000 %s go there and back, and one more is refused', async (shape) => {
    const pool = valuePool();
    const deep = nest(10_000, shapes[shape]);
    expect(depthOf(await pool.run('echo', [deep]))).toBe(10_000);
    await expect(pool.run('echo', [[deep]])).rejects.toThrow(/nested too deeply/);
  });

  test('keep their cycles, shared parts and buffers, and name a part that is refused', async () => {
    const pool = valuePool();
    const shared = { bytes: Buffer.from('hi') };
    const value = range(2500).reduce((next, at) => ({ next, shared, list: [at, new Map([[shared, next]])] }), {});
    shared.top = value;
    const echoed = await pool.run('echo', [value]);
    for (let [at, level] = [echoed, 2499]; level >= 0; [at, level] = [at.next, level - 1]) {
      expect([at.list[0], at.list[1].get(echoed.shared) === at.next, at.shared.top === echoed]).toEqual([
        level,
        true,
        true,
      ]);
    }
    expect(echoed.shared.bytes.toString()).toBe('hi');
    const refused = range(1100).reduce(shapes.objects, { call() {} });
    await expect(pool.run('echo', [refused])).rejects.toThrow(/^args….*\.next\.call is a function/);
  });

  test('without an end are refused', async () => {
    const endless = () => ({
      get left() {
        return endless();
      },
      get right() {
        return endless();
      },
    });
    await expect(valuePool().run('echo', [endless()])).rejects.toThrow(/nested too deeply/);
  });

  test('that the worker cannot read reject their job, also if the module catches every error', async () => {
    const pool = valuePool({ resourceLimits: { stackSizeMb: 0.3 } });
    await pool.run('surviveErrors');
    const [deep, next] = [pool.run('echo', [nest(800, (cause) => new Error('', { cause }))]), pool.run('echo', [1])];
    const error = await rejection(deep);
    expect(error).toBeInstanceOf(WorkerCrashedError);
    expect(error.message).toMatch(/could not read its arguments/);
    expect(await next).toBe(1);
  });
});

test('a message that its worker cannot read costs that job alone', async () => {
  const pool = valuePool({ resourceLimits: { stackSizeMb: 0.4 } });
  // With this prototype it is left to the runtime's own clone.
  const unreadable = Object.assign(Object.create(Promise.prototype), {
    deep: range(1000).reduce((next) => ({ next }), {}),
  });
  const [job, ...others] = [unreadable, 1, 2, 3].map((value) => pool.run('echo', [value]));
  expect((await rejection(job)).message).toMatch(/could not read its arguments/);
  expect(await Promise.all(others)).toEqual([1, 2, 3]);
});

test('what only inherits from a built-in class keeps its primitives and Buffers', async () => {
  const pool = valuePool();
  for (const { prototype } of [Error, TypeError, Map, Date]) {
    const value = Object.assign(Object.create(prototype), { bytes: Buffer.from('hi'), mutex: new Mutex(7) });
    const { bytes, mutex } = await pool.run('echo', [value]);
    expect([bytes.toString(), mutex.tryLock().value]).toEqual(['hi', 7]);
  }
});

test('a host object arrives whole, also if it has fields', async () => {
  const histogram = createHistogram();
  histogram.record(5);
  const blob = Object.assign(new Blob(['hi']), { label: 'x' });
  const echoed = await valuePool().run('echo', [{ histogram, blob }]);
  expect([echoed.histogram.max, await echoed.blob.text()]).toEqual([5, 'hi']);
});

test("a typed array carries its real bytes, whatever its subclass's getters say", async () => {
  class Odd extends Uint8Array {
    get buffer() {
      return 'mine';
    }
    get byteLength() {
      return 1;
    }
  }
  expect(await valuePool().run('echo', [new Odd([1, 2, 3])])).toEqual(Uint8Array.of(1, 2, 3));
});

test('a Proxy result has one outcome, at any size and however full the outbox is', async () => {
  const pool = valuePool();
  await pool.run('echo');
  const words = newWords();
  for (let use = 0; use < 3; use++) await pool.run('mark', [words]);
  const sizes = [1, ...range(300).map(() => 10_000), 1_000_000];
  const jobs = sizes.map((size) => pool.run('makeProxy', [size]));
  const last = pool.run('mark', [words]);
  waitWhileSync(words, 0, (marks) => marks < 4);
  expect((await Promise.all(jobs)).map(({ text }) => text.length)).toEqual(sizes);
  await last;
});

describe('a Buffer', () => {
  test.for([2, 5000, 200_000, 3_000_000])('of %i bytes stays one, at any depth', async (size) => {
    const pool = valuePool();
    const bytes = Buffer.alloc(size, 'hi');
    expect((await pool.run('hex', [bytes])) === bytes.toString('hex')).toBe(true);
    expect(await pool.run('hexOfDeep', [{ list: [new Map([['key', bytes]])] }])).toBe('6869');
    const [result] = (await pool.run('makeBuffer', [size])).deep;
    expect(Buffer.isBuffer(result) && result.equals(bytes)).toBe(true);
  });

  test('stays one when it is moved, shared or thrown, and a Uint8Array does not become one', async () => {
    const pool = valuePool();
    const moved = Buffer.alloc(10_000, 'hi');
    expect(await pool.run('hex', [moved.subarray(0, 2)], { transfer: [moved.buffer] })).toBe('6869');
    expect(await pool.run('hex', [Buffer.from(new SharedArrayBuffer(1))])).toBe('00');
    expect((await rejection(pool.run('throwWith', [Buffer.from('hi'), '', 0]))).value.toString()).toBe('hi');
    expect(Buffer.isBuffer(await pool.run('echo', [new Uint8Array(2)]))).toBe(false);
  });

  test('from the memory that small ones share may be listed for transfer', async () => {
    const pool = valuePool();
    const [bytes, neighbour] = [Buffer.from('hello'), Buffer.from('world')];
    expect(await pool.run('hex', [bytes], { transfer: [bytes.buffer] })).toBe('68656c6c6f');
    expect(`${await pool.run('moveSmallBuffer')} ${neighbour}`).toBe('hello world');
  });
});

test('transfer() among the arguments moves the buffer', async () => {
  const bytes = new Uint8Array(100).fill(3);
  const echoed = valuePool().run('echo', [{ deep: transfer(bytes, [bytes.buffer]) }]);
  expect([bytes.length, (await echoed).deep]).toEqual([0, new Uint8Array(100).fill(3)]);
});

test('a view in a transfer list is refused with advice, and keeps its bytes', async () => {
  const bytes = new Uint8Array(8);
  await expect(valuePool().run('echo', [bytes], { transfer: [bytes] })).rejects.toThrow(/list its \.buffer/);
  expect(bytes.length).toBe(8);
});

test('an AbortSignal among the arguments is refused with advice', async () => {
  const job = valuePool().run('echo', [{ signal: new AbortController().signal }]);
  await expect(job).rejects.toThrow(/args\[0\]\.signal is an AbortSignal.*pass it as the signal option/);
});
