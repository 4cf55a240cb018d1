// Deaths that only the operating system can tell of.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Semaphore } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { smallHeap } from '../support/dying.js';
import { blockAt, newGate } from '../support/gate.js';
import { createAll, holds, onAll, stillHeld } from '../support/holds.js';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';

test.runIf(process.platform === 'linux')('the proof is off exactly when this run switches it off', async () => {
  const onWorker = thread(({ require }) => require('node:fs').readlinkSync.name).result;
  expect([hasProof, (await onWorker) === 'readlinkSync']).toEqual(Array(2).fill(import.meta.env.MODE !== 'hooks'));
});

describe.runIf(hasProof)('with the proof', () => {
  const holder = (things, way) => {
    const gate = newGate();
    const body = async ({ onAll, openGate, deaths }, { things, gate, way }) => {
      onAll(things, 'take');
      openGate(gate);
      await deaths[way]();
    };
    const { worker } = thread(body, { things, gate, way }, smallHeap);
    blockAt(gate);
    if (way === 'terminate') worker.terminate();
  };

  describe.each(['terminate', 'exhausted heap'])('death by %s while this thread is blocked', (way) => {
    test.each(Object.keys(holds))('gives back %s', (name) => {
      const things = { [name]: holds[name].create() };
      holder(things, way);
      // A second thread is the watchdog, since this one turns no event loop.
      thread(() => setTimeout(() => process.kill(process.pid, 'SIGKILL'), 25_000) && 0);
      onAll(things, 'needSync');
      expect(stillHeld(things)).toEqual([]);
    });
  });

  test('a worker that wrapped process before it loaded the library is recovered', async () => {
    const [slots, gate] = [new Semaphore(1), newGate()];
    const code = `const { workerData: { slots, gate } } = require('node:worker_threads');
      require('signal-exit').onExit(() => {});
      require('threadgate').attach(slots).acquireSync();
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
      process.exit();`;
    new Worker(code, { eval: true, workerData: { slots, gate } });
    blockAt(gate);
    expect(slots.acquireSync({ timeout: 20_000 })).toBeDefined();
  });

  test('a holder that is terminated by a parent without the library is recovered', async () => {
    const things = createAll();
    const middle = new Worker(new URL('./programs/middle.js', import.meta.url), { workerData: { things } });
    onTestFinished(() => middle.terminate());
    await once(middle, 'message');
    middle.postMessage('terminate child');
    await Promise.all(onAll(things, 'need'));
    expect(stillHeld(things)).toEqual([]);
  });

  test.each(['ENOENT', 'EMFILE', 'EACCES'])('a file system that only says %s takes no lock away', async (code) => {
    const slots = new Semaphore(1);
    await thread(({ say, hang }, slots) => {
      slots.acquireSync();
      say('holding');
      hang();
    }, slots).next();
    const observer = `const fs = require('node:fs');
      const { parentPort, workerData } = require('node:worker_threads');
      let isBroken = false, calls = 0;
      for (const name of ['statSync', 'readdirSync', 'readFileSync']) {
        const real = fs[name];
        fs[name] = (...args) => {
          if (!isBroken) return real(...args);
          calls++;
          throw Object.assign(new Error('broken'), { code: '${code}' });
        };
      }
      const slots = require('threadgate').attach(workerData);
      isBroken = true;
      try { slots.acquireSync({ timeout: 200 }); } catch ({ name }) { parentPort.postMessage([name, calls > 0]); }
      parentPort.postMessage('granted');`;
    const [outcome] = await once(new Worker(observer, { eval: true, workerData: slots }), 'message');
    expect(outcome).toEqual(['TimeoutError', true]);
  });
});
