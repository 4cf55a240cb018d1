import { Barrier, waitWhileSync } from 'threadgate';
import { expect, test } from 'vitest';
import { rounds } from '../support/rounds.js';
import { createPool, range, warmPool } from './helpers.js';

test('as many jobs as workers meet at a Barrier, after a burst of tiny jobs in the same tick', async () => {
  const pool = createPool({ size: 4 });
  const barrier = new Barrier(4);
  const tiny = range(1000).map((n) => pool.run('double', [n]));
  const leaders = await Promise.all(range(4).map(() => pool.run('meet', [barrier])));
  expect(leaders.filter(Boolean)).toHaveLength(1);
  expect(await Promise.all(tiny)).toEqual(range(1000).map((n) => n * 2));
});

test('jobs that wait for each other land on different workers, whichever way each travels', async () => {
  const { pool, words } = await warmPool(4);
  const large = 'x'.repeat(3000);
  for (let round = 0; round < rounds(200); round++) {
    Atomics.store(words, 0, 0);
    const tiny = range(round * 3).map((n) => pool.run('double', [n]));
    const jobs = range(4).map((n) => pool.run('gather', [4, (round >> n) & 1 ? large : '']));
    expect(new Set(await Promise.all(jobs)).size).toBe(4);
    await Promise.all(tiny);
  }
});

test('tiny jobs finish around a slow one, those before it on its worker too', async () => {
  const { pool, open } = await warmPool(2);
  const before = range(500).map((n) => pool.run('double', [n]));
  const slow = pool.run('block');
  const after = range(500).map((n) => pool.run('double', [n]));
  await Promise.all([...before, ...after]);
  expect(pool.stats).toMatchObject({ queued: 0, running: 1 });
  open();
  await slow;
});

test.each([
  ['the board', ''],
  ['messages', 'x'.repeat(3000)],
])('by %s, higher priority goes first and equal priority in order', async (_, padding) => {
  const { pool, blocked, open } = await warmPool(1);
  const holder = pool.run('block');
  await blocked(1);
  const priorities = range(700).map((n) => (n < 300 ? 0 : ((n * 7) % 5) - 2));
  const jobs = priorities.map((priority, n) => pool.run('count', [2, n % 3 ? '' : padding], { priority }));
  open();
  await holder;
  const starts = await Promise.all(jobs);
  const order = range(700).sort((a, b) => starts[a] - starts[b]);
  expect(order).toEqual(range(700).sort((a, b) => priorities[b] - priorities[a]));
});

test('a worker runs one job at a time, async ones too', async () => {
  const pool = createPool({ size: 2 });
  expect(new Set(await Promise.all(range(300).map(() => pool.run('overlap'))))).toEqual(new Set([1]));
});

test("a worker's event loop turns between any two jobs", async () => {
  const pool = createPool({ size: 1 });
  const jobs = range(2000).map((n) => pool.run('hasTurned', n % 5 ? [] : ['x'.repeat(3000)]));
  expect(new Set(await Promise.all(jobs))).toEqual(new Set([true]));
});

test('jobs start while the thread that submitted them is blocked', async () => {
  const pool = createPool({ size: 1 });
  const words = new Int32Array(new SharedArrayBuffer(16));
  const jobs = [pool.run('share', [words, new Barrier(1)]), ...range(10).map(() => pool.run('count', [2]))];
  expect(waitWhileSync(words, 2, (started) => started < 10, { timeout: 20_000 })).toBe(10);
  await Promise.all(jobs);
});

test('no wake-up is lost between jobs that come one at a time, at every pace', async () => {
  const pool = createPool({ size: 3 });
  for (let n = 0; n < rounds(5000); n++) {
    expect(await pool.run('double', [n])).toBe(n * 2);
    // Sweeps the gap across the moment at which a worker goes to sleep.
    for (const until = performance.now() + (n % 250) / 1000; performance.now() < until; );
  }
});

test("a worker's timers fire amid an unbroken run of tiny jobs", async () => {
  const pool = createPool({ size: 1 });
  const ticks = await Promise.all(range(20_000).map(() => pool.run('ticksSoFar')));
  expect(ticks.at(-1)).toBeGreaterThan(2);
});
