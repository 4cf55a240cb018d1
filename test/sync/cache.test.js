import fc from 'fast-check';
import { inspect, SharedMap } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { libraryWithClock } from '../support/manual-clock.js';
import { times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const { tg, clock } = libraryWithClock();
const keysOf = (map) => [...map.keys()].sort();

const [CAPACITY, MAX_BYTES, TTL] = [4, 300, 64.1];
const step = fc.record({
  action: fc.constantFrom('set', 'set', 'set', 'set', 'delete', 'lock', 'unlock', 'unlock', 'store', 'store', 'clear'),
  key: fc.constantFrom(...'abcdefg'),
  value: fc.oneof(fc.nat(), fc.string({ maxLength: 60, size: 'max' }), fc.string({ maxLength: 320, size: 'max' })),
  ttl: fc.constantFrom(undefined, undefined, 0, 16.1, 256.1, Infinity),
  after: fc.constantFrom(0, 0, 0, 7, 41),
  handle: fc.nat(1),
});
const bytesOf = ({ value }) => 1 + (typeof value === 'number' ? 8 : value.length + (value.length > 48 ? 5 : 2));
const haveRoom = (entries) =>
  entries.length <= CAPACITY && entries.reduce((sum, entry) => sum + bytesOf(entry), 0) <= MAX_BYTES;

test.each([true, false])('a map with a ttl follows a Map of values and expiries (evict: %s)', (evict) => {
  const follow = (steps) => {
    const first = new tg.SharedMap({ capacity: CAPACITY, maxBytes: MAX_BYTES, evict, ttl: TTL });
    const handles = [first, tg.attach(structuredClone(first))];
    const [model, guards] = [new Map(), new Map()];
    const isLive = (key) => model.get(key)?.expiry > clock.now;
    const others = (key, test) => [...model].flatMap(([other, entry]) => (other !== key && test(other) ? [entry] : []));

    /** The write may only drop what it must, and only fail if what cannot be dropped leaves no room. */
    const expectWrite = (key, value, expiry, write) => {
      const entry = { value, expiry };
      const kept = others(key, (other) => guards.has(other) || (!evict && isLive(other)));
      const needsRoom = !haveRoom([entry, ...others(key, () => true)]) && haveRoom([entry]);
      if (haveRoom([entry, ...kept])) {
        write();
        model.set(key, entry);
      } else expect(write).toThrow(RangeError);
      for (const other of model.keys()) {
        if (evict && needsRoom && other !== key && !guards.has(other) && !first.has(other)) model.delete(other);
      }
    };

    for (const { action, key, value, ttl, after, handle } of steps) {
      // The fractions keep expiries and reads apart, whatever the rounding.
      clock.now += after + 0.25;
      const [map, guard] = [handles[handle], guards.get(key)];
      if (!guard && !isLive(key) && action !== 'clear') model.delete(key);
      if (action === 'clear') {
        map.clear();
        for (const each of model.keys()) if (!guards.has(each)) model.delete(each);
      } else if (guard === undefined) {
        if (action === 'delete') expect(map.deleteSync(key)).toBe(model.delete(key));
        else if (action === 'set') {
          expectWrite(key, value, clock.now + (ttl ?? TTL), () => map.setSync(key, value, { ttl }));
        } else if (action === 'lock') {
          guards.set(key, map.lockSync(key));
          expect(guards.get(key).value).toBe(model.get(key)?.value);
        }
      } else if (action === 'store') {
        Object.assign(guard, { value, ttl });
        const kept = ttl === undefined ? model.get(key)?.expiry : undefined;
        expectWrite(key, value, kept ?? clock.now + (ttl ?? TTL), () => guard.unlock());
        guards.delete(key);
      } else if (action === 'unlock') {
        guard.unlock();
        guards.delete(key);
      }
      const live = [...model].flatMap(([each, entry]) => (isLive(each) ? [[each, entry.value]] : []));
      expect(new Map(handles[1 - handle])).toEqual(new Map(live));
      expect([map.has(key), map.get(key)]).toEqual(isLive(key) ? [true, model.get(key).value] : [false, undefined]);
      expect(map.size >= live.length && map.size <= CAPACITY).toBe(true);
    }
    for (const guard of guards.values()) guard.unlock();
    first.clear();
    expect(tg.inspect(first)).toMatchObject({ size: 0, bytes: 0, holders: [] });
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 100, size: 'max' }), follow), { seed: 21, numRuns: rounds(300) });
});

