import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, SYNC, thenBusy, together, unless } from './common.js';
import { checkCounts, checkSpace, LONG, numberOf, valueFor } from './map-checks.js';

// As in shared-map.js, all keys collide. A load reads `version`, which stands for a database, and gives a text for it.

const TOO_LARGE = 'x'.repeat(5000);
const textOf = (version) => valueFor(2 * version + 1);

/** `calls` counts the loads of each thread, and `joined` how many threads waited for the first load at its end. */
const mapOf =
  (options, ...keys) =>
  ({ SharedMap, attach, descriptorOf, words }) => {
    const map = new SharedMap({ capacity: 2, maxBytes: 500, ...options });
    Object.assign(descriptorOf(map).settings, { seed: [1, 2], buckets: 1 });
    const handle = attach({ ...map });
    for (const key of keys) handle.setSync(key, 2);
    return { map, version: words(1), calls: words(6), joined: words(1) };
  };

const total = (calls) => calls.reduce((sum, each) => sum + each);

const OUTCOMES = {
  value: textOf,
  nothing: () => undefined,
  error: () => {
    throw Object.assign(new Error('down'), { name: 'Down', stack: '' });
  },
  'too-large': () => TOO_LARGE,
};

function loaderOf({ map, version, calls, joined }, t, { outcome = 'value', ms = 0, form }) {
  const begin = () => {
    calls[t.id]++;
    return t.host.load(version, 0);
  };
  const end = (read) => {
    if (total(calls) === 1) joined[0] = t.quietly(() => t.library.inspect(map).waitingThreads);
    return OUTCOMES[outcome](read);
  };
  if (form === ASYNC) {
    return async () => {
      const read = begin();
      if (ms > 0) await t.delay(ms);
      return end(read);
    };
  }
  return () => {
    const read = begin();
    if (ms > 0) t.sleep(ms);
    return end(read);
  };
}

/** Asks for a key, and must get an outcome of the right kind from a version of `atLeast` or later. */
const asks =
  (form, { key = 'a', outcome = 'value', ms, atLeast = 0, ttl, givesUp = false } = {}) =>
  async (shared, t) => {
    const load = loaderOf(shared, t, { outcome, ms, form });
    const options = { ttl, ...(givesUp && impatient(t, form)) };
    const ask = async () => [await shared.map[`getOrLoad${form}`](key, load, options)];
    const got = await unless([...(givesUp ? GIVES_UP : []), ...(outcome === 'error' ? ['Down'] : [])], ask);
    if (got === undefined) return;
    assert.notEqual(outcome, 'error', 'an error is missing');
    if (outcome === 'value') assert.ok(numberOf(got[0]) >= 2 * atLeast + 1, 'an outdated or missing value');
    else assert.equal(got[0], OUTCOMES[outcome](), 'a wrong outcome');
  };

const sets =
  (key, version) =>
  ({ map }) =>
    map.setSync(key, textOf(version));

const isFresh = (value) => value === undefined || numberOf(value) >= 3;

const INVALIDATIONS = {
  set: (map) => map.setSync('a', textOf(1)),
  delete: (map) => map.deleteSync('a'),
  clear: (map) => map.clear(),
  guard: (map) => map.withLockSync('a', (guard) => Object.assign(guard, { value: undefined })),
};

/** Changes the database, and then tells the cache. From then on, nobody may find the old version there. */
const invalidates =
  (way) =>
  ({ map, version }, t) => {
    t.host.store(version, 0, 1);
    INVALIDATIONS[way](map);
    assert.ok(isFresh(map.get('a')), 'an outdated value is visible');
  };

/** Others must be able to fill the map, and with everything deleted nothing may be in use. */
function checkRoom(shared, t) {
  const { map } = shared;
  checkCounts(shared, t);
  const { capacity } = t.library.regionOf(map).descriptor.settings;
  for (let key = [...map.keys()].length; key < capacity; key++) map.setSync(key, 2, { ttl: Infinity });
  map.clear();
  checkSpace(shared, t);
}

/** Of two threads, one that waited for the first load has got its outcome, and so made no load. */
function checkShared(shared, t) {
  const { calls, joined } = shared;
  if (!t.anyKilled) assert.ok(total(calls) <= 2 - joined[0], 'a waiter has loaded');
  if (t.isOnTime) assert.equal(total(calls), 1, 'a waiter has loaded');
  checkRoom(shared, t);
}

function checkStored(shared, t) {
  const kills = [1, 2, 3, 4].filter((id) => t.wasKilled(id)).length;
  assert.ok(total(shared.calls) <= 1 + kills, 'a key was loaded twice');
  if (kills === 0) assert.equal(shared.map.get('a'), textOf(0), 'a loaded value is missing');
  checkRoom(shared, t);
}

