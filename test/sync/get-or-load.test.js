// getOrLoad on one thread. get-or-load-threads.test.js has several, and test/death/loads.test.js their deaths.
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { attach, DeadlockError, inspect, SharedMap, TimeoutError } from 'threadgate';
import { describe, expect, test, vi } from 'vitest';
import { invalidations, openLoad } from '../support/loads.js';
import { libraryWithClock } from '../support/manual-clock.js';
import { isPending, rejection, times } from '../support/promises.js';

const cache = (options) => new SharedMap({ capacity: 10, ...options });
const never = () => expect.unreachable('it has loaded');
const thrower = (error) => () => {
  throw error;
};

describe.each(['getOrLoad', 'getOrLoadSync'])('%s', (method) => {
  const ask = async (map, ...args) => map[method](...args);

  test.each([0, null, false, '', Number.NaN, 1n, { list: [new Date(5)] }])(
    'loads and stores %s once',
    async (value) => {
      const map = cache();
      const load = vi.fn(() => value);
      expect([await ask(map, 7, load), await ask(map, 7, never), map.get(7)]).toEqual([value, value, value]);
      expect([load.mock.calls, load.mock.contexts]).toEqual([[[7]], [undefined]]);
    },
  );

  test('stores neither undefined nor an error', async () => {
    const map = cache();
    const error = new (class Down extends Error {})();
    expect(await ask(map, 'a', () => undefined)).toBeUndefined();
    expect(await rejection(ask(map, 'a', thrower(error)))).toBe(error);
    expect(await rejection(ask(map, 'a', thrower(undefined)))).toBeUndefined();
    expect(inspect(map)).toMatchObject({ size: 0, bytes: 0, holders: [] });
    expect(await ask(map, 'a', () => 1)).toBe(1);
  });

  test.each([
    [true, Buffer],
    [false, Uint8Array],
  ])('gives on a miss what it gives on a hit (keepBuffers: %s)', async (keepBuffers, Class) => {
    const map = cache({ keepBuffers });
    const loaded = Object.assign(Object.create(null), { body: Buffer.from('hi') });
    const [miss, hit] = [await ask(map, 'a', () => loaded), await ask(map, 'a', never)];
    expect(miss).toStrictEqual(hit);
    expect([miss === loaded, miss.body.constructor]).toEqual([false, Class]);
  });

  test('refuses a value that no map can hold, and leaves the key free', async () => {
    const map = cache();
    await expect(ask(map, 'a', () => ({ run() {} }))).rejects.toThrow(/value\.run/);
    await expect(ask(map, 'a', () => new URL('a:b'))).rejects.toThrow(TypeError);
    expect(await ask(map, 'a', () => 1)).toBe(1);
  });

  test('returns a value that does not fit, and drops nothing for it', async () => {
    const small = cache({ maxBytes: 100, evict: true });
    const full = cache({ capacity: 1 });
    for (const map of [small, full]) map.setSync('kept', 1);
    for (const length of [100, 10_000_000])
      expect(await ask(small, 'a', () => 'x'.repeat(length))).toHaveLength(length);
    expect(await ask(full, 'a', () => 2)).toBe(2);
    expect([[...small], [...full]]).toEqual([[['kept', 1]], [['kept', 1]]]);
  });

  test('evicts for a value, and a hit counts as a use', async () => {
    const map = cache({ capacity: 2, evict: true });
    for (const key of 'abac') await ask(map, key, () => 1);
    expect([...map.keys()].sort()).toEqual(['a', 'c']);
  });

  test('counts its ttl from the end of the load, and a hit does not renew it', async () => {
    const { tg, clock } = libraryWithClock();
    const map = new tg.SharedMap({ capacity: 2, ttl: 500 });
    const slowly = () => (clock.now += 1000);
    await ask(map, 'own', slowly, { ttl: 4000 });
    await ask(map, 'usual', slowly);
    await ask(map, 'own', never, { ttl: Infinity });
    expect([map.remainingTtl('own'), map.remainingTtl('usual')]).toEqual([3000, 500]);
    clock.now += 500;
    expect(await ask(map, 'usual', () => 'again')).toBe('again');
  });

  test.each(Object.keys(invalidations))('%s inside the load wins over it', async (way) => {
    const map = cache();
    const load = () => {
      invalidations[way](map, 'a');
      return 'old';
    };
    expect([await ask(map, 'a', load), map.get('a')]).toEqual(['old', /set/i.test(way) ? 'new' : undefined]);
  });

  test('does not wait for the holder of its key, and then stores nothing', async () => {
    const map = cache();
    map.lockSync('a');
    expect([await ask(map, 'a', () => 1), map.has('a')]).toEqual([1, false]);
  });

  test.each(['getOrLoad', 'getOrLoadSync'])(
    'inside a load by %s, it refuses that key and loads others',
    async (outer) => {
      const map = cache();
      const other = attach(structuredClone(map));
      let own;
      let inner;
      await map[outer]('a', () => {
        inner = ask(map, 'b', () => {
          own = rejection(ask(other, 'a', never, { timeout: 10_000 }));
          return 2;
        });
        return 1;
      });
      expect(await own).toBeInstanceOf(DeadlockError);
      expect((await own).message).toMatch(`the load of key "a" has called SharedMap.${method} for that key`);
      expect([await inner, map.get('a'), map.get('b')]).toEqual([2, 1, 2]);
    },
  );

  test('checks its arguments on a hit too', async () => {
    const map = cache();
    map.setSync('a', 1);
    await expect(ask(map, {}, never)).rejects.toThrow(/key must be a string or a number/);
    await expect(ask(map, 'a', 1)).rejects.toThrow(/load must be a function/);
    await expect(ask(map, 'a', never, { ttl: -1 })).rejects.toThrow(/ttl/);
    await expect(ask(map, 'a', never, { timeout: -1 })).rejects.toThrow(/timeout/);
    await expect(ask(map, 'a', never, { signal: AbortSignal.abort(new TypeError('no')) })).rejects.toThrow(TypeError);
  });
});

