// The manual's promises for a RateLimit, for expiry and for eviction, each on both sides of its boundary.
import { describe, expect, test } from 'vitest';
import { libraryWithClock } from '../support/manual-clock.js';
import { times } from '../support/promises.js';

const { tg, clock } = libraryWithClock();
/** Less than the sixteenth of a ms to which a quota rounds its times. */
const HAIR = 0.001;
const TICK = 1 / 16;

/** Moves the clock on to `fraction` past a whole second, and returns that time. */
function startAt(fraction = 0) {
  clock.now = 1000 * Math.ceil(clock.now / 1000 + 1) + fraction;
  return clock.now;
}

function at(time, action) {
  clock.now = time;
  return action();
}

const fractions = times(40, (step) => step * 0.0123);
const keysOf = (map) => [...map.keys()].sort();

describe('a RateLimit', () => {
  test.each([0.001, 10, 10.03, 640])(
    'counts a grant for all of an interval of %f ms, and no tick longer',
    (interval) => {
      for (const fraction of fractions) {
        const start = startAt(fraction);
        const quota = new tg.RateLimit({ count: 1, interval });
        const tries = [0, interval - HAIR / 2, interval + TICK + HAIR].map((ms) =>
          at(start + ms, () => quota.tryTake()),
        );
        expect(tries).toEqual([true, false, true]);
      }
    },
  );

  test.each([0.01, 0.05, 0.1, 9.9, 10.1])(
    'counts the later of two grants %f ms apart for all of its interval',
    (gap) => {
      for (const fraction of fractions) {
        const start = startAt(fraction);
        const quota = new tg.RateLimit({ count: 2, interval: 640 });
        expect([quota.tryTake(), at(start + gap, () => quota.tryTake())]).toEqual([true, true]);
        expect(at(start + gap + 640 - HAIR, () => quota.tryTake({ cost: 2 }))).toBe(false);
        expect(at(start + gap + 640 + TICK + HAIR, () => quota.tryTake({ cost: 2 }))).toBe(true);
      }
    },
  );

  test('counts a grant for at most a 64th of the interval longer than it must', () => {
    const start = startAt();
    const quota = new tg.RateLimit({ count: 200, interval: 640 });
    for (let n = 0; n < 200; n++) at(start + n / 4, () => quota.tryTake());
    expect(at(start + 650 + TICK + HAIR, () => quota.tryTake())).toBe(true);
  });

  test('grants up to its count and no more, in any parts', () => {
    const quota = new tg.RateLimit({ count: 5, interval: 100 });
    expect([3, 3, 2, 1, 0].map((cost) => quota.tryTake({ cost }))).toEqual([true, false, true, false, true]);
    expect(() => quota.tryTake({ cost: 6 })).toThrow(RangeError);
  });

  test('gives as its delay the time until enough has expired', () => {
    const start = startAt();
    const quota = new tg.RateLimit({ count: 4, interval: 100 });
    for (const ms of [0, 20, 40]) at(start + ms, () => quota.tryTake());
    expect(at(start + 50, () => [0, 1, 2, 3, 4].map((cost) => Math.round(quota.delay(cost))))).toEqual([
      0, 0, 50, 70, 90,
    ]);
    quota.pauseFor(60);
    expect([0, 2, 3].map((cost) => Math.round(quota.delay(cost)))).toEqual([60, 60, 70]);
  });

  test.each([
    [100 - HAIR, false],
    [100 + TICK + HAIR, true],
  ])('that gets a longer interval %f ms after a grant has forgotten it: %s', (ms, isForgotten) => {
    const start = startAt();
    const quota = new tg.RateLimit({ count: 1, interval: 100 });
    const other = tg.attach(structuredClone(quota));
    quota.tryTake();
    at(start + ms, () => other.set({ interval: 1000 }));
    expect(at(start + 500, () => quota.tryTake())).toBe(isForgotten);
  });

  test('follows a lower count, a higher one and a shorter interval on every handle at once', () => {
    const start = startAt();
    const quota = new tg.RateLimit({ count: 10, interval: 100 });
    const other = tg.attach(structuredClone(quota));
    const twoTriesAfter = (rate) => [other.set(rate), quota.tryTake(), quota.tryTake()].slice(1);
    quota.tryTake({ cost: 2 });
    expect(twoTriesAfter({ count: 3 })).toEqual([true, false]);
    expect(twoTriesAfter({ count: 4 })).toEqual([true, false]);
    expect(at(start + 20, () => twoTriesAfter({ interval: 21 }))).toEqual([false, false]);
    expect(twoTriesAfter({ interval: 19 })).toEqual([true, true]);
  });

  test('grants nothing until the longest of its pauses is over', () => {
    for (const fraction of fractions) {
      const start = startAt(fraction);
      const quota = new tg.RateLimit({ count: 9, interval: 1000 });
      const other = tg.attach(structuredClone(quota));
      quota.tryTake();
      for (const ms of [10, 30, 20, 0]) other.pauseFor(ms);
      expect([0, 30 - HAIR, 30 + TICK + HAIR].map((ms) => at(start + ms, () => quota.tryTake()))).toEqual([
        false,
        false,
        true,
      ]);
    }
  });

  test('takes intervals and pauses up to its limits', () => {
    const quota = new tg.RateLimit({ count: 1, interval: 1e11 });
    quota.pauseFor(1e11);
    expect(Math.round(quota.delay())).toBe(1e11);
    for (const interval of [0.000_99, 1e11 + 1]) expect(() => quota.set({ interval })).toThrow(RangeError);
    expect(() => quota.pauseFor(1e11 + 1)).toThrow(RangeError);
  });
});

