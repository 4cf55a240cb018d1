import { attach, Channel, select, selectSync } from 'threadgate';
import { expectEqual, measure, onThreads } from '../measure.js';

const COUNT = 48_000;

const messages = { numbers: (n) => n, objects: (id) => ({ id, name: 'threadgate', ok: true }) };

export function spread({ ends, kind }) {
  const channels = attach(ends);
  const make = messages[kind];
  return () => {
    for (let n = 0; n < COUNT; n++) channels[n % channels.length].sendSync(make(n));
  };
}

/** With one channel it is a plain receive. */
export function gather({ ends, isAsync }) {
  const channels = attach(ends);
  const [only] = channels;
  const isPlain = channels.length === 1;
  const idOf = (message) => message.id ?? message;
  const blocking = () => {
    let sum = 0;
    for (let n = 0; n < COUNT; n++) sum += idOf(isPlain ? only.receiveSync() : selectSync(channels).value);
    return sum;
  };
  const awaiting = async () => {
    let sum = 0;
    for (let n = 0; n < COUNT; n++) sum += idOf(isPlain ? await only.receive() : (await select(channels)).value);
    return sum;
  };
  return isAsync ? awaiting : blocking;
}

async function stream(count, load) {
  const ends = Array.from({ length: count }, () => new Channel({ capacity: 1024 }));
  const run = await onThreads(import.meta.url, [
    ['gather', { ...load, ends }],
    ['spread', { ...load, ends }],
  ]);
  return measure(COUNT, async () => expectEqual((await run())[0], (COUNT * (COUNT - 1)) / 2));
}

/** The receiving alone, of messages that are all there, in `busy` of the channels. */
async function drain(count, busy = count) {
  const ends = Array.from({ length: count }, () => new Channel({ capacity: COUNT }));
  const [send, receive] = [spread({ ends: ends.slice(-busy), kind: 'numbers' }), gather({ ends })];
  const times = Array.from({ length: 41 }, () => {
    send();
    const start = performance.now();
    expectEqual(receive(), (COUNT * (COUNT - 1)) / 2);
    return performance.now() - start;
  });
  return { ns: (times.sort((a, b) => a - b)[20] * 1e6) / COUNT };
}

const selectCase = (id, title, run) => ({
  id: `select-${id}`,
  title: `select over 8 channels, ${title}`,
  candidates: { threadgate: () => run(8), 'a plain receive': () => run(1) },
  targets: [{ against: ['a plain receive'], atMost: 3 }],
  roundsFactor: 2,
});

export const cases = [
  selectCase('numbers', 'numbers, blocking', (count) => stream(count, { kind: 'numbers' })),
  selectCase('objects', 'objects, blocking', (count) => stream(count, { kind: 'objects' })),
  selectCase('async', 'objects, async', (count) => stream(count, { kind: 'objects', isAsync: true })),
  selectCase('ready', 'numbers that are waiting in all of them', drain),
  selectCase('one-ready', 'numbers that are waiting in one of them', (count) => drain(count, 1)),
];
