import { MessageChannel } from 'node:worker_threads';
import { attach, Channel } from 'threadgate';
import { expectEqual, measure, onThreads } from '../measure.js';

const block = new Uint8Array(65_536).fill(1);

/** How to make a message, and how to get a 1 out of it, so that every batch can be checked. */
const kinds = {
  number: { make: (n) => n, one: (message) => (message >= 0 ? 1 : 0) },
  object: { make: (id) => ({ id, name: 'threadgate', ok: true }), one: (message) => (message.ok ? 1 : 0) },
  buffer: { make: () => block, one: (message) => message[65_535] },
};

export function sendOurs({ end, kind, count }) {
  const channel = attach(end);
  const { make } = kinds[kind];
  return () => {
    for (let n = 0; n < count; n++) channel.sendSync(make(n));
    return 0;
  };
}

export function receiveOurs({ end, kind, count, isAsync }) {
  const channel = attach(end);
  const { one } = kinds[kind];
  const blocking = () => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += one(channel.receiveSync());
    return sum;
  };
  const awaiting = async () => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += one(await channel.receive());
    return sum;
  };
  return isAsync ? awaiting : blocking;
}

export function sendPort({ end, kind, count }) {
  const { make } = kinds[kind];
  return () => {
    for (let n = 0; n < count; n++) end.postMessage(make(n));
    return 0;
  };
}

export function receivePort({ end, kind, count }) {
  const { one } = kinds[kind];
  let sum = 0;
  let onFull;
  end.on('message', (message) => {
    sum += one(message);
    if (sum === count) onFull(sum);
  });
  return () =>
    new Promise((resolve) => {
      sum = 0;
      onFull = resolve;
    });
}

async function stream(parts, total) {
  const run = await onThreads(import.meta.url, parts);
  const sum = (results) => results.reduce((a, b) => a + b);
  return measure(total, async () => expectEqual(sum(await run()), total));
}

function channelCase(id, title, atMost, { pairs = 1, ...load }) {
  const forPairs = (parts) => stream(Array.from({ length: pairs }, parts).flat(), pairs * load.count);
  return {
    id: `channel-${id}`,
    title: `Channel, ${title}`,
    candidates: {
      threadgate: (end = new Channel({ capacity: 1024 })) =>
        forPairs(() => ['sendOurs', 'receiveOurs'].map((name) => [name, { ...load, end }])),
      // A port has one receiver, so each pair gets a channel of its own.
      postMessage: () =>
        forPairs(() => {
          const { port1, port2 } = new MessageChannel();
          return [
            ['sendPort', { ...load, end: port1 }, [port1]],
            ['receivePort', { ...load, end: port2 }, [port2]],
          ];
        }),
    },
    targets: [{ against: ['postMessage'], atMost }],
  };
}

export const cases = [
  channelCase('numbers', 'numbers', 1 / 10, { kind: 'number', count: 50_000 }),
  channelCase('objects', '{ id, name, ok }', 0.33, { kind: 'object', count: 50_000 }),
  channelCase('async', 'objects, async receiver', 1, { kind: 'object', count: 50_000, isAsync: true }),
  channelCase('2x2', 'objects, 2 senders and 2 receivers', 1, { kind: 'object', count: 25_000, pairs: 2 }),
  channelCase('buffers', '64 KB buffers', 1, { kind: 'buffer', count: 1000 }),
];