function checkFresh(shared, t) {
  if (!t.wasKilled(2)) assert.ok(isFresh(shared.map.get('a')), 'an outdated value is stored');
  checkRoom(shared, t);
}

const FORMS = { blocking: [SYNC, SYNC], async: [ASYNC, ASYNC], mixed: [ASYNC, SYNC] };

const sharing = Object.entries(FORMS).flatMap(([name, forms]) => [
  { name: `map/load/${name}`, threads: forms.map((form) => asks(form)), mortal: [1, 2], check: checkStored },
  ...['nothing', 'error'].map((outcome) => ({
    name: `map/load/${name}-${outcome}`,
    threads: [asks(forms[0], { outcome, ms: 2 }), later(1, asks(forms[1], { outcome }))],
    mortal: [1, 2],
    check: checkShared,
  })),
]);

const invalidating = Object.keys(INVALIDATIONS).flatMap((way) => [
  { name: `map/load/beside-${way}`, threads: [asks(SYNC), invalidates(way)], mortal: [1, 2] },
  {
    name: `map/load/asked-after-${way}`,
    threads: [asks(SYNC), inTurn(invalidates(way), asks(SYNC, { atLeast: 1 })), asks(ASYNC)],
    mortal: [1],
  },
  {
    // The write must not wait for the load, which only ends after it.
    name: `map/load/outlasts-${way}`,
    threads: [
      ({ map, version }, t) => {
        map.getOrLoadSync('a', () => {
          const read = t.host.load(version, 0);
          t.join(2);
          return textOf(read);
        });
      },
      invalidates(way),
    ],
  },
]);

/** As a write does that has run out of room. */
const reclaims =
  (dropsOutcomes) =>
  ({ map }, t) =>
    new t.library.Store(t.library.regionOf(map)).locks.reclaimAll(dropsOutcomes);

/** Each thread's load asks for the key that the other is loading. */
const crosses =
  (own, other) =>
  ({ map }, t) =>
    unless(['DeadlockError'], () =>
      map.getOrLoadSync(own, () => {
        t.sleep(2);
        return map.getOrLoadSync(other, () => 2);
      }),
    );

