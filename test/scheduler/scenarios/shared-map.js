import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, occupy, SYNC, thenBusy, together, unless } from './common.js';
import { checkSpace, LONG, numberOf, valueFor } from './map-checks.js';

// Here a map has one bucket and few nodes, so all keys collide and nodes are soon used again.

const KEYS = ['a', 'b', 'c', LONG];

/** `stored` counts, by key, the increments that have returned. */
const mapOf =
  (capacity, maxBytes = 500, buckets = 1) =>
  ({ SharedMap, words, descriptorOf }) => {
    const map = new SharedMap({ capacity, maxBytes });
    Object.assign(descriptorOf(map).settings, { seed: [1, 2], buckets });
    return { map, stored: words(KEYS.length), accepted: words(1) };
  };

function increment({ stored }, t, guard, key, ms) {
  const n = numberOf(guard.value);
  assert.ok(n >= stored[KEYS.indexOf(key)], 'an update was lost');
  if (key === 'a') occupy(t, { ms });
  guard.value = valueFor(n + 1);
  guard.unlock();
  stored[KEYS.indexOf(key)]++;
}

const counts =
  (form, key = 'a', ms = 0) =>
  async (shared, t) =>
    increment(shared, t, await shared.map[`lock${form}`](key), key, ms);

const mayCount = (form) => async (shared, t) => {
  const guard = await unless(GIVES_UP, () => shared.map[`lock${form}`]('a', impatient(t, form)));
  if (guard) increment(shared, t, guard, 'a');
};

/** Uses a key that never has a value as a lock. */
const holds =
  (form, ms = 0, key = 'a') =>
  async ({ map }, t) => {
    const guard = await map[`lock${form}`](key);
    if (key === 'a') occupy(t, { ms });
    guard.unlock();
  };

/** On a key that no other thread uses, so the try forms must never fail. */
const churns =
  (key, n) =>
  ({ map }) => {
    assert.ok(map.trySet(key, valueFor(n)), 'a free key was refused');
    assert.equal(numberOf(map.get(key)), n, 'a stored value is missing');
    assert.equal(map.tryDelete(key), true, 'a free key was refused');
    assert.equal(map.has(key), false, 'a deleted key is back');
  };

const reads =
  (key, times) =>
  ({ map, stored }) => {
    for (let last = 0, left = times; left > 0; left--) {
      const atLeast = Math.max(last, stored[KEYS.indexOf(key)]);
      last = numberOf(map.get(key));
      assert.ok(last >= atLeast, 'a stored value is missing');
    }
  };

function lists({ map, stored }) {
  // `stored` is outside the memory model, so only a read of the key orders its write before the listing.
  const expected = KEYS.filter((key, at) => stored[at] > 0 && map.has(key));
  const keys = [...map.keys()];
  assert.equal(new Set(keys).size, keys.length, 'a key is listed twice');
  assert.ok(
    expected.every((key) => keys.includes(key)) && keys.every((key) => KEYS.includes(key)),
    'the keys are wrong',
  );
}

const mayFill =
  (key) =>
  ({ map, accepted }) =>
    unless(['RangeError'], () => {
      map.setSync(key, valueFor(3));
      accepted[0]++;
    });

/** Holds the key for 2 ms at a time, and takes it again at once, until thread 2 is through. */
function hogs({ map }, t) {
  for (let turns = 0; !t.hasEnded(2); turns++) {
    assert.ok(turns < 40, 'thread 2 starves');
    map.withLockSync('a', () => occupy(t, { ms: 2 }));
  }
}

function checkEntries({ map, stored }, t) {
  const kills = [1, 2, 3, 4, 5].filter((id) => t.wasKilled(id)).length;
  const seen = KEYS.map((key) => numberOf(map.get(key)));
  assert.equal(map.size, seen.filter((n) => n > 0).length, 'the size is wrong');
  for (const [at, key] of KEYS.entries()) {
    const guard = map.tryLock(key);
    assert.ok(guard, 'a key is not free at the end');
    assert.equal(numberOf(guard.value), seen[at], 'a holder sees another value than a reader did');
    if (stored[at] > 0) assert.ok(seen[at] >= stored[at] && seen[at] <= stored[at] + kills, 'an update was lost');
    guard.value = undefined;
    guard.unlock();
  }
}

