// However a worker ends, nothing that it held is given away while any of its code can still run.
import { Semaphore } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { blockAt, newGate } from '../support/gate.js';
import { hasProof } from '../support/proof.js';
import { thread } from '../support/threads.js';

/** Holds the only permit, prepares code that runs late, and ends. Word 0 counts what ran, word 1 what ran too late. */
function lastWords({ require, openGate }, { slots, words, gate, late, end }) {
  const look = () => {
    Atomics.add(words, 0, 1);
    // Long enough for the main thread to look for the dead more than once.
    Atomics.wait(words, 3, 0, 25);
    if (Atomics.load(words, 2) !== 0) Atomics.add(words, 1, 1);
  };
  const wrap = (name) => {
    const original = process[name];
    process[name] = function (...args) {
      try {
        return original.apply(this, args);
      } finally {
        look();
      }
    };
  };
  const fail = () => JSON.parse('{');
  const lates = {
    'signal-exit': () => require('signal-exit').onExit(look),
    'an exit listener': () => process.on('exit', look),
    'an exit listener that exits': () =>
      process.on('exit', () => {
        look();
        process.exit(2);
      }),
    'a long chain of microtasks': () =>
      process.on('exit', async () => {
        look();
        for (let round = 0; round < 5000; round++) await null;
        look();
      }),
    'wrappers on process': () => ['emit', 'exit', 'reallyExit'].map(wrap),
    'a monitor that exits': () =>
      process.prependListener('uncaughtExceptionMonitor', () => process.exit(1)).on('exit', look),
    'a handler that exits': () =>
      process
        .on('uncaughtException', () => process.exit(1))
        .on('exit', () => {
          queueMicrotask(look);
          look();
        }),
  };
  const ends = {
    'process.exit': () => setTimeout(process.exit),
    'an error in a timer': () => setTimeout(fail),
    'an error in a microtask': () => setTimeout(() => [fail, look].map((task) => queueMicrotask(task))),
    'a rejection': () => setTimeout(async () => fail()),
    'running out of work': () => {},
  };
  slots.acquireSync();
  lates[late]();
  ends[end]();
  openGate(gate);
}

const LATES = [
  'signal-exit',
  'an exit listener',
  'an exit listener that exits',
  'a long chain of microtasks',
  'wrappers on process',
  'a monitor that exits',
  'a handler that exits',
];

describe.each(['process.exit', 'an error in a timer', 'an error in a microtask', 'a rejection', 'running out of work'])(
  'a worker that ends by %s',
  (end) => {
    test.each(LATES)('keeps its permit through %s, and then gives it up', async (late) => {
      const [slots, words, gate] = [new Semaphore(1), new Int32Array(new SharedArrayBuffer(16)), newGate()];
      const { exited } = thread(lastWords, { slots, words, gate, late, end });
      blockAt(gate);
      // Without the system's proof, only this thread's event loop learns of an end that the worker cannot be sure of.
      const isInDoubt = end === 'running out of work' || (end === 'a rejection' && late === 'a monitor that exits');
      const needsTurns = !hasProof && isInDoubt;
      for (const deadline = Date.now() + 20_000; slots.tryAcquire() === undefined; ) {
        expect(Date.now()).toBeLessThan(deadline);
        if (needsTurns) await new Promise(setImmediate);
      }
      Atomics.store(words, 2, 1);
      await exited;
      expect(words[0]).toBeGreaterThan(0);
      expect(words[1]).toBe(0);
    });
  },
);

test("an 'exit' that somebody emits by hand on a Worker is no death", async () => {
  const slots = new Semaphore(1);
  const { worker, next } = thread(({ say, hang }, slots) => {
    slots.acquireSync();
    say('holding');
    hang();
  }, slots);
  await next();
  worker.emit('exit', 0);
  expect(slots.available).toBe(0);
});
