// The manual's promises for keyed jobs and for runSync, in the cases that are nearest to their limits.
import { QueueFullError, Semaphore, TimeoutError, WorkerCrashedError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { range } from './helpers.js';
import { keyedPool, keyForEach, newGate } from './keyed.js';

/** It is too large for the shared queue, so its job goes to a free worker by message. */
const LARGE = 'x'.repeat(800_000);
/** A blocked thread's watchdog cannot fire, so each call has this one. */
const LIMIT = { timeout: 20_000 };

describe('the jobs of a key', () => {
  test.for([
    [LARGE, 1, 1],
    [LARGE, LARGE, 1],
    [1, LARGE, 1],
  ])('keep their order when their worker dies with the first on its way (%#)', async (values) => {
    const [pool, gate] = [keyedPool({ size: 1, onError() {} }), newGate()];
    await pool.run('dieAfterwards', [gate.words], { key: 'a' });
    await gate.blocked(1);
    const jobs = values.map((value) => pool.run('ordinal', [value], { key: 'a' }));
    gate.open();
    expect(await Promise.all(jobs)).toEqual([1, 2, 3]);
  });

  test('keep their order past the 1,024 that the shared queue holds, and through a crash', async () => {
    const pool = keyedPool({ size: 2 });
    const crash = pool.run('die', ['exit'], { key: 'a' }).catch((error) => error);
    const jobs = range(1030).map(() => pool.run('ordinal', [], { key: 'a' }));
    expect([await crash, await Promise.all(jobs)]).toEqual([expect.any(WorkerCrashedError), range(1031).slice(1)]);
  });

  test.for([1, LARGE])('go by the least difference in priority, and else by call (%#)', async (value) => {
    const [pool, gate] = [keyedPool({ size: 2 }), newGate()];
    void pool.run('block', [gate.words], { key: 'a' });
    await gate.blocked(1);
    const jobs = [0, 1, 0, -1, 1].map((priority) => pool.run('ordinal', [value], { key: 'a', priority }));
    gate.open();
    expect(await Promise.all(jobs)).toEqual([3, 1, 4, 5, 2]);
  });

  test.for([
    [0, -0],
    ['', ''],
    [2 ** 53, 2 ** 53],
  ])('have one worker while others are free, for keys at the edges too (%#)', async ([key, equal]) => {
    const [pool, gate] = [keyedPool({ size: 3 }), newGate()];
    await keyForEach(pool);
    const first = pool.run('block', [gate.words], { key });
    await gate.blocked(1);
    const second = pool.run('id', [], { key: equal });
    // A later job goes past it, on a free worker.
    await pool.run('open', [gate.words]);
    expect(await second).toBe(await first);
  });

  test("bring their primitives to their worker's replacement", async () => {
    const [pool, gate, slots] = [keyedPool({ size: 1, onError() {} }), newGate(), new Semaphore(3)];
    for (const _ of range(2)) await pool.run('available', [slots], { key: 'a' });
    await pool.run('dieAfterwards', [gate.words], { key: 'a' });
    await gate.blocked(1);
    const job = pool.run('available', [slots], { key: 'a' });
    gate.open();
    expect(await job).toBe(3);
  });
});

describe('runSync', () => {
  test('lets each of the other jobs time out at its own time', async () => {
    const [pool, gate] = [keyedPool({ size: 2, grace: Infinity }), newGate()];
    const [first, second] = await keyForEach(pool);
    const jobs = [
      pool.run('obeyAfter', [gate.words], { key: first, timeout: 200 }),
      pool.run('obeyAfter', [gate.words], { key: second, timeout: 400 }),
    ].map((job) => job.catch((error) => error));
    await gate.blocked(2);
    expect(pool.runSync('echo', [1], { key: second, ...LIMIT })).toBe(1);
    expect(await Promise.all(jobs)).toEqual([expect.any(TimeoutError), expect.any(TimeoutError)]);
  });

  test('lets another job time out while its own is running', async () => {
    const [pool, gate, slots] = [keyedPool({ size: 2, grace: Infinity }), newGate(), new Semaphore(1)];
    await keyForEach(pool);
    const holder = pool.run('obeyAfter', [gate.words, slots], { timeout: 300 }).catch((error) => error);
    await gate.blocked(1);
    expect(pool.runSync('pass', [slots], LIMIT)).toBe(true);
    expect(await holder).toBeInstanceOf(TimeoutError);
  });

  test('takes the room of a job whose queueTimeout has passed while the thread was busy', async () => {
    const [pool, gate] = [keyedPool({ size: 1, maxQueue: 1 }), newGate()];
    const first = pool.run('block', [gate.words]);
    await gate.blocked(1);
    const late = pool.run('echo', [1], { queueTimeout: 5 }).catch((error) => error);
    Atomics.wait(gate.words, 1, 0, 10);
    // It is accepted, and then times out behind the blocked job.
    expect(() => pool.runSync('echo', [2], { timeout: 0 })).toThrow(TimeoutError);
    gate.open();
    expect(await late).toBeInstanceOf(TimeoutError);
    await first;
  });

  test('never times out early, and the job that it gives up does not start', async () => {
    const [pool, gate] = [keyedPool({ size: 1 }), newGate()];
    void pool.run('block', [gate.words]);
    await gate.blocked(1);
    for (const timeout of [0, 0.5, 30]) {
      const start = performance.now();
      expect(() => pool.runSync('ordinal', [], { timeout })).toThrow(TimeoutError);
      expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
    }
    gate.open();
    expect(pool.runSync('ordinal', [], LIMIT)).toBe(1);
  });

  test('takes the last room under maxQueue, which ended jobs leave before their promises settle', async () => {
    const [pool, gate] = [keyedPool({ size: 1, maxQueue: 1 }), newGate()];
    const jobs = [pool.run('block', [gate.words]), pool.run('ordinal')];
    await gate.blocked(1);
    expect(() => pool.runSync('ordinal', [], LIMIT)).toThrow(QueueFullError);
    gate.open();
    await jobs[0];
    jobs.push(pool.runSync('ordinal', [], LIMIT), pool.run('ordinal'), pool.runSync('ordinal', [], LIMIT));
    expect(await Promise.all(jobs.slice(1))).toEqual([1, 2, 3, 4]);
  });

  test('goes by its priority and its key among the jobs that wait', () => {
    const pool = keyedPool({ size: 1 });
    const earlier = range(3).map(() => pool.run('ordinal', [], { key: 'a' }));
    expect(pool.runSync('ordinal', [], { key: 'a', priority: -1, ...LIMIT })).toBe(4);
    return expect(Promise.all(earlier)).resolves.toEqual([1, 2, 3]);
  });
});
