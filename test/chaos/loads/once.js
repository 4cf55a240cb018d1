// A Once can only be used up once, so most functions fail on purpose, and those of the last Once always do.
import { Once } from 'threadgate';
import { createOccupancy, occupy } from '../occupancy.js';

const COUNT = 32;
const FAILED = Symbol('failed on purpose');
// Bits of a state.
const FINISHED = 1;
const RETURNED = 2;

export default {
  create: () => ({
    onces: Array.from({ length: COUNT }, () => ({ once: new Once(), inside: createOccupancy() })),
    states: new Int32Array(new SharedArrayBuffer(4 * COUNT)),
  }),

  async step({ onces, states }, actor) {
    const at = Math.max(0, onces.findIndex(({ once }) => !once.isDone) - Number(actor.random.oneIn(8)));
    const { once, inside } = onces[at];
    const end = () => {
      actor.check((Atomics.load(states, at) & RETURNED) === 0, 'a function ran after a call had returned');
      // Ever rarer, so that runs of any length see some finish.
      if (at === COUNT - 1 || !actor.random.oneIn(2 + 20 * at * at)) throw FAILED;
      Atomics.or(states, at, FINISHED);
    };
    const forms = {
      call: (options) => once.call(() => occupy(inside, actor, 1, 1).then(end), options),
      callSync: (options) => once.callSync(end, options),
    };
    try {
      if (!(await actor.wait(forms, 'call', { certain: true }))) return false;
      actor.check(Atomics.or(states, at, RETURNED) & FINISHED, 'a call returned before any function had finished');
    } catch (error) {
      if (error !== FAILED) throw error;
    }
  },

  verify({ onces }) {
    for (const { once } of onces) once.callSync(() => {}, { timeout: 0 });
  },
};
