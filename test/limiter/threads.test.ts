import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ClosedError, createLimiter, Semaphore } from 'threadgate';
import { expect, onTestFinished, test } from 'vitest';
import { flush, reasonOf } from './helpers.js';

function startWorker(workerData: object): Worker {
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData });
  onTestFinished(async () => void (await worker.terminate()));
  return worker;
}

test('limiters on four threads share one cap, and each thread exits by itself', async () => {
  const shared = { slots: new Semaphore(4), start: new Semaphore(0), inside: new Int32Array(new SharedArrayBuffer(4)) };
  const workers = [1, 2, 3, 4].map(() => startWorker({ role: 'work', ...shared }));
  const fromAll = async (event: string): Promise<unknown[]> =>
    (await Promise.all(workers.map((worker) => once(worker, event)))).flat();
  await fromAll('message');
  const ends = Promise.all([fromAll('message'), fromAll('exit')]);
  shared.start.addPermits(4);
  const [peaks, codes] = await ends;
  expect(Math.max(...(peaks as number[]))).toBeLessThanOrEqual(4);
  expect([codes, shared.slots.available]).toEqual([[0, 0, 0, 0], 4]);
});

test("a killed thread's permits go to the limiter that waits", async () => {
  const slots = new Semaphore(2);
  const worker = startWorker({ role: 'hold', slots });
  await once(worker, 'message');
  const limit = createLimiter(slots);
  const task = limit.run(() => 'ran', { weight: 2 });
  await flush();
  expect(limit.pendingCount).toBe(1);
  await worker.terminate();
  expect([await task, slots.available]).toEqual(['ran', 2]);
});

test('an abort in the same tick as a release loses no permit', async () => {
  const slots = new Semaphore(1);
  const limit = createLimiter(slots);
  const permit = await slots.acquire();
  const controller = new AbortController();
  const task = reasonOf(limit.run(() => {}, { signal: controller.signal }));
  permit.release();
  controller.abort('stop');
  expect([await task, await limit(() => 'ran'), slots.available]).toEqual(['stop', 'ran', 1]);
});

test('closing the semaphore rejects every task that waits', async () => {
  const slots = new Semaphore(0);
  const limit = createLimiter(slots);
  const all = Promise.all([1, 2, 1].map((weight) => reasonOf(limit.run(() => {}, { weight }))));
  slots.close();
  for (const error of await all) expect(error).toBeInstanceOf(ClosedError);
});

test('a task above the total waits for addPermits, and alone', async () => {
  const slots = new Semaphore(2);
  const limit = createLimiter(slots);
  const heavy = limit.run(() => 'heavy', { weight: 3 });
  expect(await limit(() => 'light')).toBe('light');
  slots.addPermits(1);
  expect([await heavy, slots.available]).toEqual(['heavy', 3]);
});

test('a clone that was not attached is refused with the remedy', () => {
  const clone = structuredClone(new Semaphore(1));
  expect(() => createLimiter(clone)).toThrow(/permits .* attach\(\)/);
  expect(() => createLimiter({ permits: clone })).toThrow(/permits .* attach\(\)/);
});
