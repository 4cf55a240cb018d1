import { availableParallelism } from 'node:os';
import { Barrier, Mutex, RwLock, Semaphore } from 'threadgate';
import { expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const THREADS = Math.min(availableParallelism() + 4, 20);
const ROUNDS = rounds(3000);

/** Adds the weight of each entry to `inside` for as long as it lasts, and returns the most that it saw there. */
async function hammer(_, { lock, entries, inside, start, index, total }) {
  let peak = 0;
  let entered = 0;
  const lane = async (suffix, count) => {
    for (let round = 0; round < count; round++) {
      const { method, weight, options } = entries[(round + index) % entries.length];
      // Every so often the wait may fail, which must leave nothing behind.
      const timeout = round % 7 === 0 ? 0.05 : undefined;
      let held;
      try {
        held = await lock[method + suffix]({ ...options, timeout });
      } catch (error) {
        if (error.name !== 'TimeoutError') throw error;
        continue;
      }
      peak = Math.max(peak, Atomics.add(inside, 0, weight) + weight);
      // Giving up the core while inside is what makes the others queue.
      if (++entered % 200 === 0) Atomics.wait(inside, 1, 0, 0.2);
      Atomics.sub(inside, 0, weight);
      held[Symbol.dispose]();
    }
  };
  await start.wait();
  await (index % 2 ? lane('Sync', total) : Promise.all([1, 2, 3].map(() => lane('', total / 3))));
  return { peak, entered };
}

const permits = (weight) => ({ method: 'acquire', weight, options: { weight } });
const reading = { method: 'read', weight: 1 };

test.each([
  ['Mutex', new Mutex(), 1, [{ method: 'lock', weight: 1 }], (mutex) => mutex.tryLock()],
  ['Semaphore', new Semaphore(3), 3, [1, 1, 2, 3].map(permits), (slots) => slots.tryAcquire({ weight: 3 })],
  ['RwLock', new RwLock(), 100, [reading, reading, { method: 'write', weight: 100 }], (lock) => lock.tryWrite()],
])('%s keeps its cap under more threads than cores, async and blocking', async (_, lock, cap, entries, takeAll) => {
  const data = { lock, entries, inside: new Int32Array(new SharedArrayBuffer(8)), start: new Barrier(THREADS) };
  const results = await Promise.all(
    times(THREADS, (index) => thread(hammer, { ...data, index, total: ROUNDS }).result),
  );
  for (const { peak, entered } of results) {
    expect(peak).toBe(cap);
    expect(entered).toBeGreaterThan(ROUNDS * 0.85);
  }
  expect(takeAll(lock)).toBeDefined();
});
