import { getEventListeners, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ClosedError, Mutex, WorkerCrashedError, waitWhile, waitWhileSync } from 'threadgate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createPool, fixture, range, rejection, warmPool } from './helpers.js';

const sharedWords = () => new Int32Array(new SharedArrayBuffer(64));
const exposed = (workerData) => new Worker(fixture('exposed.js'), { workerData });

function set(words, index) {
  Atomics.store(words, index, 1);
  Atomics.notify(words, index);
}

test('a job behind a board full of aborted ones goes to the free worker', async () => {
  const words = sharedWords();
  const pool = createPool({ size: 2 }, () => new Worker(fixture('gated.js'), { workerData: words }));
  const controller = new AbortController();
  const first = pool.run('gather', [2]);
  const aborted = Promise.allSettled(range(255).map(() => pool.run('add', [1, 2], { signal: controller.signal })));
  const second = pool.run('gather', [2]);
  controller.abort();
  await aborted;
  set(words, 2);
  expect(await first).not.toBe(await second);
});

describe('a worker that is slow to load', () => {
  /** One worker inside `block`, and a second that will never be ready. */
  async function lopsidedPool() {
    const words = sharedWords();
    let started = 0;
    const source = () => (started++ === 0 ? exposed(words) : new Worker(fixture('gated.js'), { workerData: words }));
    const pool = createPool({ size: 2 }, source);
    const blocker = pool.run('block');
    await waitWhile(words, 0, (jobs) => jobs < 1);
    const release = () => {
      set(words, 1);
      return blocker;
    };
    return { pool, release };
  }

  test('gives up its job to one that has become free', async () => {
    const { pool, release } = await lopsidedPool();
    const job = pool.run('increment', [{ deep: [new Mutex(0)] }]);
    await release();
    expect(await job).toBe(1);
  });

  test('is not taken for ready after its job was aborted', async () => {
    const { pool, release } = await lopsidedPool();
    const controller = new AbortController();
    const job = rejection(pool.run('echo', [new Mutex()], { signal: controller.signal }));
    controller.abort();
    await Promise.all([job, release()]);
    // Long enough for the ready worker to fall asleep.
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect(await pool.run('add', [1, 2])).toBe(3);
  });
});

test('arguments that no worker can read cost their own job alone', async () => {
  const pool = createPool({ size: 1, resourceLimits: { stackSizeMb: 0.4 } });
  const deep = range(1500).reduce((inner) => [inner], []);
  const unreadable = range(2).map(() => rejection(pool.run('double', [deep])));
  expect(await pool.run('add', [1, 2])).toBe(3);
  for (const error of await Promise.all(unreadable)) expect(error).toBeInstanceOf(WorkerCrashedError);
});

test('an unreadable result is not blamed on the next job of its worker', async () => {
  const words = sharedWords();
  const options = { workerData: words, resourceLimits: { stackSizeMb: 64 } };
  const pool = createPool({ size: 1 }, () => new Worker(fixture('exposed.js'), options));
  // The Mutex makes this job go by message, while the next goes by the board.
  const unreadable = rejection(pool.run('returnNested', [20_000, new Mutex()]));
  const next = pool.run('block');
  waitWhileSync(words, 0, (jobs) => jobs < 1);
  expect(await Promise.race([unreadable, next])).toBeInstanceOf(TypeError);
  set(words, 1);
  await next;
});

test('a start that failed earlier does not fail the jobs behind an aborted one', async () => {
  const words = sharedWords();
  let calls = 0;
  const pool = createPool({ size: 2 }, () => {
    if (++calls === 2) throw new Error('no thread just now');
    return exposed(words);
  });
  const controller = new AbortController();
  const aborted = rejection(pool.run('block', [], { signal: controller.signal }));
  const next = pool.run('add', [1, 2]);
  await waitWhile(words, 0, (jobs) => jobs < 1);
  controller.abort('stop');
  expect(await Promise.all([aborted, next])).toEqual(['stop', 3]);
});

test('one abort of many jobs starts no worker for those that it is about to reject', async () => {
  const words = sharedWords();
  const source = vi.fn(() => exposed(words));
  const pool = createPool({ size: 1 }, source);
  const controller = new AbortController();
  const jobs = range(1000).map(() => rejection(pool.run('block', [], { signal: controller.signal })));
  await waitWhile(words, 0, (started) => started < 1);
  controller.abort('stop');
  expect(new Set(await Promise.all(jobs))).toEqual(new Set(['stop']));
  expect(source).toHaveBeenCalledTimes(1);
});

describe('a getter in the arguments', () => {
  const calling = (action) => ({
    get field() {
      action();
      return 1;
    },
  });

  test('can abort the job', async () => {
    const controller = new AbortController();
    const job = createPool().run('echo', [calling(() => controller.abort('stop'))], { signal: controller.signal });
    expect(await rejection(job)).toBe('stop');
  });

  test('can terminate the pool', async () => {
    const pool = createPool();
    expect(await rejection(pool.run('echo', [calling(() => pool.terminate())]))).toBeInstanceOf(ClosedError);
  });
});

describe('a source function', () => {
  test('that runs a job starts no more workers than size', async () => {
    let inner;
    let calls = 0;
    const pool = createPool({ size: 1 }, () => {
      if (calls++ === 0) inner = pool.run('double', [2]);
      return exposed();
    });
    expect([await pool.run('double', [1]), await inner, calls]).toEqual([2, 4, 1]);
  });

  test('that returns a Worker a second time is refused', async () => {
    const worker = exposed();
    const pool = createPool({ size: 1 }, () => worker);
    await rejection(pool.run('exit', [1]));
    await expect(pool.run('add', [1, 2])).rejects.toThrow(/a new Worker/);
  });

  test('that returns a Worker which has ended is refused', async () => {
    const worker = new Worker('', { eval: true });
    await once(worker, 'exit');
    await expect(createPool({}, () => worker).run('add', [1, 2])).rejects.toThrow(/a new Worker/);
  });
});

describe.each([
  ['map', (pool, source, options) => pool.map('double', source, options)],
  ['stream', (pool, source, options) => pool.stream('double', source, options).next()],
])('a %s that waits for its source', (_, start) => {
  const stalled = () => ({
    [Symbol.asyncIterator]() {
      return this;
    },
    next: () => new Promise(() => {}),
    return: vi.fn(),
  });

  test('ends on terminate, and so do close and onIdle', async () => {
    const pool = createPool();
    const source = stalled();
    const outcome = rejection(start(pool, source));
    await Promise.all([pool.onIdle(), pool.close(), pool.terminate()]);
    expect(await outcome).toBeInstanceOf(ClosedError);
    expect(source.return).toHaveBeenCalledTimes(1);
  });

  test('ends on an abort', async () => {
    const controller = new AbortController();
    const outcome = rejection(start(createPool(), stalled(), { signal: controller.signal }));
    controller.abort('stop');
    expect(await outcome).toBe('stop');
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });
});

describe('under fake timers', () => {
  function fake(...toFake) {
    vi.useFakeTimers({ toFake });
    onTestFinished(() => vi.useRealTimers());
  }

  test('a burst of short jobs finishes', async () => {
    const { pool } = await warmPool(1);
    fake('setTimeout', 'clearTimeout');
    await Promise.all(range(200).map(() => pool.run('nap', [0.5])));
  });

  test('close resolves although the clock has gone back', async () => {
    const { pool } = await warmPool(1);
    fake('performance');
    await pool.close();
  });
});
