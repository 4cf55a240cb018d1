import { LRUCache } from 'lru-cache';
import { SharedMap } from 'threadgate';
import { Random } from '../../test/chaos/random.js';
import { against, coldAndWarm, expectEqual } from '../measure.js';

export const BATCH = 200_000;
export const CAPACITY = 10_000;
export const TEXT = 'a value of 24 characters';

const caches = {
  threadgate(capacity) {
    const map = new SharedMap({ capacity, evict: true });
    return { map, put: (key, value) => map.setSync(key, value) };
  },
  'lru-cache'(max) {
    const map = new LRUCache({ max });
    return { map, put: (key, value) => map.set(key, value) };
  },
};

/** Through JSON, so that they are flat strings, as keys that come from outside are. */
export const keysOf = (length, pick) =>
  JSON.parse(JSON.stringify(Array.from({ length }, (_, at) => `user:${pick(at)}`)));

/** Draws ranks below `count` by Zipf's law. */
function skewed(count, exponent) {
  const random = new Random(21);
  let total = 0;
  const sums = Array.from({ length: count }, (_, rank) => (total += (rank + 1) ** -exponent));
  return () => {
    const wanted = (random.below(2 ** 30) / 2 ** 30) * total;
    let [low, high] = [0, count - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sums[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** Returns how many of the keys were there. */
function readAndFill({ map, put }, keys) {
  let hits = 0;
  for (const key of keys) {
    if (map.get(key) === undefined) put(key, TEXT);
    else hits++;
  }
  return hits;
}

/** Each makes the function that gives the key of each step. */
const traces = {
  skewed: () => skewed(100_000, 0.9),
  flatter: () => skewed(20_000, 0.6),
  scans(draw = skewed(100_000, 0.9)) {
    return (at) => (at % 100_000 < 85_000 ? draw() : `scan ${at}`);
  },
  moving(draw = skewed(100_000, 0.9)) {
    return (at) => draw() + Math.floor(at / 50_000) * 100_000;
  },
  sliding(random = new Random(22)) {
    return (at) => random.below(8000) + (at >> 3);
  },
};

function hitRatio(name, trace) {
  const keys = keysOf(1_000_000, trace());
  const percentOf = (each) => (100 * readAndFill(caches[each](CAPACITY), keys)) / keys.length;
  const hitPercent = percentOf(name);
  return name === 'threadgate' ? { hitPercent, pointsBelow: percentOf('lru-cache') - hitPercent } : { hitPercent };
}

export function filled(name, capacity) {
  const cache = caches[name](capacity);
  for (let n = 0; n < capacity; n++) cache.put(`user:${n}`, TEXT);
  return cache;
}

function get(name) {
  const { map } = filled(name, CAPACITY);
  const random = new Random(21);
  const keys = keysOf(BATCH, () => random.below(CAPACITY));
  return coldAndWarm(BATCH, () => {
    for (const key of keys) expectEqual(map.get(key).length, TEXT.length);
  });
}

function fill(name) {
  const cache = caches[name](CAPACITY);
  const keys = keysOf(BATCH, skewed(2 * CAPACITY, 0.9));
  return coldAndWarm(BATCH, () => readAndFill(cache, keys));
}

function overflow(capacity) {
  const { map, put } = filled('threadgate', capacity);
  let next = capacity;
  return coldAndWarm(BATCH, () => {
    for (let n = 0; n < BATCH; n++) put(next++, TEXT);
    expectEqual(map.size, capacity);
  });
}

const both = (run) => Object.fromEntries(Object.keys(caches).map((name) => [name, () => run(name)]));

export const cases = [
  ...Object.entries(traces).map(([kind, trace]) => ({
    id: `cache-hits-${kind}`,
    title: `Cache of 10,000, hits on a trace: ${kind}`,
    candidates: both((name) => hitRatio(name, trace)),
    targets: [{ of: 'pointsBelow', atMost: 1 }],
    roundsFactor: 1 / 3,
  })),
  {
    id: 'cache-get',
    title: 'Cache, get a short text among 10,000 keys',
    candidates: both(get),
    targets: against('lru-cache', 4),
    roundsFactor: 3,
  },
  {
    id: 'cache-fill',
    title: 'Cache of 10,000, read and fill on a miss, with 20,000 skewed keys',
    candidates: both(fill),
    targets: against('lru-cache', 2.5),
  },
  {
    id: 'cache-growth',
    title: 'Cache, a write into a full one of 1,000,000 entries',
    candidates: { threadgate: () => overflow(1_000_000), '1,000 entries': () => overflow(1000) },
    targets: against('1,000 entries', 3),
  },
];
