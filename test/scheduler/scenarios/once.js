import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, later, occupy, SYNC, together, unless } from './common.js';

/** `finisher` is the last thread whose function ran to its end. */
const setup = ({ Once, words }) => ({ once: new Once(), finisher: words(1), made: words(1) });

/** What the function makes, in memory whose plain reads may be stale. */
const resultOf = ({ made }, t) => new t.host.classes.Int32Array(made.buffer);

function initialize(shared, t) {
  const { finisher } = shared;
  // A thread that dies between its function and the record of it has not finished.
  assert.ok(finisher[0] === 0 || t.wasKilled(finisher[0]), 'a second function ran');
  occupy(t);
  resultOf(shared, t)[0] = 1;
  finisher[0] = t.id;
}

const calls = (form) => async (shared, t) => {
  await shared.once[`call${form}`](() => initialize(shared, t));
  assert.ok(shared.finisher[0] !== 0, 'returned before a function had finished');
  assert.equal(resultOf(shared, t)[0], 1, 'what the function made is not seen');
};

const throws = ({ once }, t) =>
  unless(['SyntaxError'], () =>
    once.callSync(() => {
      occupy(t, { ms: 2 });
      throw new SyntaxError();
    }),
  );

const mayGiveUp = (shared, t) =>
  unless(GIVES_UP, () => shared.once.call(() => initialize(shared, t), impatient(t, ASYNC)));

export const once = [
  { name: 'once/two', threads: [calls(SYNC), together(calls(ASYNC), calls(ASYNC))], mortal: [1] },
  { name: 'once/three', threads: [calls(SYNC), calls(ASYNC), calls(SYNC)], mortal: [1, 2], kills: 2 },
  { name: 'once/first-throws', threads: [throws, later(0.5, mayGiveUp), later(1, calls(SYNC))], mortal: [2] },
].map((scenario) => ({ ...scenario, setup, check: ({ once }) => assert.ok(once.isDone) }));
