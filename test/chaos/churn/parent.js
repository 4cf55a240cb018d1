// One side of churn.js: starts the threads, a few at a time, and reports how much this process grew.
import assert from 'node:assert/strict';
import { Worker } from 'node:worker_threads';
import { settledMemory } from '../../support/heap.js';

const WAYS = ['release', 'terminate', 'release', 'process.exit', 'uncaught error', 'just ending'];
const AT_ONCE = 3;
const total = Number(process.argv[3]);
const library = process.argv[2] === 'library' ? await import('../../support/holds.js') : undefined;

/** Each chain of threads passes one set of primitives on, so that every thread needs what the last one died with. */
async function chain(things, count) {
  for (let at = 0; at < count; at++) {
    const way = WAYS[at % WAYS.length];
    const worker = new Worker(new URL('./child.js', import.meta.url), { workerData: { things, way } });
    worker.on('message', () => way === 'terminate' && worker.terminate());
    worker.on('error', (error) => assert.equal(error.message, 'a planned death'));
    const watchdog = setTimeout(() => assert.fail(`a thread that was to end by ${way} hangs`), 60_000);
    await new Promise((resolve) => worker.on('exit', resolve));
    clearTimeout(watchdog);
  }
}

const sets = Array.from({ length: AT_ONCE }, () => library?.createAll());

async function memoryAfter(threads) {
  await Promise.all(sets.map((things) => chain(things, Math.ceil(threads / AT_ONCE))));
  return settledMemory();
}

const before = await memoryAfter(total / 5);
const after = await memoryAfter(total - total / 5);
if (library) assert.deepEqual(sets.flatMap(library.stillHeld), []);
process.send(Object.fromEntries(Object.keys(after).map((measure) => [measure, after[measure] - before[measure]])));