const writes = {
  set: (map, key, value, ttl) => map.setSync(key, value, { ttl }),
  trySet: (map, key, value, ttl) => map.trySet(key, value, { ttl }),
  guard: (map, key, value, ttl) =>
    map.withLockSync(key, (guard) => {
      guard.value = value;
      guard.ttl = ttl;
    }),
};

describe.each(Object.entries(writes))('an entry that gets its ttl through %s', (_, write) => {
  const reads = (map) => [map.get('a'), map.has('a'), keysOf(map), map.withLockSync('a', ({ value }) => value)];

  test.each([1, 'text'])('has the value %s until then, and is absent for every read and lock from then on', (value) => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 4, ttl: 5 });
    map.setSync('a', value);
    write(map, 'a', value, 50);
    expect(at(start + 50 - HAIR, () => reads(map))).toEqual([value, true, ['a'], value]);
    expect(at(start + 50 + HAIR, () => reads(map))).toEqual([undefined, false, [], undefined]);
  });

  test('is absent at once with 0, and stays with Infinity', () => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 4, ttl: 5 });
    write(map, 'a', 1, 0);
    write(map, 'b', 1, Infinity);
    expect([keysOf(map), at(start + 1e6, () => keysOf(map))]).toEqual([['b'], ['b']]);
  });

  test.each([1, 'text'])('makes room in a full map once a shortened one is over (%s)', (value) => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 2, ttl: 1000 });
    for (const key of 'ab') map.setSync(key, value);
    // This search finds that nothing expires for a second.
    expect(() => map.setSync('c', value)).toThrow(/full/);
    write(map, 'a', value, 10);
    at(start + 10 + HAIR, () => map.setSync('c', value));
    expect(keysOf(map)).toEqual(['b', 'c']);
  });
});

describe('expiry', () => {
  test('goes by the ttl of a set that had to wait, from its write', async () => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 4 });
    const guard = map.lockSync('a');
    const written = map.set('a', 1, { ttl: 20 });
    at(start + 5, () => guard.unlock());
    await written;
    expect([25 - HAIR, 25 + HAIR].map((ms) => at(start + ms, () => map.get('a')))).toEqual([1, undefined]);
  });

  test('makes room in a full map at the time of the earliest entry, and no sooner', () => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 3 });
    for (const [key, ttl] of Object.entries({ a: 30, b: 10, c: 20 })) map.setSync(key, 1, { ttl });
    for (const [key, ms] of Object.entries({ x: 10, y: 20, z: 30 })) {
      expect(() => at(start + ms - HAIR, () => map.setSync(key, 1))).toThrow(RangeError);
      at(start + ms + HAIR, () => map.setSync(key, 1));
    }
    expect(keysOf(map)).toEqual(['x', 'y', 'z']);
  });

  test("starts anew at a set, by the map's ttl, and not at an unlock", () => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 4, ttl: 10 });
    for (const key of 'ab') map.setSync(key, 1);
    at(start + 5, () => [map.setSync('a', 2), map.withLockSync('b', (guard) => guard.value++)]);
    const seen = [10 - HAIR, 10 + HAIR, 15 - HAIR, 15 + HAIR].map((ms) => at(start + ms, () => keysOf(map).join('')));
    expect(seen).toEqual(['ab', 'a', 'a', '']);
  });

  test('is kept by an unlock, even if it has passed meanwhile, and runs from the unlock for a new value', () => {
    const start = startAt();
    const map = new tg.SharedMap({ capacity: 4, ttl: 10 });
    map.setSync('a', 1);
    const guards = ['a', 'b'].map((key) => map.lockSync(key));
    for (const guard of guards) guard.value = 2;
    at(start + 20, () => guards.map((guard) => guard.unlock()));
    expect([20, 30 - HAIR, 30 + HAIR].map((ms) => at(start + ms, () => keysOf(map).join('')))).toEqual(['b', 'b', '']);
  });
});

