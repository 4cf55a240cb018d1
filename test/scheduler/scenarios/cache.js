import assert from 'node:assert/strict';
import { inTurn, later } from './common.js';
import { checkCounts, checkSpace, LONG, numberOf, valueFor } from './map-checks.js';

/** Each key only ever has the value of its place here. */
const KEYS = ['a', 'b', LONG, 'c', 'd'];
const valueOfKey = (key) => valueFor(KEYS.indexOf(key) + 1);

/** It begins with the `keys`. As in shared-map.js, all keys collide, unless it is given more `buckets`. */
const cacheOf =
  (options, ...keys) =>
  ({ SharedMap, attach, descriptorOf, words }) => {
    const { buckets = 1, maxBytes = 500, ...rest } = options;
    // The memory is made for one bucket, so further ones take the place of bytes.
    const map = new SharedMap({ maxBytes: maxBytes + 100 * (buckets - 1), ...rest });
    Object.assign(descriptorOf(map).settings, { seed: [1, 2], buckets, maxBytes });
    const handle = attach({ ...map });
    for (const key of keys) handle.setSync(key, valueOfKey(key));
    return { map, limit: words(1).fill(options.capacity) };
  };

const sets =
  (key, options) =>
  ({ map }) =>
    map.setSync(key, valueOfKey(key), options);

const reads =
  (...keys) =>
  ({ map }) => {
    for (const key of keys) assert.ok([undefined, valueOfKey(key)].includes(map.get(key)), 'a torn value');
  };

const clears = ({ map }) => map.clear();

/** Holds 'a', which has a value, until the other threads have ended. */
const keeps =
  (...others) =>
  ({ map }, t) =>
    map.withLockSync('a', (guard) => {
      const { value } = guard;
      t.join(...others);
      assert.equal(map.get('a'), value, 'a locked key was dropped');
    });

function check(shared, t) {
  const { map, limit } = shared;
  checkCounts(shared, t);
  reads(...KEYS)(shared);
  assert.ok(map.size <= limit[0] && map.size >= [...map.keys()].length, 'the size is wrong');
  // What was there must make way for new keys, whoever has died with it.
  if (t.library.regionOf(map).descriptor.settings.evicts) {
    const held = Array.from({ length: limit[0] }, (_, key) => {
      map.setSync(key, 2);
      return map.lockSync(key);
    });
    for (const guard of held) guard.unlock();
  }
  map.clear();
  checkSpace(shared, t);
}

const evicting = (capacity, ...keys) => cacheOf({ capacity, evict: true }, ...keys);

export const cache = [
  { name: 'map/evict/two-writers', threads: [sets('c'), sets('d')], mortal: [1, 2], kills: 2 },
  { name: 'map/evict/reader', threads: [inTurn(sets('c'), sets(LONG)), reads('a', 'b', 'c', 'a')], mortal: [1] },
  { name: 'map/evict/victim-is-written', threads: [sets('c'), inTurn(sets('a'), sets('b'))], mortal: [1, 2] },
  { name: 'map/evict/locked-key', threads: [keeps(2), inTurn(sets('c'), sets('d'))], mortal: [2] },
  {
    name: 'map/evict/only-entry',
    setup: evicting(1, 'a'),
    threads: [sets('b'), sets('c')],
    mortal: [1],
  },
  {
    name: 'map/evict/by-bytes',
    setup: cacheOf({ capacity: 4, maxBytes: 250, evict: true }, 'a', 'b'),
    threads: [sets(LONG), inTurn(sets('d'), reads('a', LONG))],
    mortal: [1],
  },
  {
    name: 'map/evict/two-values-grow',
    setup: cacheOf({ capacity: 2, maxBytes: 100, evict: true }, 'b', 'c'),
    threads: ['b', 'c'].map(
      (key) =>
        ({ map }) =>
          map.setSync(key, 'x'.repeat(90)),
    ),
    mortal: [1],
    check(shared, t) {
      shared.map.clear();
      check(shared, t);
    },
  },
  {
    // With so many nodes, their set has a second level. Its one word in use goes to and from 0.
    name: 'map/evict/first-and-last-entry',
    setup: cacheOf({ capacity: 2, evict: true, buckets: 21 }),
    threads: [inTurn(sets('a'), ({ map }) => map.deleteSync('a')), sets('b')],
    mortal: [1, 2],
  },
  {
    name: 'map/evict/holder-is-dead',
    periodicCheck: true,
    unannounced: true,
    joinsLate: true,
    setup: evicting(1, 'a'),
    threads: [
      ({ map }, t) => {
        t.seeTasks();
        map.lockSync('a');
        t.die();
      },
      (shared, t) => {
        t.seeTasks();
        t.join(1);
        t.sleep(60);
        sets('b')(shared);
      },
    ],
  },
  { name: 'map/clear/writer', threads: [clears, inTurn(sets('a'), sets('c'))], mortal: [1, 2] },
  { name: 'map/clear/locked-key', threads: [keeps(2), clears], mortal: [2] },
  {
    name: 'map/clear/twice',
    setup: cacheOf({ capacity: 3 }, 'a', 'b', LONG),
    threads: [clears, clears, reads('a', LONG)],
    mortal: [1],
    check(shared, t) {
      if (!t.anyKilled) assert.equal(shared.map.size, 0, 'a key is left');
      check(shared, t);
    },
  },
  {
    // One of them repairs the dead holder's key, and the other must have it delete the value.
    name: 'map/clear/beside-a-repair',
    threads: [
      ({ map }, t) => {
        map.lockSync('a');
        t.die();
      },
      later(1, ({ map }) => map.tryLock('c').unlock()),
      later(2, ({ map }, t) => {
        const isHolderDead = t.library.homeTable().deaths(false) > 0;
        map.clear();
        if (isHolderDead) assert.equal(map.get('a'), undefined, 'a key is left');
      }),
    ],
    stalls: [2],
    periodicCheck: true,
  },
  {
    name: 'map/ttl/room-is-used-again',
    setup: cacheOf({ capacity: 2, ttl: 2 }, 'a', 'b'),
    threads: [later(3, sets('c', { ttl: Infinity })), later(3, inTurn(sets('d', { ttl: Infinity }), reads('a')))],
    mortal: [1],
  },
  {
    // The search for an expired entry must not drop the value that has just replaced one.
    name: 'map/ttl/expired-key-is-written',
    setup: cacheOf({ capacity: 2, ttl: 2 }, 'a', 'b'),
    threads: [
      later(3, sets('c', { ttl: Infinity })),
      later(3, (shared, t) => {
        sets('a', { ttl: Infinity })(shared);
        t.join(1);
        assert.equal(numberOf(shared.map.get('a')), 1, 'a stored value is missing');
      }),
    ],
    mortal: [1],
  },
  {
    name: 'map/ttl/value-and-expiry-go-together',
    setup: cacheOf({ capacity: 2 }),
    threads: [
      ({ map }) => {
        map.setSync('a', valueFor(3), { ttl: 0 });
        map.setSync('a', valueFor(1));
        map.setSync('a', valueFor(3), { ttl: 0 });
      },
      reads('a', 'a', 'a'),
    ],
    mortal: [1],
  },
].map((scenario) => ({ setup: evicting(2, 'a', 'b'), check, ...scenario }));