describe('evict', () => {
  test('keeps the keys that are in use through a flood of others', () => {
    const map = new SharedMap({ capacity: 100, evict: true });
    let misses = 0;
    for (let n = 0; n < 20_000; n++) {
      map.setSync(`cold ${n}`, n);
      if (map.get(n % 10) !== undefined) continue;
      map.setSync(n % 10, 'hot');
      misses++;
    }
    expect([map.size, misses < 100]).toEqual([100, true]);
  });

  test('goes by the order of uses from its first eviction on', () => {
    const map = new SharedMap({ capacity: 8, evict: true });
    for (const key of 'abcdefgh') map.setSync(key, 1);
    for (const key of 'cab') map.get(key);
    map.has('d');
    for (const key of 'stuvwx') map.setSync(key, 1);
    expect(keysOf(map).join('')).toBe('abstuvwx');
  });

  test('never drops a locked key, and says so when only those are left', () => {
    const map = new SharedMap({ capacity: 2, evict: true, name: 'pages' });
    for (const key of 'ab') map.setSync(key, key);
    map.lockSync('a');
    for (let n = 0; n < 50; n++) map.setSync(n, n);
    map.lockSync(49);
    expect(() => map.setSync('c', 1)).toThrow(/"pages" is full.*are locked/);
    expect(keysOf(map)).toEqual([49, 'a']);
  });

  test('drops nothing for a value that can never fit', () => {
    const map = new SharedMap({ capacity: 3, maxBytes: 100, evict: true });
    for (const key of 'ab') map.setSync(key, key);
    for (const length of [95, 200]) expect(() => map.setSync('a', 'x'.repeat(length))).toThrow(RangeError);
    expect([...map.values()].sort()).toEqual(['a', 'b']);
  });

  test.each([
    { capacity: 1, length: 10 },
    { capacity: 8, length: 40_000 },
  ])('refuses no write of four threads that each need the room of the others: %o', async ({ capacity, length }) => {
    const map = new SharedMap({ capacity, maxBytes: 50_000, evict: true });
    const write = (_, { map, length, count }) => {
      for (let n = 0; n < count; n++) map.setSync(n % 7, `${n % 10}`.repeat(n % 3 ? length : 1));
    };
    await Promise.all(times(4, () => thread(write, { map, length, count: rounds(12_000) }).result));
    expect(map.size).toBe([...map].length);
  });

  test('leaves whole values and all the room when threads are killed as they evict and clear', async () => {
    const map = new SharedMap({ capacity: 16, maxBytes: 100_000, evict: true, ttl: 2 });
    const churn = ({ say }, map) => {
      for (let n = 0; ; n++) {
        if (n === 50) say('writing');
        if (n % 97 === 0) map.clear();
        map.setSync(`${n % 41}`.repeat(n % 2 ? 40 : 1), `${n % 10}`.repeat((n * 7919) % 20_000), {
          ttl: n % 3 ? Infinity : undefined,
        });
      }
    };
    for (let round = 0; round < rounds(12); round++) {
      const writers = times(3, () => thread(churn, map));
      await Promise.all(writers.map(({ next }) => next()));
      await Promise.all(writers.map(({ worker }) => worker.terminate()));
      for (const { result } of writers) await expect(result).rejects.toThrow(/exited with code/);
      expect([...map.values()].filter((value) => value !== value.slice(0, 1).repeat(value.length))).toEqual([]);
    }
    map.clear();
    expect(inspect(map)).toMatchObject({ size: 0, bytes: 0, holders: [] });
    for (const fill of 'ab') map.setSync(fill, fill.repeat(99_990));
  });
});

describe('ttl', () => {
  test('a counter expires as long after its first increment as the ttl says', () => {
    const map = new tg.SharedMap({ capacity: 1, ttl: 100 });
    const counts = times(6, () => {
      clock.now += 30;
      return map.withLockSync('hits', (guard) => (guard.value = (guard.value ?? 0) + 1));
    });
    expect(counts).toEqual([1, 2, 3, 4, 1, 2]);
  });

  test('assigning guard.ttl alone renews an entry, also in a map without a ttl', () => {
    const map = new tg.SharedMap({ capacity: 1 });
    map.setSync('session', 'ada', { ttl: 100 });
    clock.now += 90;
    map.withLockSync('session', (guard) => (guard.ttl = 100));
    clock.now += 90;
    expect(map.get('session')).toBe('ada');
    clock.now += 20;
    expect([map.get('session'), map.trySet('other', 1), keysOf(map)]).toEqual([undefined, true, ['other']]);
  });

  test('all threads see an entry expire, and its time runs from the write and not from the wait', async () => {
    const map = new SharedMap({ capacity: 2 });
    await map.set('short', 1, { ttl: 0 });
    const guard = map.lockSync('long');
    const waiting = map.set('long', 2, { ttl: 1e9 });
    guard.unlock();
    await waiting;
    expect(await thread((_, map) => [...map], map).result).toEqual([['long', 2]]);
  });

  test.each([-1, Number.NaN, 1e11 + 1, '5', null])('of %s is refused, and changes nothing', async (ttl) => {
    const map = new SharedMap({ capacity: 1 });
    map.setSync('key', 1);
    await expect(map.set('key', 2, { ttl })).rejects.toThrow(/^ttl must/);
    for (const call of [
      () => new SharedMap({ capacity: 1, ttl }),
      () => map.setSync('key', 2, { ttl }),
      () => map.trySet('key', 2, { ttl }),
      () => map.withLockSync('key', (guard) => (guard.ttl = ttl)),
    ]) {
      expect(call).toThrow(/^ttl must/);
    }
    expect([...map]).toEqual([['key', 1]]);
  });
});
