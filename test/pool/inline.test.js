// What only a pool with `inline` promises. modes.js runs the pool's other tests with it.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { availableParallelism } from 'node:os';
import { threadId } from 'node:worker_threads';
import { Barrier, Channel, ClosedError, Mutex, Pool, TimeoutError, WorkerCrashedError } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isPending } from '../support/promises.js';
import * as jobs from './fixtures/inline.js';
import { fixture, range, rejection } from './helpers.js';
import { folderWith, nodeIn } from './scratch-programs.js';

const { log } = jobs;
const ENTRY = new URL('../../dist/pool.js', import.meta.url);
const words = () => new Int32Array(new SharedArrayBuffer(4));

function inlinePool(options, source = fixture('inline.js')) {
  log.length = 0;
  const pool = new Pool(source, { inline: () => jobs, ...options });
  onTestFinished(() => pool.terminate());
  return pool;
}

/** Starts a job that reports once it runs. */
async function started(pool, name, options) {
  let job;
  await new Promise((onReport) => {
    job = rejection(pool.run(name, [], { ...options, onReport }));
  });
  return { job };
}

/** Runs `files['main.mjs']`, in which `Pool` is imported, and gives what it prints. It must exit by itself. */
async function output(files, ...flags) {
  const head = `import { Pool } from '${ENTRY}';\n`;
  const { code, stdout, stderr } = await nodeIn(folderWith({ ...files, 'main.mjs': head + files['main.mjs'] }), [
    ...flags,
    'main.mjs',
  ]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.trim();
}

describe('options', () => {
  test('size is readable, and with inline leaves a core to the own thread', () => {
    const cores = availableParallelism();
    const sizeOf = (options) => new Pool(fixture('inline.js'), options).size;
    expect([{}, { inline: false }, { inline: true }].map(sizeOf)).toEqual([cores, cores, Math.max(cores - 1, 1)]);
    expect([{ size: 3 }, { inline: true, size: 0 }].map(sizeOf)).toEqual([3, 0]);
  });

  test.each([
    [{ size: 0 }, RangeError, /only a pool with inline may have no workers/],
    [{ inline: true, size: -1 }, RangeError, /size must be an integer from 0/],
    [{ inline: true, size: 0, minSize: 1 }, RangeError, /minSize must not be above/],
    [{ inline: 'yes' }, TypeError, /inline must be a boolean, or a function/],
    [{ inline: Promise.resolve({}) }, TypeError, /inline must be a boolean, or a function/],
  ])('%o is refused', (options, type, message) => {
    const create = () => new Pool(fixture('inline.js'), options);
    expect(create).toThrow(type);
    expect(create).toThrow(message);
  });

  test('inline: true cannot import a function', () => {
    expect(() => new Pool(() => {}, { inline: true })).toThrow(/pass inline: \(\) => import/);
  });

  test('runSync needs a worker', () => {
    expect(() => inlinePool({ size: 0 }).runSync('echo', [1])).toThrow(TypeError);
  });
});

describe('loading', () => {
  const cause = new Error('no such luck');
  const thrower = () => {
    throw cause;
  };

  test.each([
    ['throws', thrower, /no such luck/],
    ['rejects', () => Promise.reject(cause), /no such luck/],
    ['gives nothing', () => {}, /what inline gives must be a module/],
    ['gives no function', () => ({ version: 1 }), /has no jobs/],
  ])('a loader that %s fails the waiting jobs and ready', async (_, inline, message) => {
    for (const size of [0, 1]) {
      const pool = inlinePool({ inline, size });
      for (const error of await Promise.all([pool.run('echo'), pool.run('echo'), pool.ready()].map(rejection))) {
        expect(error).toBeInstanceOf(WorkerCrashedError);
        expect(error.message).toMatch(message);
        expect(error.cause).toBeInstanceOf(Error);
      }
    }
  });

  test('is left until a job needs it, happens once, and is tried again after a failure', async () => {
    let loads = 0;
    const pool = inlinePool({ size: 0, inline: () => (++loads === 1 ? thrower() : jobs) });
    await isPending(pool.onIdle());
    expect(loads).toBe(0);
    expect((await rejection(pool.run('echo', [1]))).cause).toBe(cause);
    expect(await pool.map('echo', [1, 2])).toEqual([1, 2]);
    expect(loads).toBe(2);
  });

  test('ready loads the module here, and starts no more than minSize', async () => {
    for (const minSize of [0, 1]) {
      const pool = inlinePool({ minSize, size: 2 });
      await pool.ready();
      expect(pool.stats.workers).toBe(minSize);
      expect(await pool.broadcast('thread')).toHaveLength(minSize + 1);
    }
  });

  test('expose gives its jobs to the pool of its own module, beside the load of another', async () => {
    const files = {
      'a.mjs': `import { expose } from '${ENTRY}'; expose({ who: () => 'a' }); export const helper = () => {};`,
      'b.mjs': "await globalThis.first; export const who = () => 'b';",
      'main.mjs': `const [a, b] = ['a.mjs', 'b.mjs'].map((name) => new Pool(name, { inline: true, size: 0 }));
        globalThis.first = a.run('who');
        console.log(...(await Promise.all([first, b.run('who')])));`,
    };
    expect(await output(files)).toBe('a b');
  });

  test("a worker's own expose is not taken for that of a module which it loads inline", async () => {
    const files = {
      'worker.mjs': `import { expose, Pool } from '${ENTRY}';
        const inline = () => new Promise((resolve) => { expose({ ask: () => inner.run('who') }); resolve({ who: () => 'inner' }); });
        const inner = new Pool('none', { inline, size: 0 });
        inner.ready();`,
      'main.mjs': `import { Worker } from 'node:worker_threads';
        console.log(await new Pool(() => new Worker('./worker.mjs')).run('ask'));`,
    };
    expect(await output(files)).toBe('inner');
  });

  test.each(['', 'await pool.ready();'])('a module may await its own pool as it loads: %s', async (first) => {
    const main = `import { isMainThread } from 'node:worker_threads';
      export const seven = () => 7;
      const pool = new Pool(new URL(import.meta.url), { inline: true });
      if (isMainThread) { ${first} console.log(await pool.run('seven')); }`;
    expect(await output({ 'main.mjs': main })).toBe('7');
  });

  test.each([
    ['an ES module', 'jobs.mjs', 'export const twice = (n) => 2 * n;'],
    ['CommonJS', 'jobs.cjs', 'module.exports = Object.freeze({ ["twi" + "ce"]: (n) => 2 * n });'],
    ['one that calls expose', 'jobs.mjs', `import { expose } from '${ENTRY}'; expose({ twice: (n) => 2 * n });`],
  ])('%s works on both threads, in two pools', async (_, name, text) => {
    const main = `for (const pool of [1, 2].map(() => new Pool('${name}', { inline: true })))
      console.log(await pool.run('twice', [1]), await pool.run('twice', [2], { key: 0 }));`;
    expect(await output({ [name]: text, 'main.mjs': main })).toBe('2 4\n2 4');
  });
});

describe('a job on the own thread', () => {
  test('starts after the call, without a worker, and lets the process exit', async () => {
    const main = `let threads = 0;
      process.on('worker', () => threads++);
      const pool = new Pool('jobs.mjs', { inline: true });
      await pool.ready();
      const job = pool.run('say');
      console.log('called');
      await job;
      console.log(threads);`;
    const files = { 'jobs.mjs': "export const say = () => console.log('ran');", 'main.mjs': main };
    expect(await output(files)).toBe('called\nran\n0');
  });

  test('gets a copy and gives a copy', async () => {
    const value = { list: [] };
    const result = await inlinePool({ size: 0 }).run('change', [value]);
    expect([value, result]).toEqual([{ list: [] }, { list: ['changed'] }]);
    expect(result).not.toBe(log[0]);
  });

  test('rejects with a copy of its error, and for what cannot be cloned', async () => {
    const pool = inlinePool({ size: 0 });
    const error = await rejection(pool.run('fail'));
    expect(error).toBeInstanceOf(RangeError);
    expect([error.code, error === log[0]]).toEqual(['E_BAD', false]);
    await expect(pool.run('echo', [() => {}])).rejects.toThrow('args[0] is a function');
  });

  test('goes by priority, and the event loop turns in between', async () => {
    const pool = inlinePool({ size: 0 });
    await pool.ready();
    const all = [0, 2, 1].map((priority) => pool.run('note', [priority], { priority }));
    void all[1].then(() => log.push('microtask'));
    setImmediate(() => log.push('immediate'));
    await Promise.all(all);
    expect(log).toEqual([2, 'microtask', 'immediate', 1, 0]);
  });

  test("starts with no store, and leaves the caller's alone", async () => {
    const pool = inlinePool({ size: 0 });
    const stores = jobs.storage.run('caller', async () => [await pool.run('store'), jobs.storage.getStore()]);
    expect(await stores).toEqual([undefined, 'caller']);
  });

  test('has the workerData that a worker has', async () => {
    const pool = inlinePool({ workerData: { a: new Map([[1, 2]]) } });
    for (const options of [{}, { key: 1 }])
      expect(await pool.run('data', [], options)).toEqual({ a: new Map([[1, 2]]) });
  });

  test('is counted in the stats, and published', async () => {
    const ends = [];
    const onEnd = (message) => message.pool === 'counted' && ends.push(message);
    subscribe('threadgate:job:end', onEnd);
    onTestFinished(() => unsubscribe('threadgate:job:end', onEnd));
    const pool = inlinePool({ size: 0, name: 'counted' });
    await Promise.allSettled([pool.run('echo'), pool.run('fail')]);
    expect(pool.stats).toMatchObject({ completed: 1, failed: 1, workers: 0, running: 0 });
    await pool.close();
    expect(ends.map(({ job }) => job)).toEqual(['echo', 'fail']);
  });
});

describe('always on a worker', () => {
  test('are a job with a timeout or a key, and runSync', async () => {
    const pool = inlinePool();
    expect(await pool.run('thread')).toBe(threadId);
    expect(await pool.run('thread', [], { timeout: 20_000 })).not.toBe(threadId);
    expect(await pool.run('thread', [], { key: 'a' })).not.toBe(threadId);
    expect(pool.runSync('thread')).not.toBe(threadId);
  });

  test('is a job that could block on what the own thread has yet to do', async () => {
    const channel = new Channel({ capacity: 1 });
    const job = inlinePool().run('produce', [channel, 5]);
    const received = [];
    for await (const n of channel) received.push(n);
    await job;
    expect(received).toEqual(range(5));
  });

  test('is every job, if workerData has such a primitive', async () => {
    expect(await inlinePool({ workerData: { deep: [new Barrier(2)] } }).run('thread')).not.toBe(threadId);
    expect(await inlinePool({ workerData: { deep: [new Mutex()] } }).run('thread')).toBe(threadId);
  });

  test.each([1, 'x'.repeat(1_000_000)])('and those that wait for one hold up no other: %#', async (value) => {
    const shared = words();
    const pool = inlinePool({ size: 1 });
    const timed = [
      ['meet', ['async', shared, 2]],
      ['echo', [value]],
      ['echo', [2]],
    ].map(([name, args]) => pool.run(name, args, { timeout: 20_000 }));
    expect(await pool.run('meet', ['async', shared, 2])).toBe(threadId);
    await Promise.all(timed);
  });

  test('but with size 0, a timeout and a key run here', async () => {
    const pool = inlinePool({ size: 0 });
    expect(await pool.run('thread', [], { key: 'a', timeout: 20_000 })).toBe(threadId);
    for (const name of ['obey', 'spinUntilAborted'])
      await expect(pool.run(name, [], { timeout: 5 })).rejects.toThrow(TimeoutError);
  });
});

describe('cancelling', () => {
  test('aborts the signal, and rejects once the job has settled', async () => {
    const pool = inlinePool({ size: 0 });
    const controller = new AbortController();
    const { job } = await started(pool, 'obey', { signal: controller.signal });
    controller.abort('enough');
    expect([await job, log]).toEqual(['enough', ['AbortError']]);
    expect(await pool.run('echo', [1])).toBe(1);
  });

  test('a job that does not settle stays pending', async () => {
    const controller = new AbortController();
    const { job } = await started(inlinePool({ size: 0 }), 'hang', { signal: controller.signal });
    controller.abort();
    expect([await isPending(job), log]).toEqual([true, ['AbortError']]);
  });

  test.each([
    ['terminate', (pool) => pool.terminate()],
    ['the timeout of close', (pool) => pool.close({ timeout: 5 })],
  ])('%s does not wait for it', async (_, end) => {
    const pool = inlinePool({ size: 0 });
    const { job } = await started(pool, 'hang');
    const waiting = rejection(pool.run('note', ['too late']));
    await end(pool);
    for (const error of [await job, await waiting]) expect(error).toBeInstanceOf(ClosedError);
    await isPending(job);
    expect(log).toEqual(['AbortError']);
  });
});

describe('jobs that wait for each other', () => {
  test.each(['async', 'blocking'])('all get a thread: %s', async (form) => {
    const shared = words();
    const pool = inlinePool({ size: 3 });
    const threads = await Promise.all(range(3).map(() => pool.run('meet', [form, shared, 3])));
    expect(new Set(threads).size).toBe(3);
    expect(threads).toContain(threadId);
  });

  test('at a Barrier', async () => {
    const barrier = new Barrier(3);
    expect(new Set(await inlinePool({ size: 3 }).map('meetAt', [barrier, barrier, barrier])).size).toBe(3);
  });

  test.skipIf(availableParallelism() < 2)('one that computes does not leave the next without a worker', async () => {
    const shared = words();
    const pool = inlinePool({ size: 1 });
    expect(new Set(await Promise.all(range(2).map(() => pool.run('meet', ['computing', shared, 2])))).size).toBe(2);
    expect(pool.stats.workers).toBe(1);
  });
});

describe('the own thread', () => {
  test('is in a broadcast and a teardown once it has loaded the module', async () => {
    const pool = inlinePool({ teardown: 'tearDown' });
    expect(await pool.broadcast('thread')).toEqual([]);
    await pool.run('echo');
    expect(await pool.broadcast('thread')).toEqual([threadId]);
    await pool.close();
    expect(log).toEqual(['torn down']);

    await inlinePool({ teardown: 'tearDown' }).close();
    expect(log).toEqual([]);
  });

  test('heeds the timeout of its share of a broadcast', async () => {
    const pool = inlinePool();
    await pool.ready();
    await expect(pool.broadcast('spinUntilAborted', [], { timeout: 5 })).rejects.toThrow(TimeoutError);
  });

  test('is not recycled', async () => {
    const pool = inlinePool({ size: 0, recycle: { jobs: 1 }, teardown: 'tearDown' });
    expect(await pool.map('echo', range(3))).toEqual(range(3));
    expect(log).toEqual([]);
  });

  test('runs jobsPerWorker async jobs at once', async () => {
    const shared = words();
    const pool = inlinePool({ size: 0, jobsPerWorker: 3 });
    expect(await Promise.all(range(3).map(() => pool.run('meet', ['async', shared, 3])))).toHaveLength(3);
  });

  test('goes on alone if no worker can start', async () => {
    const errors = [];
    const shared = words();
    let onError;
    const failed = new Promise((resolve) => {
      onError = resolve;
    });
    const pool = inlinePool({ onError: (error) => onError(errors.push(error)) }, fixture('throws-on-load.js'));
    const all = [pool.run('meet', ['async', shared, 2]), pool.run('thread')];
    await failed;
    await jobs.meet('async', shared, 2);
    expect(await Promise.all(all)).toEqual([threadId, threadId]);
    expect(errors[0]).toBeInstanceOf(WorkerCrashedError);
  });
});
