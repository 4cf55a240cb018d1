import { LRUCache } from 'lru-cache';
import { Random } from '../../test/chaos/random.js';
import { against, coldAndWarm, expectEqual } from '../measure.js';
import { BATCH, CAPACITY, filled, keysOf, TEXT } from './cache.js';

const MISSES = 20_000;

const never = () => {
  throw new Error('a hit has loaded');
};
const loadText = async () => TEXT;

function hitKeys() {
  const random = new Random(21);
  return keysOf(BATCH, () => random.below(CAPACITY));
}

function hitsSync(read) {
  const [{ map }, keys] = [filled('threadgate', CAPACITY), hitKeys()];
  return coldAndWarm(BATCH, () => {
    for (const key of keys) expectEqual(read(map, key).length, TEXT.length);
  });
}

function hits(map, read) {
  const keys = hitKeys();
  return coldAndWarm(BATCH, async () => {
    for (const key of keys) expectEqual((await read(map, key)).length, TEXT.length);
  });
}

function fetchingCache(fetchMethod) {
  const cache = new LRUCache({ max: CAPACITY, fetchMethod });
  for (let n = 0; n < CAPACITY; n++) cache.set(`user:${n}`, TEXT);
  return cache;
}

/** Every key is new, so each call loads, stores and evicts. */
function misses(map, read) {
  let next = 0;
  return coldAndWarm(MISSES, async () => {
    for (let n = 0; n < MISSES; n++) expectEqual(await read(map, `new:${next++}`), TEXT);
  });
}

const ours = () => filled('threadgate', CAPACITY).map;

const hitCases = (suffix, title, options, [syncTarget, asyncTarget]) => [
  {
    id: `load-hit-sync${suffix}`,
    title: `getOrLoadSync, a hit among 10,000 keys${title}`,
    candidates: {
      threadgate: () => hitsSync((map, key) => map.getOrLoadSync(key, never, options())),
      get: () => hitsSync((map, key) => map.get(key)),
    },
    targets: against('get', syncTarget),
    roundsFactor: 3,
  },
  {
    id: `load-hit${suffix}`,
    title: `getOrLoad, a hit among 10,000 keys${title}`,
    candidates: {
      threadgate: () => hits(ours(), (map, key) => map.getOrLoad(key, never, options())),
      'await get': () => hits(ours(), (map, key) => map.get(key)),
      "lru-cache's fetch": () => hits(fetchingCache(never), (cache, key) => cache.fetch(key, options())),
    },
    targets: against('await get', asyncTarget),
    roundsFactor: 3,
  },
];

export const cases = [
  ...hitCases('', '', () => undefined, [1.2, 1.5]),
  ...hitCases('-ttl', ', with the option ttl', () => ({ ttl: 60_000 }), [1.2, 1.5]),
  {
    id: 'load-miss',
    title: 'getOrLoad, a miss in a full cache of 10,000',
    candidates: {
      threadgate: () => misses(ours(), (map, key) => map.getOrLoad(key, loadText)),
      "lru-cache's fetch": () => misses(fetchingCache(loadText), (cache, key) => cache.fetch(key)),
    },
    targets: against("lru-cache's fetch"),
  },
];
