import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { Semaphore } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { blockAt, newGate } from '../support/gate.js';
import { LIES } from '../support/mock-fs.cjs';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';

const mockFs = fileURLToPath(new URL('../support/mock-fs.cjs', import.meta.url));

/** Runs `code` on a worker that has `slots`, and whose `fs` tells `lie` from before its import or from after it. */
function mocked(lie, isEarly, slots, code) {
  const start = `const { parentPort, workerData: { lie, isEarly, mockFs, clone } } = require('node:worker_threads');
    const tell = require(mockFs).spyOnFs();
    if (isEarly) tell(lie);
    const slots = require('threadgate').attach(clone);
    tell(lie);
    const take = (timeout) => { try { return !!slots.acquireSync({ timeout }); } catch ({ name }) { return name; } };`;
  const worker = new Worker(start + code, { eval: true, workerData: { lie, isEarly, mockFs, clone: slots } });
  onTestFinished(() => worker.terminate());
  return once(worker, 'message').then(([message]) => message);
}

describe.runIf(hasProof).each(LIES)('with a file system in which %s', (lie) => {
  test('no thread takes the permit of a live one, nor loses its own', async () => {
    const slots = new Semaphore(2);
    const hold = 'parentPort.postMessage(take(0)); setInterval(() => {}, 1000);';
    expect(await Promise.all([mocked(lie, true, slots, hold), mocked(lie, false, slots, hold)])).toEqual([true, true]);
    const tries = [true, false].map((isEarly) => mocked(lie, isEarly, slots, 'parentPort.postMessage(take(150));'));
    const outcomes = await Promise.all([...tries, slots.acquire({ timeout: 150 }).catch(({ name }) => name)]);
    expect(outcomes).toEqual(Array(3).fill('TimeoutError'));
  });
});

test.runIf(hasProof)('a thread that loaded the library without a file system still learns of a death', () => {
  const [slots, gate, recovered] = [new Semaphore(1), newGate(), newGate()];
  const holder = thread(
    ({ openGate, hang }, { slots, gate }) => {
      slots.acquireSync();
      openGate(gate);
      hang();
    },
    { slots, gate },
  );
  blockAt(gate);
  holder.worker.terminate();
  const take = 'slots[0].acquireSync(); Atomics.store(slots[1], 0, 1); Atomics.notify(slots[1], 0);';
  mocked('nothing exists', true, [slots, recovered], take);
  // Blocked like this, this thread hears no 'exit' and takes no look at the holder.
  expect(Atomics.wait(recovered, 0, 0, 20_000)).not.toBe('timed-out');
});
