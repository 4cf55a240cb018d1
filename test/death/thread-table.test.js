// From the source, where a table and an identity stand for a thread.
import { expect, test } from 'vitest';
import { MAX_NESTING, MAX_THREADS, ThreadTable } from '../../src/sync/threads/thread-table.ts';
import { times } from '../support/promises.js';

function newProcess() {
  const buffer = ThreadTable.allocate(1);
  return (key, lineage = []) => new ThreadTable(buffer, { key, lineage });
}

test('1,280 threads can live at once, one more gets a clear error, and a death makes room', () => {
  const threadWith = newProcess();
  const threads = times(1280, (at) => threadWith(at + 1));
  const ids = threads.map((thread) => thread.me());
  expect(new Set(ids).size).toBe(MAX_THREADS);

  const extra = threadWith(5000);
  expect(() => extra.me()).toThrow(new RangeError("at most 1280 live threads can use threadgate's primitives at once"));
  threads[0].markFamilyDead(700);
  expect(extra.isDead(extra.me())).toBe(false);
  expect(ids.filter((id) => extra.isDead(id))).toEqual([ids[699]]);
});

test('there is no limit over time, and a thread in a used slot does not revive the dead', () => {
  const threadWith = newProcess();
  const main = threadWith(1);
  const ids = [main.me()];
  for (let key = 2; key < 5 * MAX_THREADS; key++) {
    if (key > 2) main.markFamilyDead(key - 1);
    ids.push(threadWith(key).me());
  }
  expect(ids.filter((id) => !main.isDead(id))).toEqual([ids[0], ids.at(-1)]);
});

test('workers nest 29 deep, and deeper is a clear error', () => {
  const threadWith = newProcess();
  const lineage = (depth) => times(depth, (at) => [at + 1, 1]).flat();
  const deepest = threadWith(100, lineage(29));
  const id = deepest.me();
  expect(() => threadWith(101, lineage(MAX_NESTING + 1)).me()).toThrow(/nested at most 29 deep/);
  threadWith(1).markFamilyDead(29);
  expect(deepest.isDead(id)).toBe(true);
});
