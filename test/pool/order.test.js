// The order in which jobs start while their worker loads, whichever way each of them travels.
import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import { Mutex, QueueFullError, waitWhile, waitWhileSync } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { rounds } from '../support/rounds.js';
import { createPool, fixture, range, rejection } from './helpers.js';
import { keyedPool, newGate } from './keyed.js';

const moved = (value) => [value, [value]];

/** Each makes an argument, and the list of what to transfer. */
const WAYS = {
  small: () => ['x'],
  text: () => ['x'.repeat(3_000_000)],
  buffer: () => [new Uint8Array(200_000)],
  blob: () => [new Blob(['x'])],
  primitive: () => [new Mutex()],
  transfer: () => moved(new ArrayBuffer(200_000)),
  'large transfer': () => moved(new ArrayBuffer(17_000_000)),
  port: () => moved(new MessageChannel().port1),
};

/** A pool whose workers load only once the gate is open. */
function loadingPool(options) {
  const gate = newGate();
  return { gate, pool: createPool({ size: 1, workerData: gate.words, ...options }, fixture('ordered.js')) };
}

async function expectOrder(calls) {
  const { gate, pool } = loadingPool();
  const jobs = calls.map(({ way, ...options }) => {
    const [value, transfer] = WAYS[way]();
    return pool.run('ordinal', [value], { ...options, transfer });
  });
  gate.open();
  const starts = await Promise.all(jobs);
  await pool.terminate();
  const sorted = (compare) => range(calls.length).sort(compare);
  expect(sorted((a, b) => starts[a] - starts[b])).toEqual(sorted((a, b) => calls[b].priority - calls[a].priority));
}

describe('while the only worker loads', () => {
  test.for(Object.keys(WAYS))('a job with a %s is overtaken by one of higher priority', async (way) => {
    for (const key of [undefined, 'a']) {
      await expectOrder([
        { way, priority: 0 },
        { way: 'small', priority: 0 },
        { way: 'small', priority: 9, key },
      ]);
    }
  });

  test.for(Object.keys(WAYS))('a job with a key and a %s keeps its turn between others', async (way) => {
    for (const priorities of [
      [9, 5, 0],
      [0, 0, 0],
    ])
      await expectOrder(
        [{ way: 'small' }, { way, key: 'a' }, { way: 'small' }].map((call, at) => ({
          ...call,
          priority: priorities[at],
        })),
      );
  });

  test('any mix of jobs starts by priority, and then in the order of the calls', async () => {
    const call = fc.record({
      way: fc.constantFrom(...Object.keys(WAYS)),
      priority: fc.nat(3),
      key: fc.constantFrom(undefined, undefined, 'a'),
    });
    await fc.assert(fc.asyncProperty(fc.array(call, { minLength: 2, maxLength: 7 }), expectOrder), {
      seed: 25,
      numRuns: rounds(60),
    });
  }, 120_000);

  test('a port that was overtaken still works, although its first worker is recycled', async () => {
    const { gate, pool } = loadingPool({ recycle: { jobs: 1 } });
    const { port1, port2 } = new MessageChannel();
    const jobs = [pool.run('greet', [port1], { transfer: [port1] }), pool.run('ordinal', [], { priority: 1 })];
    gate.open();
    expect(await once(port2, 'message')).toEqual(['hello']);
    await Promise.all(jobs);
  });

  test('a port that was overtaken is closed if its job is cancelled', async () => {
    const { gate, pool } = loadingPool();
    const [{ port1, port2 }, controller] = [new MessageChannel(), new AbortController()];
    const job = pool.run('greet', [port1], { transfer: [port1], signal: controller.signal });
    const urgent = pool.run('ordinal', [], { priority: 1 });
    controller.abort('cancelled');
    gate.open();
    port2.on('message', () => {});
    expect(await Promise.all([rejection(job), urgent, once(port2, 'close').then(() => 'closed')])).toEqual([
      'cancelled',
      1,
      'closed',
    ]);
  });

  test('a job whose port was overtaken fails if the worker dies with it', async () => {
    const { gate, pool } = loadingPool({ onError() {} });
    const { port1 } = new MessageChannel();
    const job = rejection(pool.run('greet', [port1], { transfer: [port1] }));
    const urgent = pool.run('ordinal', [], { priority: 1 });
    gate.words[0] = 1;
    gate.open();
    expect([(await job).name, await urgent]).toEqual(['WorkerCrashedError', 1]);
  });
});

test('a port that a slow worker was sent keeps no job from another worker', async () => {
  const gate = newGate();
  const source = `data:text/javascript,import { workerData } from 'node:worker_threads';
    if (Atomics.add(workerData, 0, 1) === 0) Atomics.notify(workerData, 0), Atomics.wait(workerData, 1, 0);
    export const job = () => 1;`;
  const pool = createPool({ size: 2, workerData: gate.words }, source);
  const { port1 } = new MessageChannel();
  const slow = pool.run('job', [port1], { transfer: [port1] });
  await waitWhile(gate.words, 0, (loading) => loading === 0);
  expect(await Promise.all([1, 1, 0].map((priority) => pool.run('job', [], { priority })))).toEqual([1, 1, 1]);
  gate.open();
  await slow;
});

describe('runSync on a full queue', () => {
  const LIMIT = { timeout: 20_000 };

  /** Calls until the queue has room, which nothing announces to a thread that never yields. */
  function runOnceThereIsRoom(pool) {
    for (const deadline = performance.now() + LIMIT.timeout; ; ) {
      try {
        return pool.runSync('echo', ['ran'], LIMIT);
      } catch (error) {
        if (!(error instanceof QueueFullError) || performance.now() > deadline) throw error;
      }
    }
  }

  test.for([
    ['returned', 'echo', [1]],
    ['returned a result that needs a message', 'text', [3_000_000]],
    ['crashed', 'die', ['exit']],
    ['timed out', 'obey', [], { timeout: 10 }],
    ['reported much', 'report', [5000], { onReport() {} }],
  ])('runs once the job in its way has %s', async ([, name, args, options]) => {
    const pool = keyedPool({ size: 1, maxQueue: 0 });
    const job = pool.run(name, args, options).catch(() => {});
    expect(runOnceThereIsRoom(pool)).toBe('ran');
    await job;
  });

  test('is refused while that job runs', async () => {
    const [pool, gate] = [keyedPool({ size: 1, maxQueue: 0 }), newGate()];
    const job = pool.run('block', [gate.words]);
    waitWhileSync(gate.words, 0, (started) => started === 0, LIMIT);
    expect(() => pool.runSync('echo', [1], LIMIT)).toThrow(QueueFullError);
    gate.open();
    await job;
  });
});
