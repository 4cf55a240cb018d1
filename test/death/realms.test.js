import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { DeadlockError, Mutex } from 'threadgate';
import { expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { loadInNewRealm } from '../support/realm.js';
import { thread } from '../support/threads.js';

test('a thread that loads the library in 40 realms loses nothing when a worker ends, and recovers the dead', async () => {
  const listeners = process.listenerCount('worker');
  const all = times(40, () => new (loadInNewRealm().Semaphore)(2));
  for (const slots of all) slots.acquireSync();
  await once(new Worker('', { eval: true }), 'exit');
  await thread((_, all) => void all.map((slots) => slots.acquireSync()), all).exited;
  expect(all.map((slots) => slots.available)).toEqual(times(40, () => 1));
  expect(process.listenerCount('worker')).toBe(listeners);
});

test('two realms are one thread', () => {
  const mutex = new Mutex();
  mutex.lockSync();
  expect(() => loadInNewRealm().attach(structuredClone(mutex)).lockSync()).toThrow(DeadlockError);
});