describe('callers that ask meanwhile', () => {
  const crowd = (map, load) => times(20, (n) => (n % 2 ? attach(structuredClone(map)) : map).getOrLoad('a', load));

  test('share one value, and each has a copy of its own', async () => {
    const load = openLoad();
    const asked = crowd(cache(), load);
    load.resolve({ n: 1 });
    const values = await Promise.all(asked);
    expect([load.calls, new Set(values).size, values]).toEqual([1, 20, times(20, () => ({ n: 1 }))]);
  });

  test.each([
    ['undefined', () => undefined, { status: 'fulfilled', value: undefined }],
    ['a rejection', () => Promise.reject('down'), { status: 'rejected', reason: 'down' }],
    ['a throw', thrower('down'), { status: 'rejected', reason: 'down' }],
    ['a value that does not fit', () => 'x'.repeat(5000), { status: 'fulfilled', value: 'x'.repeat(5000) }],
  ])('share %s', async (_, body, outcome) => {
    const load = vi.fn(body);
    expect(await Promise.allSettled(crowd(cache({ maxBytes: 100 }), load))).toEqual(times(20, () => outcome));
    expect(load).toHaveBeenCalledOnce();
  });

  test('find no entry yet, and keys that only look alike load apart', async () => {
    const map = cache();
    const load = openLoad();
    const asked = [1, '1', 'ab', '\u6261', 'k'.repeat(500)].flatMap((key) => times(2, () => map.getOrLoad(key, load)));
    expect([load.calls, map.size, [...map.keys()], map.has(1)]).toEqual([5, 0, [], false]);
    expect(inspect(map).holders).toMatchObject([{ count: 5 }]);
    load.resolve(1);
    await Promise.all(asked);
    expect(map.size).toBe(5);
  });

  test('leave the load in the context of the caller that began it', async () => {
    const [map, context] = [cache(), new AsyncLocalStorage()];
    const ask = (id) => context.run(id, () => map.getOrLoad('a', () => context.getStore()));
    expect(await Promise.all([ask('first'), ask('second')])).toEqual(['first', 'first']);
    context.disable();
  });
});

describe('invalidation', () => {
  test.each(Object.keys(invalidations))(
    'after %s, a load is not stored and later callers do not join it',
    async (way) => {
      const map = cache();
      const [old, fresh] = [openLoad(), openLoad()];
      const early = times(2, () => map.getOrLoad('a', old));
      await invalidations[way](map, 'a');
      const stored = map.get('a');
      const late = map.getOrLoad('a', fresh);
      old.resolve('old');
      expect([await Promise.all(early), map.get('a')]).toEqual([['old', 'old'], stored]);
      fresh.resolve('new');
      expect([await late, map.get('a'), fresh.calls]).toEqual(['new', 'new', stored ? 0 : 1]);
    },
  );

  test('holds when the value that was set is gone again, but not if the write was refused', async () => {
    const map = cache({ capacity: 1 });
    const load = openLoad();
    const asked = ['expired', 'refused'].map((key) => map.getOrLoad(key, load));
    map.setSync('expired', 1, { ttl: 0 });
    map.setSync('filler', 1);
    expect(() => map.setSync('refused', 1)).toThrow(RangeError);
    map.deleteSync('filler');
    load.resolve('old');
    await Promise.all(asked);
    expect([...map]).toEqual([['refused', 'old']]);
  });

  test('does not come from a write to another key, or from a lock that assigns nothing', async () => {
    const map = cache();
    const load = openLoad();
    const asked = map.getOrLoad('a', load);
    for (let key = 0; key < 5000; key++) map.deleteSync(key);
    expect(map.withLockSync('a', ({ value }) => value)).toBeUndefined();
    load.resolve(1);
    expect([await asked, map.get('a')]).toEqual([1, 1]);
  });
});