function check(shared, t) {
  checkEntries(shared, t);
  checkSpace(shared, t);
}

function checkOneFits(shared, t) {
  assert.ok(shared.map.size <= 1 && (t.anyKilled || shared.accepted[0] === 1), 'the limit was not kept');
  check(shared, t);
}

/** Of two buckets, two keys that share that of 'a', or two that do not. */
function keysIn(map, { PackedKey, regionOf }, isShared) {
  const packed = new PackedKey(regionOf(map).descriptor.settings.seed);
  const bucketOf = (key) => packed.pack(key).hash & 2;
  return [...'0123456789'].filter((key) => (bucketOf(key) === bucketOf('a')) === isShared).slice(0, 2);
}

function diesHolding({ map }, t) {
  map.lockSync('a');
  t.die();
}

const twice = (body) => inTurn(body, body);
const fillers = [mayFill('a'), mayFill('b'), mayFill('c')];

export const sharedMap = [
  { name: 'map/one-key', threads: [twice(counts(SYNC)), counts(ASYNC)], mortal: [1] },
  { name: 'map/three', threads: [counts(SYNC), counts(ASYNC), counts(SYNC)], mortal: [1, 2], kills: 2 },
  { name: 'map/two-keys', threads: [twice(counts(SYNC)), twice(counts(SYNC, LONG))], mortal: [1, 2] },
  { name: 'map/absent-key', threads: [twice(holds(SYNC)), holds(SYNC), holds(ASYNC)], mortal: [1, 2] },
  {
    name: 'map/node-is-reused',
    threads: [
      inTurn(holds(SYNC), holds(SYNC, 0, 'b'), churns('c', 1)),
      holds(SYNC),
      together(holds(ASYNC), holds(ASYNC)),
    ],
    mortal: [1],
  },
  {
    name: 'map/holder-moves-on',
    threads: [inTurn(holds(SYNC, 1), holds(SYNC, 0, 'b')), later(0.5, counts(SYNC))],
    mortal: [1],
  },
  {
    name: 'map/holder-moves-on-and-dies',
    stalls: [2],
    threads: [
      inTurn(holds(SYNC, 2), ({ map }, t) => {
        map.lockSync('b');
        t.die();
      }),
      later(1, counts(SYNC)),
    ],
  },
  ...[SYNC, ASYNC].map((form) => ({
    name: `map/other-key-is-held${form === SYNC ? '' : '-async'}`,
    stalls: [2],
    threads: [inTurn(holds(SYNC, 2), ({ map }, t) => map.withLockSync('b', () => t.join(2))), later(1, holds(form))],
  })),
  {
    name: 'map/key-moves-to-another-node',
    stalls: [2],
    threads: [
      inTurn(holds(SYNC, 2), (shared, t) => {
        const guard = shared.map.lockSync('b');
        shared.map.withLockSync('a', () => occupy(t, { ms: 20 }));
        t.join(2);
        guard.unlock();
      }),
      later(1, holds(SYNC)),
    ],
  },
  {
    // The bucket has the same first node as before, now for the key that thread 2 is adding.
    name: 'map/first-node-comes-back',
    stalls: [2],
    threads: [inTurn(({ map }, t) => map.withLockSync('b', () => t.sleep(2)), holds(SYNC, 20)), later(1, holds(SYNC))],
  },
  {
    name: 'map/waiter-comes-during-a-release',
    stalls: [1],
    threads: [
      holds(SYNC, 3),
      later(0.5, ({ map }) => unless(GIVES_UP, () => map.lockSync('a', { timeout: 1 }).unlock())),
      later(5, holds(SYNC)),
    ],
  },
  { name: 'map/churn', threads: [churns('a', 1), churns(LONG, 3)], mortal: [1, 2], kills: 2 },
  { name: 'map/churn-of-three', threads: [twice(churns('a', 2)), churns('b', 1), churns('c', 4)], mortal: [1, 2] },
  {
    name: 'map/reader',
    threads: [inTurn(twice(counts(SYNC)), counts(SYNC)), reads('a', 3), churns('b', 3)],
    mortal: [1],
  },
  {
    name: 'map/reader-among-churn',
    threads: [inTurn(counts(SYNC), churns('b', 2), churns('c', 4)), twice(inTurn(reads('a', 1), lists))],
    mortal: [1],
  },
  ...Object.entries({
    reader: ({ map }) => map.get('a'),
    locker: ({ map }) => map.withLockSync('a', ({ value }) => value),
  }).map(([who, read]) => ({
    name: `map/${who}-of-a-reused-node`,
    stalls: [2],
    threads: [
      ({ map }, t) => {
        map.setSync('a', 2);
        t.sleep(2);
        map.deleteSync('a');
        map.setSync('b', 4);
      },
      later(1, (shared) => assert.ok([undefined, 2].includes(read(shared)), "a key has another key's value")),
    ],
  })),
  ...Object.entries({
    reader: ({ map }) => assert.equal(map.get('a'), 2, 'a stored value is missing'),
    locker: ({ map }) => assert.equal(map.tryLock('a')?.value, 2, 'a stored value is missing'),
    lister: ({ map }) => assert.ok([...map.keys()].includes('a'), 'a stored key is missing'),
  }).map(([who, read]) => ({
    // The nodes in front of the key's go to the other bucket.
    name: `map/${who}-is-led-astray`,
    setup(tools) {
      const { map } = mapOf(8, 500, 2)(tools);
      const handle = tools.attach({ ...map });
      for (const key of ['a', ...keysIn(map, tools, true)]) handle.setSync(key, 2);
      return { map };
    },
    check() {},
    stalls: [2],
    threads: [
      ({ map }, t) => {
        t.sleep(2);
        for (const key of keysIn(map, t.library, true)) map.deleteSync(key);
        for (const key of keysIn(map, t.library, false)) map.setSync(key, 4);
      },
      later(1, read),
    ],
  })),
  {
    // A value of the same size skips the ledger. The reader's buffer holds another key's value from before.
    name: 'map/same-size',
    threads: [
      ({ map }, t) => {
        t.quietly(() => ['a', 'b'].forEach((key, at) => void map.setSync(key, valueFor(3 + 6 * at))));
        t.sleep(1);
        map.setSync('a', valueFor(15));
      },
      later(1, ({ map }) => {
        map.get('b');
        assert.notEqual(numberOf(map.get('a')), 9, "a key has another key's value");
      }),
    ],
  },
  ...[0, 9].map((unlinker) => ({
    // Neighbours in the middle of the bucket go at once. No thread has the id 9, so that unlinker counts as dead.
    name: `map/two-unlink${unlinker === 0 ? '' : '-after-a-death'}`,
    setup(tools) {
      const shared = mapOf(4)(tools);
      const handle = tools.attach({ ...shared.map });
      for (const key of KEYS) handle.setSync(key, 2);
      const { FIRST_NODE, UNLINKER } = tools.constants.layout;
      tools.memoryOf(shared.map)[FIRST_NODE + UNLINKER] = unlinker;
      return shared;
    },
    threads: ['b', 'c'].map(
      (key) =>
        ({ map }) =>
          void map.deleteSync(key),
    ),
  })),
  {
    // Thread 1 finds the bucket busy and leaves its node, whose bucket thread 2 has to work out from its hash.
    name: 'map/node-is-left-behind',
    setup: mapOf(4, 500, 2),
    threads: [
      ({ map }, { library, host }) => {
        const { FIRST_NODE, NODE, UNLINKER } = host.constants.layout;
        const { buffer, settings } = library.regionOf(map).descriptor;
        const key = [...'0123456789'].find((each) => new library.PackedKey(settings.seed).pack(each).hash & 2);
        const words = new Int32Array(buffer);
        words[FIRST_NODE + NODE + UNLINKER] = host.constants['thread-table'].FOREIGN;
        map.lockSync(key).unlock();
        words[FIRST_NODE + NODE + UNLINKER] = 0;
      },
      ({ map }, t) => {
        const { FIRST_NODE, NODE } = t.host.constants.layout;
        const region = t.library.regionOf(map);
        t.join(1);
        new t.library.Store(region).locks.reclaim(FIRST_NODE + NODE);
        const [first, , , lock] = new Int32Array(region.descriptor.buffer).subarray(FIRST_NODE + NODE);
        assert.ok(first === 0 || lock !== 0, 'a free node is still in its bucket');
      },
    ],
  },
  {
    name: 'map/two-take-over',
    stalls: [2, 3],
    threads: [diesHolding, later(1, counts(SYNC)), later(2, counts(SYNC))],
  },
  {
    name: 'map/reader-beside-a-repair',
    threads: [
      ({ map }) => map.setSync('a', valueFor(1)),
      inTurn((_, t) => t.join(1), holds(SYNC)),
      ({ map }, t) => {
        t.join(1);
        t.pause();
        const value = numberOf(map.get('a'));
        assert.ok(map.size === value || map.has('a'), 'the size counts a key that is missing');
        assert.ok(t.anyKilled || value === 1, 'a stored value is missing');
      },
    ],
    mortal: [1],
  },
  {
    name: 'map/reader-after-a-repair',
    threads: [
      inTurn(counts(SYNC), diesHolding),
      inTurn((_, t) => t.join(1), holds(SYNC)),
      inTurn((_, t) => t.join(2), reads('a', 1)),
    ],
  },
  {
    // The reader is about to finish the switch of one commit while the writer goes on to the next.
    name: 'map/reader-helps-late',
    stalls: [1, 2],
    threads: [twice(counts(SYNC)), later(1, reads('a', 2))],
  },
  { name: 'map/capacity', setup: mapOf(1), threads: fillers, check: checkOneFits, mortal: [1, 2] },
  { name: 'map/max-bytes', setup: mapOf(4, 200), threads: fillers, check: checkOneFits, mortal: [1] },
  { name: 'map/give-up', threads: [counts(SYNC, 'a', 3), mayCount(SYNC), together(mayCount(ASYNC), counts(ASYNC))] },
  { name: 'map/no-starving', threads: [hogs, later(0.5, holds(SYNC))] },
  {
    name: 'map/claim',
    threads: [twice(holds(SYNC, 2)), later(0.5, holds(SYNC)), later(1, holds(ASYNC))],
    mortal: [1, 2],
  },
  {
    name: 'map/busy-waiter',
    threads: [holds(SYNC, 3), later(0.5, thenBusy(holds(ASYNC), 1, 3)), later(1, holds(SYNC))],
  },
  {
    name: 'map/writes-in-order',
    threads: [
      twice(holds(SYNC)),
      async ({ map }) => {
        await Promise.all([map.set('a', 2), map.delete('a'), map.set('a', 4)]);
        assert.equal(map.get('a'), 4, 'writes came out of order');
      },
    ],
  },
  {
    name: 'map/five',
    threads: [
      twice(counts(SYNC)),
      together(counts(ASYNC), holds(ASYNC, 0, 'c')),
      inTurn(churns(LONG, 1), mayCount(SYNC)),
      inTurn(holds(SYNC, 0, 'c'), counts(SYNC, 'b')),
      inTurn(reads('a', 2), lists, holds(ASYNC, 0, 'c')),
    ],
    mortal: [1, 2, 3, 4],
    kills: 2,
  },
  {
    // A release wakes nobody while there is no front, so whoever appoints the next one has to see it.
    name: 'map/release-is-seen',
    threads: [
      async ({ map }, t) => {
        const guard = t.quietly(() => map.lockSync('a'));
        await unless(GIVES_UP, () => map.lockSync('a', { timeout: 1 }));
        t.quietly(() => guard.unlock());
      },
      ({ map }, t) => {
        const { locks } = new t.library.Store(t.library.regionOf(map));
        t.join(1);
        assert.ok(locks.queueOf(t.host.constants.layout.FIRST_NODE).isReady(), 'the release is not seen');
      },
    ],
  },
  ...[0, 9].map((unlinker) => ({
    // Thread 2 plays an unlinker that is slow at its work.
    name: `map/one-unlinker${unlinker === 0 ? '' : '-after-a-death'}`,
    setup(tools) {
      const shared = mapOf(4)(tools);
      const { FIRST_NODE, UNLINKER } = tools.constants.layout;
      tools.memoryOf(shared.map)[FIRST_NODE + UNLINKER] = unlinker;
      return shared;
    },
    stalls: [1],
    threads: [
      holds(SYNC),
      later(1, ({ map }, t) => {
        const { words } = t.library.regionOf(map);
        const { FIRST, FIRST_NODE, UNLINKER } = t.host.constants.layout;
        const at = FIRST_NODE + UNLINKER;
        const me = t.library.homeTable().id;
        if (t.host.compareExchange(words, at, unlinker, me) !== unlinker) return;
        const first = t.host.load(words, FIRST_NODE + FIRST);
        t.join(1);
        t.host.memory.outlive(1);
        assert.ok(first === 0 || words[FIRST_NODE + FIRST] === first, 'a node was unlinked meanwhile');
        assert.equal(t.host.exchange(words, at, 0), me, 'two threads unlink at once');
      }),
    ],
  })),
  {
    // Thread 1 leaves the node as a death between its commit and its switch would.
    name: 'map/reader-beside-a-slow-repair',
    stalls: [2],
    threads: [
      ({ map, stored }, t) => {
        const { FIRST_NODE, STATE } = t.host.constants.layout;
        t.quietly(() => {
          map.setSync('a', 2);
          map.lockSync('a');
          t.host.store(t.library.regionOf(map).words, FIRST_NODE + STATE, t.host.constants.values.PROPOSED);
        });
        stored[0] = 2;
        t.die();
      },
      later(
        1,
        inTurn((_, t) => t.join(1), holds(SYNC)),
      ),
      later(2, reads('a', 1)),
    ],
  },
  {
    // A key that nobody holds has the holder 0, whose slot here belongs to a thread.
    name: 'map/no-starving-with-slot-0-in-use',
    threads: [
      (shared, t) => {
        const table = t.library.homeTable();
        new Int32Array(table.buffer)[table.slotOf(0)] = t.host.constants['waiter-records'].MAX_THREADS;
        hogs(shared, t);
      },
      later(0.5, holds(SYNC)),
    ],
  },
  ...Object.entries({ reader: (map) => map.get('b'), lister: (map) => [...map.keys()] }).map(([who, read]) => ({
    // A link that fails can leave a free node pointing at itself.
    name: `map/${who}-goes-in-a-circle`,
    stalls: [2],
    threads: [
      ({ map }, t) => {
        const { FIRST_NODE, NEXT } = t.host.constants.layout;
        t.quietly(() => map.setSync('a', 2));
        t.sleep(2);
        t.quietly(() => map.deleteSync('a'));
        new Int32Array(t.library.regionOf(map).descriptor.buffer)[FIRST_NODE + NEXT] = FIRST_NODE;
      },
      later(1, ({ map }) => void read(map)),
    ],
  })),
  {
    name: 'map/dead-thread-has-every-node',
    periodicCheck: true,
    unannounced: true,
    joinsLate: true,
    threads: [
      ({ map }, t) => {
        t.seeTasks();
        t.quietly(() => {
          for (let key = 0; key <= t.host.constants.layout.SPARE_NODES; key++) map.lockSync(key);
        });
        t.die();
      },
      (shared, t) => {
        t.seeTasks();
        t.join(1);
        t.sleep(60);
        shared.map.lockSync('a').unlock();
      },
    ],
  },
  {
    name: 'map/large-value-is-refused',
    setup: mapOf(4, 2000),
    threads: ['a', 'b'].map(
      (key) =>
        ({ map }) =>
          unless(['RangeError'], () => map.setSync(key, 'x'.repeat(1100))),
    ),
    check(shared, t) {
      assert.equal(['a', 'b'].filter((key) => shared.map.deleteSync(key)).length, 1, 'the limit was not kept');
      checkSpace(shared, t);
    },
  },
].map((scenario) => ({ setup: mapOf(4), check, ...scenario }));
