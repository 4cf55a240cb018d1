import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, SYNC, together, unless } from './common.js';

const setup = ({ words }) => ({ counter: words(2) });

const waitsFor =
  (form, goal, isImpatient) =>
  async ({ counter }, t) => {
    const options = isImpatient ? impatient(t, form) : undefined;
    await unless(isImpatient ? GIVES_UP : [], async () => {
      const value = await t.library[`waitWhile${form}`](counter, 0, (each) => each < goal, options);
      assert.ok(value >= goal);
    });
  };

function counts({ counter }, { host }) {
  for (const one of counter instanceof Int32Array ? [1, 1] : [1n, 1n]) {
    host.add(counter, 0, one);
    host.notifyAll(counter, 0);
  }
}

export const waitWhile = [
  { name: 'wait-while/three', setup, threads: [counts, waitsFor(SYNC, 2), waitsFor(ASYNC, 2)], mortal: [2, 3] },
  {
    name: 'wait-while/give-up',
    setup,
    threads: [counts, together(waitsFor(ASYNC, 3, true), waitsFor(ASYNC, 2), waitsFor(ASYNC, 1))],
  },
  {
    name: 'wait-while/64-bits',
    setup: (tools) => ({ counter: new BigInt64Array(setup(tools).counter.buffer) }),
    threads: [counts, together(waitsFor(ASYNC, 2), waitsFor(SYNC, 1))],
  },
];
