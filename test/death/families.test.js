import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { waitWhile, watchWorker } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { newGate } from '../support/gate.js';
import { createAll, holds, onAll, stillHeld } from '../support/holds.js';
import { program } from '../support/programs.js';

const programs = new URL('./programs/', import.meta.url);

async function start(file, workerData) {
  const worker = new Worker(new URL(file, programs), { workerData });
  onTestFinished(() => worker.terminate());
  await once(worker, 'message');
  return worker;
}

describe.each([
  ['loads', true],
  ['never loads', false],
])('under a middle worker that %s the library', (_, loadsLibrary) => {
  const startFamily = async () => {
    const things = createAll();
    return { things, middle: await start('middle.js', { things, loadsLibrary }) };
  };

  test('a holder dies with the middle worker, and its cousin lives', async () => {
    const [terminated, exiting] = await Promise.all([startFamily(), startFamily()]);
    await terminated.middle.terminate();
    expect(stillHeld(terminated.things)).toEqual([]);
    expect(stillHeld(exiting.things)).toEqual(Object.keys(holds));
    exiting.middle.postMessage('exit');
    await once(exiting.middle, 'exit');
    expect(stillHeld(exiting.things)).toEqual([]);
  });

  // Only the thread that started a worker learns that it was terminated, so that thread needs the library.
  const order = loadsLibrary ? 'terminate child' : 'make child exit';
  test(`a holder dies alone: ${order}`, async () => {
    const { things, middle } = await startFamily();
    middle.postMessage(order);
    await once(middle, 'message');
    expect(stillHeld(things)).toEqual([]);
  });
});

test.each(['terminate', 'process.exit'])('a piscina job that dies by %s needs no call from the user', async (way) => {
  const pool = new Piscina({ filename: new URL('piscina-job.js', programs).href, minThreads: 0, maxThreads: 1 });
  onTestFinished(() => pool.destroy());
  const [things, gate, stop] = [createAll(), newGate(), new AbortController()];
  const job = pool.run({ things, gate, way }, { signal: stop.signal }).catch((error) => error.message);
  await waitWhile(gate, 0, (isOpen) => !isOpen);
  if (way === 'terminate') stop.abort();
  expect(await job).toMatch(/aborted|exited/);
  await Promise.all(onAll(things, 'need'));
  expect(things.permits.available).toBe(3);
});

test.each([
  ['by watchWorker when it is terminated', 'watched'],
  ['with no call when it exits', 'unwatched'],
])('a worker that predates the library is recovered %s', async (_, mode) => {
  expect(await program(new URL('early-worker.js', programs), mode)).toEqual({ code: 0, stdout: '[]\n', stderr: '' });
});

test('watchWorker is harmless on a watched worker, and refuses what is no worker', async () => {
  const things = createAll();
  const worker = await start('holder.js', things);
  watchWorker(worker);
  await worker.terminate();
  watchWorker(worker);
  expect(things.permits.available).toBe(3);
  expect(() => watchWorker({ terminate() {} })).toThrow(/worker must be a Worker/);
});
