import { MessageChannel } from 'node:worker_threads';
import PeerMap from 'sharedmap';
import { attach, SharedMap } from 'threadgate';
import { against, coldAndWarm, expectEqual, onThreads } from '../measure.js';

const BATCH = 200_000;
const ENTRIES = 100_000;

const keyOf = (n) => `user:${n}`;

/** A batch's keys: those from `first` to `first + count`, scattered, so that no cache foresees the next. */
function keysAmong(count, first = 0, length = BATCH) {
  let state = 1;
  const next = () => {
    state = (state * 48_271) % 0x7fff_ffff;
    return keyOf(first + (state % count));
  };
  // Through JSON, so that they are flat strings, as keys that come from outside are.
  return JSON.parse(JSON.stringify(Array.from({ length }, next)));
}

function filled(count, value) {
  const map = new SharedMap({ capacity: count });
  for (let n = 0; n < count; n++) map.setSync(keyOf(n), value);
  return map;
}

const increment = (guard) => {
  guard.value = (guard.value ?? 0) + 1;
};

const sumOf = (map) => [...map.entries()].reduce((sum, [, count]) => sum + count, 0);

export function incrementOurs({ shared, count, first }) {
  const map = attach(shared);
  const keys = keysAmong(count, first);
  return () => {
    for (const key of keys) map.withLockSync(key, increment);
  };
}

/** Each thread has `count / threads` keys of its own. */
async function incrementOn(threads, count) {
  const shared = filled(count, 0);
  const share = count / threads;
  const parts = Array.from({ length: threads }, (_, at) => [
    'incrementOurs',
    { shared, count: share, first: at * share },
  ]);
  const run = await onThreads(import.meta.url, parts);
  let batches = 0;
  const result = await coldAndWarm(threads * BATCH, () => run(batches++));
  expectEqual(sumOf(shared), batches * threads * BATCH);
  return result;
}

export function own({ port }) {
  const counts = new Map(Array.from({ length: ENTRIES }, (_, n) => [keyOf(n), 0]));
  port.on('message', (key) => {
    counts.set(key, counts.get(key) + 1);
    port.postMessage(counts.get(key));
  });
  return () => {};
}

async function askOwner() {
  const { port1, port2 } = new MessageChannel();
  await onThreads(import.meta.url, [['own', { port: port2 }, [port2]]]);
  const keys = keysAmong(ENTRIES, 0, 2000);
  let answer;
  port1.on('message', (count) => answer(count));
  return coldAndWarm(keys.length, async () => {
    for (const key of keys) {
      const reply = new Promise((resolve) => {
        answer = resolve;
      });
      port1.postMessage(key);
      expectEqual((await reply) > 0, true);
    }
  });
}

const TEXT = 'a value of 24 characters';

const operations = {
  get: (map, keys, value) => () => {
    for (const key of keys) expectEqual(map.get(key), value);
  },
  set: (map, keys, value) => () => {
    for (const key of keys) map.setSync(key, value);
  },
};

function ours(operation, count, value) {
  return coldAndWarm(BATCH, operations[operation](filled(count, value), keysAmong(count), value));
}

/** The peer keeps strings alone, in slots of a fixed size. */
function peer(operation, value) {
  const map = new PeerMap(2 * ENTRIES, 16, 32);
  for (let n = 0; n < ENTRIES; n++) map.set(keyOf(n), value);
  map.setSync = map.set;
  return coldAndWarm(
    BATCH,
    operations[operation](map, keysAmong(ENTRIES), operation === 'get' ? String(value) : value),
  );
}

const growth = (id, title, run) => ({
  id: `map-growth-${id}`,
  title: `SharedMap, ${title} among 1,000,000 entries`,
  candidates: { threadgate: () => run(1_000_000), '1,000 entries': () => run(1000) },
  targets: against('1,000 entries', 3),
  roundsFactor: 2,
});

export const cases = [
  {
    id: 'map-increment',
    title: 'SharedMap, a locked increment among 100,000 string keys',
    candidates: { threadgate: () => incrementOn(1, ENTRIES), 'an owner thread': askOwner },
    targets: against('an owner thread', 0.05),
  },
  ...['get', 'set'].flatMap((operation) =>
    Object.entries({ number: 12_345, string: TEXT }).map(([kind, value]) => ({
      id: `map-${operation}-${kind}`,
      title: `SharedMap, ${operation} a ${kind} among 100,000 entries`,
      candidates: { threadgate: () => ours(operation, ENTRIES, value), sharedmap: () => peer(operation, value) },
      targets: against('sharedmap', 1),
    })),
  ),
  growth('increment', 'a locked increment', (count) => incrementOn(1, count)),
  growth('get-number', 'get a number', (count) => ours('get', count, 1)),
  growth('get-string', 'get a string', (count) => ours('get', count, TEXT)),
  growth('set-string', 'set a string', (count) => ours('set', count, TEXT)),
  {
    id: 'map-threads',
    title: 'SharedMap, locked increments by 2 threads on different keys',
    candidates: { threadgate: () => incrementOn(2, ENTRIES), '1 thread': () => incrementOn(1, ENTRIES) },
    targets: against('1 thread', 1 / 1.5),
    roundsFactor: 3,
  },
];