export const loads = [
  ...sharing,
  ...invalidating.map((scenario) => ({ check: checkFresh, ...scenario })),
  {
    name: 'map/load/joined-after-delete',
    threads: [asks(SYNC, { ms: 2 }), later(1, inTurn(invalidates('delete'), asks(SYNC, { atLeast: 1 })))],
    mortal: [1],
    check: checkFresh,
  },
  {
    // It can leave between the loader's look at the queue and its unlock.
    name: 'map/load/blocked-waiter-is-too-late',
    threads: [asks(SYNC, { ms: 2 }), later(1, asks(SYNC, { givesUp: true }))],
    check: checkStored,
  },
  {
    // The last write needs all the bytes, and looks at no other node.
    name: 'map/load/room-of-a-cleared-value',
    threads: [asks(SYNC), inTurn(invalidates('clear'), ({ map }) => map.setSync('b', 2))],
    mortal: [1],
    stalls: [1],
    check(shared, t) {
      if (!shared.map.has('a')) shared.map.setSync('b', 'x'.repeat(490));
      shared.map.deleteSync('b');
      checkFresh(shared, t);
    },
  },
  {
    name: 'map/load/two-clears',
    threads: [asks(SYNC), invalidates('clear'), ({ map }) => map.clear()],
    check: checkFresh,
    mortal: [1],
  },
  {
    name: 'map/load/key-has-waiters',
    threads: [asks(SYNC), invalidates('delete'), ({ map }) => map.lockSync('a').unlock()],
    mortal: [1],
    check: checkFresh,
  },
  {
    // The lock may keep the value from the `clear`, so only the room is checked.
    name: 'map/load/key-has-waiters-at-a-clear',
    threads: [asks(SYNC), ({ map }) => map.clear(), ({ map }) => map.lockSync('a').unlock()],
    stalls: [1],
  },
  {
    name: 'map/load/outcome-is-dropped',
    threads: [asks(SYNC, { ms: 2 }), later(1, asks(SYNC)), later(2, inTurn(reclaims(true), sets('b', 1)))],
    mortal: [3],
    check: checkStored,
  },
  {
    // The waiter's thread runs again while the outcome is being dropped. It has read another text before, so that the
    // rest of a torn copy differs from the outcome.
    name: 'map/load/outcome-is-dropped-during-a-read',
    setup: mapOf({ capacity: 3 }),
    threads: [
      inTurn(asks(SYNC, { ms: 2 }), reclaims(true), sets('b', 1)),
      later(
        1,
        inTurn(({ map }) => map.getOrLoadSync('z', () => textOf(1), { ttl: 0 }), thenBusy(asks(ASYNC), 0.5, 3)),
      ),
      later(3, () => {}),
    ],
    stalls: [1],
  },
  {
    // Both find the node of a load whose thread is dead, and one soon uses it for another load.
    name: 'map/load/two-threads-reclaim',
    threads: [
      ({ map }, t) => void map.getOrLoadSync('a', () => t.die()),
      later(1, reclaims(false)),
      later(2, inTurn(reclaims(false), asks(SYNC, { ms: 20 }))),
    ],
    stalls: [2],
    periodicCheck: true,
    check: checkStored,
  },
  {
    // The bucket is busy as the first load ends, so its node is left for others to free.
    name: 'map/load/two-threads-free-a-node',
    setup(library) {
      const shared = mapOf({})(library);
      const { FIRST_NODE, UNLINKER } = library.constants.layout;
      const words = library.memoryOf(shared.map);
      words[FIRST_NODE + UNLINKER] = library.homeTable().me();
      library.attach({ ...shared.map }).getOrLoadSync('a', () => undefined);
      words[FIRST_NODE + UNLINKER] = 0;
      return shared;
    },
    threads: [reclaims(false), inTurn(sets('b', 0), sets('a', 0))],
    stalls: [1],
    check: checkStored,
  },
  {
    name: 'map/load/three-waiters',
    threads: [asks(SYNC, { ms: 2 }), ...[SYNC, ASYNC, SYNC].map((form) => later(1, asks(form)))],
    mortal: [1, 2, 3],
    kills: 2,
    check: checkStored,
  },
  {
    name: 'map/load/tasks-of-one-thread',
    threads: [together(asks(ASYNC, { ms: 2 }), asks(ASYNC)), later(1, together(asks(ASYNC), asks(ASYNC)))],
    mortal: [1],
    check: checkStored,
  },
  ...[SYNC, ASYNC].map((form) => ({
    name: `map/load/${form === SYNC ? 'blocked' : 'async'}-waiter-gives-up`,
    threads: [asks(SYNC, { ms: 4 }), later(1, inTurn(asks(form, { givesUp: true }), asks(form))), later(1, asks(SYNC))],
    mortal: [1],
    check: checkStored,
  })),
  {
    name: 'map/load/loader-gives-up',
    threads: [inTurn(asks(ASYNC, { ms: 5, givesUp: true }), (_, t) => t.delay(6)), later(1, asks(SYNC))],
    check: checkStored,
  },
  {
    // The value is gone by the time that the waiter's thread runs again.
    name: 'map/load/waiter-is-busy',
    threads: [inTurn(asks(SYNC, { ms: 2 }), ({ map }) => map.deleteSync('a')), later(1, thenBusy(asks(ASYNC), 0.5, 1))],
    mortal: [1, 2],
    check: checkShared,
  },
  {
    name: 'map/load/too-large',
    threads: [
      asks(SYNC, { outcome: 'too-large', ms: 2 }),
      later(1, together(...[0, 1].map(() => asks(ASYNC, { outcome: 'too-large', ms: 9 })))),
      later(1, asks(SYNC, { outcome: 'too-large' })),
    ],
    mortal: [1],
    check(shared, t) {
      if (t.isOnTime) assert.deepEqual([...shared.calls.subarray(1, 4)], [1, 1, 1], 'a thread has loaded twice');
      checkRoom(shared, t);
    },
  },
  {
    name: 'map/load/map-is-full',
    setup: mapOf({}, 'b', 'c'),
    threads: [asks(SYNC, { ms: 2 }), later(1, asks(SYNC))],
    mortal: [1],
    check: checkShared,
  },
  {
    name: 'map/load/beside-expiry',
    setup: mapOf({ ttl: 2 }, 'a', 'b'),
    threads: [
      later(3, asks(SYNC, { ttl: 0 })),
      later(3, asks(ASYNC, { ttl: 1 })),
      later(3, ({ map }) => unless(['RangeError'], () => map.setSync('c', 2))),
    ],
    mortal: [1, 2],
  },
  {
    name: 'map/load/beside-eviction',
    setup: mapOf({ capacity: 1, evict: true }, 'b'),
    threads: [asks(SYNC), asks(SYNC), inTurn(asks(SYNC, { key: LONG }), ({ map }) => map.setSync('b', 2))],
    mortal: [1, 3],
  },
  {
    name: 'map/load/nodes-are-used-again',
    threads: [
      inTurn(asks(SYNC, { outcome: 'nothing' }), asks(SYNC, { key: 'b', outcome: 'error' })),
      asks(SYNC, { outcome: 'nothing' }),
      ({ map }) => {
        map.setSync('c', textOf(1));
        assert.equal(map.get('c'), textOf(1), 'a stored value is missing');
        map.deleteSync('c');
      },
    ],
    mortal: [1],
  },
  { name: 'map/load/deadlock', periodicCheck: true, threads: [crosses('a', 'b'), crosses('b', 'a')] },
].map((scenario) => ({ setup: mapOf({}), check: checkRoom, ...scenario }));