describe('eviction', () => {
  const filled = (options) => {
    const map = new tg.SharedMap({ capacity: 3, evict: true, ...options });
    for (const key of 'abc') map.setSync(key, 1);
    return map;
  };

  test('drops nothing at the capacity, and one entry past it', () => {
    const map = filled();
    map.setSync('a', 'another kind of value');
    expect(keysOf(map)).toEqual(['a', 'b', 'c']);
    map.setSync('d', 1);
    expect(keysOf(map)).toEqual(['a', 'c', 'd']);
  });

  test('drops nothing at maxBytes, and one entry a byte past it', () => {
    const map = filled({ capacity: 10, maxBytes: 36 });
    map.setSync('d', 1);
    expect([keysOf(map), tg.inspect(map).bytes]).toEqual([['a', 'b', 'c', 'd'], 36]);
    map.deleteSync('d');
    map.setSync('dd', 1);
    expect(keysOf(map)).toEqual(['b', 'c', 'dd']);
  });

  test.each([
    ['get', (map) => map.get('a')],
    ['lock', (map) => map.withLockSync('a', () => {})],
    ['write of the same size', (map) => map.setSync('a', 2)],
  ])('counts a %s as a use', (_, use) => {
    const map = filled();
    use(map);
    map.setSync('d', 1);
    expect(keysOf(map)).toEqual(['a', 'c', 'd']);
  });

  test('prefers an entry from the moment that it has expired', () => {
    for (const [ms, kept] of [
      [10 - HAIR, ['b', 'c', 'd']],
      [10 + HAIR, ['a', 'b', 'd']],
    ]) {
      const start = startAt();
      const map = filled();
      map.setSync('c', 1, { ttl: 10 });
      at(start + ms, () => map.setSync('d', 1));
      expect(keysOf(map)).toEqual(kept);
    }
  });

  test('drops all the others for a value that just fits, and none for one that is a byte longer', () => {
    const map = filled({ maxBytes: 33 });
    expect(() => map.setSync('d', 'x'.repeat(31))).toThrow(RangeError);
    expect(keysOf(map)).toEqual(['a', 'b', 'c']);
    map.setSync('d', 'x'.repeat(30));
    expect([keysOf(map), tg.inspect(map).bytes]).toEqual([['d'], 33]);
  });

  test('drops nothing for a value that only its key keeps from fitting', () => {
    const map = filled({ maxBytes: 33 });
    expect(() => map.setSync('dd', 'x'.repeat(30))).toThrow(RangeError);
    expect(keysOf(map)).toEqual(['a', 'b', 'c']);
  });

  test('goes on looking for expired entries after many writes that found none', () => {
    const map = new tg.SharedMap({ capacity: 2, evict: true, ttl: 1e6 });
    for (let n = 0; n < 20; n++) map.setSync(`key ${n}`, 1);
    // A short search can miss the entry, so each round has only a good chance.
    const isKept = times(60, (n) => {
      const start = startAt();
      map.setSync(`live ${n}`, 1);
      map.setSync(`short ${n}`, 1, { ttl: 10 });
      at(start + 20, () => map.setSync(`new ${n}`, 1));
      return map.has(`live ${n}`);
    });
    expect(isKept).toContain(true);
  });

  test('drops the only entry that is not locked, however recently it was used', () => {
    const map = filled();
    const guards = ['a', 'b'].map((key) => map.lockSync(key));
    map.get('c');
    map.setSync('d', 1);
    guards.push(map.lockSync('d'));
    expect(() => map.setSync('e', 1)).toThrow(RangeError);
    for (const guard of guards) guard.unlock();
    expect(keysOf(map)).toEqual(['a', 'b', 'd']);
  });
});
