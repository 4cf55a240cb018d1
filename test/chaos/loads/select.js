import * as tg from 'threadgate';
import { bump, createTally, read, underway } from '../tally.js';

// Message `n` goes to channel `n % CHANNELS`. The memory of `states` is only touched as far as it is used.
const CHANNELS = 3;
const MAX_MESSAGES = 2 ** 28;
const SENT = 1;
const RECEIVED = 2;

function accept(states, { index, value }, actor) {
  actor.check(index === value % CHANNELS, 'a message came with the wrong index');
  actor.check((Atomics.or(states, value, RECEIVED) & RECEIVED) === 0, 'a message was delivered twice');
}

export default {
  create: () => ({
    channels: Array.from({ length: CHANNELS }, () => new tg.Channel({ capacity: 2, maxBytes: 8 })),
    states: new Uint8Array(new SharedArrayBuffer(MAX_MESSAGES)),
    ...createTally('numbered', 'receiving'),
  }),

  async step({ channels, states, numbered, receiving }, actor) {
    await actor.linger();
    if (actor.random.oneIn(2)) {
      const number = bump(numbered);
      if (await actor.wait(channels[number % CHANNELS], 'send', { args: [number] })) Atomics.or(states, number, SENT);
      return false;
    }
    return underway(receiving, async () => {
      const choice = actor.random.oneIn(4)
        ? tg.trySelect(channels)
        : (await actor.wait(tg, 'select', { args: [channels] }))?.value;
      if (choice !== undefined) accept(states, choice, actor);
      return choice !== undefined;
    });
  },

  verify({ channels, states, numbered, receiving }, actor) {
    for (let choice = tg.trySelect(channels); choice; choice = tg.trySelect(channels)) accept(states, choice, actor);
    const lost = states.subarray(0, read(numbered)).reduce((count, state) => count + Number(state === SENT), 0);
    actor.check(lost <= read(receiving), `${lost} messages are lost, and ${read(receiving)} selectors died`);
  },
};
