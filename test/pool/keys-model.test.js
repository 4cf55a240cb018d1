// Random programs of keyed jobs and broadcasts, against a model of the order in which they start.
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { Pool } from 'threadgate';
import { expect, test } from 'vitest';
import { rounds } from '../support/rounds.js';
import { JOBS, keyedPool, keyForEach, newGate } from './keyed.js';

const call = fc.record({
  key: fc.constantFrom('a', 'b', 'c', 7, undefined),
  priority: fc.constantFrom(0, 0, 0, 1, -1),
  fate: fc.oneof({ arbitrary: fc.constantFrom('quick', 'quick', 'slow'), weight: 20 }, fc.constant('crash')),
  isLarge: fc.nat(7).map((n) => n === 0),
  isCancelled: fc.nat(7).map((n) => n === 0),
});
const batch = fc.record({ calls: fc.array(call, { maxLength: 25 }), broadcasts: fc.boolean(), idles: fc.boolean() });
const settings = fc.record({
  size: fc.integer({ min: 1, max: 3 }),
  recycle: fc.constantFrom(undefined, { jobs: 30 }),
  idleTimeout: fc.constantFrom(Infinity, 5),
});

const BROADCAST = -1;
const LARGE = 'x'.repeat(800_000);

/** Blocks every worker, so that a batch waits as a whole. Resolves to their thread ids, to come. */
async function blockAll(pool, keys, gate) {
  const blockers = keys.map((key) => pool.run('block', [gate.words], { key }));
  await gate.blocked(keys.length);
  return blockers;
}

async function runBatch(pool, { calls, broadcasts, idles }, keys, history) {
  if (idles) await setTimeout(10);
  const [gate, log] = [newGate(), new Int32Array(new SharedArrayBuffer(1024))];
  const blockers = await blockAll(pool, keys, gate);
  const controller = new AbortController();
  const jobs = calls.map(({ key, priority, fate, isLarge, isCancelled }, number) => {
    const signal = isCancelled ? controller.signal : undefined;
    return pool.run('step', [log, number, fate, isLarge && LARGE], { key, priority, signal });
  });
  const broadcast = broadcasts ? pool.broadcast('step', [log, BROADCAST]) : [];
  controller.abort('cancelled');
  gate.open();
  const outcomes = await Promise.allSettled(jobs);
  const [threads, reached] = [await Promise.all(blockers), await broadcast];
  const starts = Array.from({ length: log[0] }, (_, at) => ({ number: log[1 + 2 * at], thread: log[2 + 2 * at] }));

  const kinds = calls.map(({ isCancelled, fate }) =>
    isCancelled ? 'cancelled' : fate === 'crash' ? 'WorkerCrashedError' : 'done',
  );
  expect(outcomes.map(({ status, reason }) => (status === 'fulfilled' ? 'done' : (reason.name ?? reason)))).toEqual(
    kinds,
  );

  const model = calls
    .map((each, number) => ({ ...each, number }))
    .filter(({ isCancelled }) => !isCancelled)
    .sort((a, b) => b.priority - a.priority);
  const started = starts.filter(({ number }) => number !== BROADCAST);
  const numbers = (list) => list.map(({ number }) => number);
  expect(numbers(started).sort()).toEqual(numbers(model).sort());
  for (const key of ['a', 'b', 'c', 7]) {
    const ofKey = started.filter(({ number }) => calls[number].key === key);
    expect(numbers(ofKey)).toEqual(numbers(model.filter((each) => each.key === key)));
  }

  // A key moves only when its worker has ended, so that one never starts anything again.
  for (const { number, thread } of starts) {
    expect(history.left.has(thread)).toBe(false);
    const key = calls[number]?.key;
    if (key === undefined) continue;
    if ((history.threads.get(key) ?? thread) !== thread) history.left.add(history.threads.get(key));
    history.threads.set(key, thread);
  }

  expect(
    starts
      .filter(({ number }) => number === BROADCAST)
      .map(({ thread }) => thread)
      .sort(),
  ).toEqual(reached.toSorted());
  for (const thread of broadcasts ? threads : []) {
    // It is the worker's first job, or that was recycled and has run no other.
    const first = starts.find((each) => each.thread === thread);
    expect(first?.number).toBe(reached.includes(thread) ? BROADCAST : undefined);
  }
  expect(reached.filter((thread) => !threads.includes(thread))).toEqual([]);
}

test('keys and broadcasts follow the model through cancellations, recycling, idle ends and crashes', async () => {
  const keysBySize = await Promise.all([1, 2, 3].map((size) => keyForEach(keyedPool({ size }))));
  const property = fc.asyncProperty(
    settings,
    fc.array(batch, { minLength: 2, maxLength: 5 }),
    async (options, batches) => {
      const pool = new Pool(JOBS, options);
      try {
        const keys = keysBySize[options.size - 1];
        const history = { threads: new Map(), left: new Set() };
        for (const each of batches) await runBatch(pool, each, keys, history);
      } finally {
        await pool.terminate();
      }
    },
  );
  await fc.assert(property, { seed: 20, numRuns: rounds(40) });
}, 120_000);
