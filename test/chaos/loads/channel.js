import { Channel } from 'threadgate';
import { bump, createTally, read, underway } from '../tally.js';

// What is known of each message, by its number. The memory is only touched as far as it is used.
const MAX_MESSAGES = 2 ** 28;
const SENT = 1;
const REFUSED = 2;
const RECEIVED = 4;

/** For each receiving task, the last number that it got from each sending task. */
const lastSeen = new WeakMap();

function textOf(number) {
  return `${number},`.repeat(number % 97 === 0 ? 1000 : number % 20);
}

async function send({ channel, states, numbered }, actor) {
  const number = bump(numbered);
  if (number >= MAX_MESSAGES) throw new RangeError('the run is too long for this load to keep track of');
  const message = number % 4 === 0 ? number : { number, from: `${actor.id}.${actor.lane}`, text: textOf(number) };
  const isSent = actor.random.oneIn(4)
    ? channel.trySend(message)
    : await actor.wait(channel, 'send', { args: [message] });
  Atomics.or(states, number, isSent ? SENT : REFUSED);
}

function accept(states, message, actor) {
  const { number = message, from, text } = message;
  actor.check((Atomics.or(states, number, RECEIVED) & RECEIVED) === 0, 'a message was delivered twice');
  if (from === undefined) return;
  actor.check(text === textOf(number), 'a message is torn');
  if (!lastSeen.has(actor)) lastSeen.set(actor, new Map());
  const last = lastSeen.get(actor);
  actor.check(number >= (last.get(from) ?? 0), "one sender's messages came out of order");
  last.set(from, number);
}

export default {
  create: () => ({
    channel: new Channel({ capacity: 4, maxBytes: 16_384 }),
    states: new Uint8Array(new SharedArrayBuffer(MAX_MESSAGES)),
    ...createTally('numbered', 'receiving'),
  }),

  async step(shared, actor) {
    const { channel, states, receiving } = shared;
    await actor.linger();
    // Only a delivery counts as getting through, so that a stuck sender shows as well as a stuck receiver.
    if (actor.random.oneIn(2)) return send(shared, actor).then(() => false);
    return underway(receiving, async () => {
      const received = actor.random.oneIn(4) ? channel.tryReceive() : await actor.wait(channel, 'receive');
      if (received !== undefined) accept(states, received.value, actor);
      return received !== undefined;
    });
  },

  verify({ channel, states, numbered, receiving }, actor) {
    channel.close();
    for (const message of channel) accept(states, message, actor);
    const used = states.subarray(0, read(numbered));
    const lost = used.reduce((count, state) => count + Number(state === SENT), 0);
    actor.check(!used.includes(REFUSED | RECEIVED), 'a message was delivered although its send failed');
    actor.check(lost <= read(receiving), `${lost} messages are lost, and ${read(receiving)} receivers died`);
  },
};