describe('timeout and signal', () => {
  test.each([0, 5])('a timeout of %s ends one wait, and the load is still stored', async (timeout) => {
    const map = cache({ name: 'users' });
    const load = openLoad();
    const errors = times(2, () => rejection(map.getOrLoad('a', load, { timeout })));
    const patient = map.getOrLoad('a', load);
    for (const error of await Promise.all(errors)) {
      expect(error).toBeInstanceOf(TimeoutError);
      expect(error.message).toMatch(`after ${timeout} ms on the load of key "a" of SharedMap "users", held by thread`);
    }
    load.resolve(1);
    expect([await patient, map.get('a'), load.calls]).toEqual([1, 1, 1]);
  });

  test('an abort ends one wait and leaves no listener, and an error that nobody waits for is dropped', async () => {
    const map = cache();
    const [load, stop, kept] = [openLoad(), new AbortController(), new AbortController()];
    const asked = map.getOrLoad('a', load, { signal: stop.signal });
    stop.abort('enough');
    expect(await rejection(asked)).toBe('enough');
    load.reject(new Error('unheard'));
    await isPending(asked);
    expect(await map.getOrLoad('a', () => 1, { signal: kept.signal, timeout: 60_000 })).toBe(1);
    expect([stop, kept].flatMap(({ signal }) => getEventListeners(signal, 'abort'))).toEqual([]);
  });

  test('a signal that has aborted begins no load', async () => {
    expect(await rejection(cache().getOrLoad('a', never, { signal: AbortSignal.abort('no') }))).toBe('no');
  });

  test('a load that awaits its own key later waits, until a timeout or a delete ends that', async () => {
    const map = cache();
    const load = async () => {
      await null;
      return await map.getOrLoad('a', never, { timeout: 5 });
    };
    await expect(map.getOrLoad('a', load)).rejects.toThrow(TimeoutError);
    const stuck = map.getOrLoad('a', openLoad());
    map.deleteSync('a');
    expect([await map.getOrLoad('a', () => 1), await isPending(stuck)]).toEqual([1, true]);
  });
});

describe('getOrLoadSync', () => {
  test('refuses a promise', () => {
    const map = cache();
    expect(() => map.getOrLoadSync('a', () => Promise.reject(new Error()))).toThrow(/load returned a promise/);
    expect(map.getOrLoadSync('a', () => 1, { timeout: 0 })).toBe(1);
  });

  test('cannot wait for an async load of its own thread', async () => {
    const map = cache();
    const load = openLoad();
    const asked = map.getOrLoad('a', load);
    expect(() => map.getOrLoadSync('a', never)).toThrow(DeadlockError);
    expect(() => map.getOrLoadSync('a', never, { timeout: 5 })).toThrow(TimeoutError);
    load.resolve(1);
    expect(await asked).toBe(1);
  });
});

describe('room', () => {
  test('is not lost to loads that fail, find nothing or are outdated', async () => {
    const map = cache({ capacity: 1 });
    const loads = [thrower('down'), () => undefined, (key) => map.deleteSync(key)];
    // More loads than spare nodes, with more bytes of keys than there are.
    for (let n = 0; n < 70_000; n++) {
      try {
        map.getOrLoadSync(`${n}`.padEnd(200), loads[n % 3]);
      } catch (error) {
        if (error !== 'down') throw error;
      }
    }
    expect([await map.getOrLoad('a', () => 1), [...map], inspect(map).holders]).toEqual([1, [['a', 1]], []]);
  });

  test.each(['getOrLoad', 'getOrLoadSync'])('is not lost to loads by %s that overflow the stack', async (method) => {
    const map = cache({ capacity: 100_000 });
    const sum = (n) => map[method](n, () => n && sum(n - 1));
    await expect((async () => sum(100_000))()).rejects.toThrow(RangeError);
    expect([inspect(map).holders, await sum(200)]).toEqual([[], 0]);
  });

  test('allows 65,536 loads at once, and refuses far more', async () => {
    const map = cache({ evict: true });
    const load = openLoad();
    const asked = times(65_536, (key) => map.getOrLoad(key, load));
    let refusal;
    for (let key = -1; refusal === undefined && key > -2000; key--) {
      const { calls } = load;
      const promise = map.getOrLoad(key, load);
      if (load.calls === calls) refusal = await rejection(promise);
    }
    expect(refusal).toBeInstanceOf(RangeError);
    expect(refusal.message).toMatch(/at most 65536 .* each load counts as one/);
    load.resolve(1);
    expect([new Set(await Promise.all(asked)), map.size]).toEqual([new Set([1]), 10]);
  });
});

test('remainingTtl gives milliseconds, Infinity or undefined, and is no use of the entry', () => {
  const { tg, clock } = libraryWithClock();
  const map = new tg.SharedMap({ capacity: 2, evict: true });
  map.setSync('for ever', 0);
  map.setSync('short', 0, { ttl: 1000 });
  const left = () => ['short', 'absent', 'for ever'].map((key) => map.remainingTtl(key));
  clock.now += 750;
  expect(map.withLockSync('short', left)).toEqual([250, undefined, Infinity]);
  map.setSync('third', 0);
  expect(left()).toEqual([250, undefined, undefined]);
  clock.now += 250;
  expect(left()[0]).toBeUndefined();
  expect(() => map.remainingTtl(null)).toThrow(TypeError);
});
