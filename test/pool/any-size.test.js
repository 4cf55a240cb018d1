import fc from 'fast-check';
import { waitWhile, waitWhileSync } from 'threadgate';
import { expect, test } from 'vitest';
import { difference } from '../codec/difference.js';
import { graphs, trees } from '../codec/helpers.js';
import { rounds } from '../support/rounds.js';
import { createPool, fixture, range } from './helpers.js';

class Point {
  x = 1;
}

/** Values that always take a message. */
const bulky = fc.constantFrom(new Uint8Array(200_000).fill(9), new ArrayBuffer(2, { maxByteLength: 8 }), new WeakMap());
/** Values that are not plain data, or are refused. */
const unusual = fc.constantFrom(
  () => new Proxy({ a: 1 }, {}),
  () => new Point(),
  () => Buffer.from('hello'),
  () => new Uint8Array([1, 2, 3, 4]).subarray(1, 3),
  () => Symbol('refused'),
  () => ({ deep: [() => {}] }),
);
const values = fc.oneof(
  trees,
  graphs,
  fc.tuple(trees, unusual).map(([tree, make]) => ({ tree, odd: make() })),
  bulky.map((part) => ({ isBulky: true, part })),
);

/** Around the sizes at which the bytes take another way: a loop or a native copy, the outbox, the queue, a message. */
const paddings = fc
  .tuple(fc.constantFrom(200, 4096, 131_072, 262_144, 1_000_000), fc.integer({ min: -200, max: 40 }))
  .map(([edge, offset]) => edge + offset);

/** What a job came to, without its padding. */
const outcomeOf = (job) =>
  job.then(
    ([value]) => ({ value }),
    (error) => ('value' in error ? { value: error.value } : { refused: error.message }),
  );

/** Starts jobs with `start` while the queue is full, and has the worker finish them while its outbox is full. */
async function whenFull(pool, start) {
  const words = new Int32Array(new SharedArrayBuffer(8));
  const others = [pool.run('block', [words])];
  await waitWhile(words, 0, (started) => started === 0);
  others.push(...range(9).map(() => pool.run('wrap', [0, 'x'.repeat(250_000), 100_000])));
  const jobs = start();
  Atomics.store(words, 1, 1);
  Atomics.notify(words, 1);
  await Promise.all(others);
  return jobs;
}

/** The same for the outbox alone, which only stays full while this thread does not look. The jobs must fit the queue. */
async function whenOutboxIsFull(pool, words, start) {
  const marks = Atomics.load(words, 0);
  const others = [...range(9).map(() => pool.run('makeText', [262_000]))];
  const jobs = start();
  others.push(pool.run('mark', [words]));
  waitWhileSync(words, 0, (count) => count === marks);
  await Promise.all(others);
  return jobs;
}

// It computes for a quarter of a minute on a machine that is not busy.
test('an outcome depends on the value alone, not on its size or on how full the areas are', {
  timeout: 120_000,
}, async () => {
  const pool = createPool({ size: 1 }, fixture('values.js'));
  const words = new Int32Array(new SharedArrayBuffer(4));
  for (let use = 0; use < 3; use++) await pool.run('mark', [words]);
  const property = fc.asyncProperty(values, paddings, async (value, size) => {
    const padding = 'x'.repeat(size);
    for (const job of ['wrap', 'throwWith']) {
      const run = (...rest) => outcomeOf(pool.run(job, [value, ...rest]));
      const padded = () => Promise.all([run('', 0), run('', size), run(padding, 0), run(padding, size)]);
      const expected = await run('', 0);
      const outcomes = [await padded(), await whenFull(pool, padded)];
      const small = () => Promise.all([run('', 0), run('', size)]);
      if (!value?.isBulky) outcomes.push(await whenOutboxIsFull(pool, words, small));
      for (const outcome of outcomes.flat()) expect(difference(outcome, expected)).toBeUndefined();
    }
  });
  await fc.assert(property, { seed: 11, numRuns: rounds(120) });
});

test('plain data comes back as structuredClone would copy it', async () => {
  const pool = createPool({ size: 1 }, fixture('values.js'));
  const property = fc.asyncProperty(fc.oneof(trees, graphs), async (value) => {
    expect(difference(await pool.run('echo', [value]), structuredClone(value))).toBeUndefined();
  });
  await fc.assert(property, { seed: 12, numRuns: rounds(2000) });
});
