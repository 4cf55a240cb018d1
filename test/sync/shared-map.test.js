import { attach, DeadlockError, inspect, SharedMap, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { halfSipHash } from '../../src/sync/map/siphash.ts';
import { isPending, times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const newMap = (options) => new SharedMap({ capacity: 100, ...options });

describe('keys', () => {
  test('compare as in a Map', () => {
    const keys = [
      1,
      '1',
      0,
      '',
      Number.NaN,
      'NaN',
      Infinity,
      2 ** 53,
      0.1,
      '\0',
      '\0\0',
      'ab',
      '\u6261',
      'é',
      '\ud800',
    ];
    keys.push(
      'x'.repeat(40),
      'x'.repeat(41),
      `${'x'.repeat(5000)}a`,
      `${'x'.repeat(5000)}b`,
      '✓'.repeat(21),
      '__proto__',
    );
    const map = newMap();
    for (const [at, key] of keys.entries()) map.setSync(key, at);
    expect(new Map(map.entries())).toEqual(new Map(keys.map((key, at) => [key, at])));
    const otherNaN = new Float64Array(new Int32Array([1, 0x7ff8_0000]).buffer)[0];
    expect([map.get(-0), map.get(otherNaN), map.size]).toEqual([2, 4, keys.length]);
  });

  test('of another type, or too long, are refused', async () => {
    const map = newMap({ maxBytes: 3 << 20 });
    for (const key of [undefined, null, 1n, {}, true]) {
      expect(() => map.get(key)).toThrow(/^key must be a string or a number/);
      await expect(map.set(key, 1)).rejects.toThrow(TypeError);
      await expect(map.lock(key)).rejects.toThrow(TypeError);
    }
    map.setSync('✓'.repeat(2 ** 20), 1);
    expect([...map.keys()].map(({ length }) => length)).toEqual([2 ** 20]);
    expect(() => map.has('x'.repeat(2 ** 20 + 1))).toThrow(/at most 1048576 characters/);
  });

  test('are hashed by HalfSipHash-1-3, with a secret for each map', () => {
    // The published results for the key 00 01 … 07 and the inputs 00 01 …, of 0, 3, 4 and 9 bytes.
    const hashOf = (length) => {
      const bytes = Uint8Array.from({ length: 12 }, (_, at) => (at < length ? at : 0));
      return halfSipHash(new Int32Array(bytes.buffer), length, 0x0302_0100, 0x0706_0504) >>> 0;
    };
    expect([0, 3, 4, 9].map(hashOf)).toEqual([0x5814_c896, 0x0153_9939, 0x7e05_9ea6, 0xc839_caed]);
    const [first, second] = times(2, () => newMap()).map((map) => {
      for (let n = 0; n < 100; n++) map.setSync(`key ${n}`, n);
      return [...map.keys()];
    });
    expect(first).not.toEqual(second);
  });

  test('that stay are each listed once, whatever the loop changes', () => {
    const map = newMap({ capacity: 5000 });
    for (let n = 0; n < 2000; n++) map.setSync(n, n);
    const seen = [];
    for (const key of map.keys()) {
      seen.push(key);
      if (typeof key !== 'number') continue;
      map.deleteSync(key);
      map.setSync(key, 0);
      map.setSync(`new ${key}`, 0);
    }
    expect(seen.filter((key) => typeof key === 'number').sort((a, b) => a - b)).toEqual(times(2000, (n) => n));
  });
});

describe('values', () => {
  test('are copies, of any size', () => {
    const map = newMap({ maxBytes: 8 << 20 });
    const values = [
      null,
      false,
      -0,
      '',
      new Map([[1n, new Date(5)]]),
      new Uint8Array(3 << 20).map((_, at) => at % 251),
    ];
    for (const value of values) {
      map.setSync('key', value);
      const copy = map.get('key');
      if (value instanceof Uint8Array) expect(Buffer.compare(copy, value)).toBe(0);
      else expect(copy).toEqual(value);
    }
    map.setSync('key', { list: [1] });
    map.get('key').list.push(2);
    expect(map.get('key')).toEqual({ list: [1] });
  });

  test('that cannot be encoded change nothing and leave the key free', () => {
    const map = newMap();
    map.setSync('key', 1);
    expect(() => map.setSync('key', { f() {} })).toThrow(/value\.f/);
    expect(() => map.withLockSync('key', (guard) => Object.assign(guard, { value: Symbol() }))).toThrow(TypeError);
    expect(map.tryLock('key').value).toBe(1);
  });

  test('may have getters that use the map', () => {
    const map = newMap();
    const value = {
      first: 'a',
      get second() {
        map.setSync('inner', { text: 'b' });
        return map.get('inner').text;
      },
    };
    map.setSync('outer', value);
    map.withLockSync('locked', (guard) => Object.assign(guard, { value }));
    expect([map.get('outer'), map.get('locked')]).toEqual(times(2, () => ({ first: 'a', second: 'b' })));
  });
});

describe('a guard', () => {
  test('stores on unlock, and deletes by undefined', () => {
    const map = newMap();
    const guard = map.lockSync('key');
    expect([guard.value, map.has('key'), map.size, [...map.keys()]]).toEqual([undefined, false, 0, []]);
    guard.value = { count: 1 };
    expect(map.get('key')).toBeUndefined();
    guard.unlock();
    guard.unlock();
    expect(() => guard.value).toThrow(/released/);
    map.withLockSync('key', ({ value }) => value.count++);
    expect(map.get('key')).toEqual({ count: 2 });
    map.withLockSync('key', (held) => Object.assign(held, { value: undefined }));
    expect([map.has('key'), map.size, inspect(map).bytes]).toEqual([false, 0, 0]);
  });

  test('holds up the writes of its key, in order, and nothing else', async () => {
    const map = newMap();
    map.setSync('key', 'old');
    const guard = await map.lock('key');
    const value = { n: 1 };
    const writes = Promise.all([map.set('key', 1), map.delete('key'), map.delete('key'), map.set('key', value)]);
    value.n = 2;
    await map.set('other', 1);
    expect([map.trySet('key', 1), map.tryDelete('key'), map.tryLock('key')]).toEqual([false, undefined, undefined]);
    expect([map.get('key'), await isPending(writes)]).toEqual(['old', true]);
    expect(() => map.setSync('key', 1)).toThrow(DeadlockError);
    expect(() => map.deleteSync('key', { timeout: 1 })).toThrow(TimeoutError);
    guard.unlock();
    expect([await writes, map.get('key')]).toEqual([[undefined, true, false, undefined], { n: 1 }]);
    expect([map.tryDelete('key'), map.tryDelete('key')]).toEqual([true, false]);
  });

  test('is what two threads that lock in opposite orders are told about', async () => {
    const map = newMap();
    const crossing = ({ say, hear }, { map, keys }) =>
      map.withLock(keys[0], async () => {
        say('holding');
        await hear();
        try {
          return map.withLockSync(keys[1], () => 'through');
        } catch (error) {
          return error.name;
        }
      });
    const threads = ['ab', 'ba'].map((keys) => thread(crossing, { map, keys }));
    await Promise.all(threads.map(({ next }) => next()));
    for (const { tell } of threads) tell('go');
    expect(await Promise.all(threads.map(({ result }) => result))).toContain('DeadlockError');
  });
});

describe('limits', () => {
  test('are exact, and a refused write changes nothing', async () => {
    const map = new SharedMap({ capacity: 2, maxBytes: 30, name: 'small' });
    map.setSync('a', 1);
    map.setSync('b', 2);
    await expect(map.set('c', 3)).rejects.toThrow(
      new RangeError('the SharedMap "small" is full: it has its capacity of 2 entries'),
    );
    expect(() => map.withLockSync('c', (guard) => Object.assign(guard, { value: 3 }))).toThrow(RangeError);
    expect(() => map.trySet('a', 'x'.repeat(19))).toThrow(/31 bytes, and maxBytes is 30/);
    expect(() => map.setSync('a', 'x'.repeat(100))).toThrow(RangeError);
    expect(Object.fromEntries(map.entries())).toEqual({ a: 1, b: 2 });
    map.setSync('a', 'x'.repeat(18));
    expect(inspect(map)).toMatchObject({ size: 2, bytes: 30, holders: [] });
  });

  test('let a value of nearly maxBytes replace another', () => {
    const map = new SharedMap({ capacity: 1, maxBytes: 16 << 20 });
    for (const fill of [1, 2, 3]) map.setSync('', new Uint8Array((16 << 20) - 20).fill(fill));
    expect(map.get('').at(-1)).toBe(3);
  });

  test('leave room to lock 65,536 absent keys of a full map, and refuse far more', () => {
    const map = new SharedMap({ capacity: 1, maxBytes: 16 });
    map.setSync(-1, 1);
    const guards = times(65_536, (key) => map.lockSync(key));
    expect(() => times(2000, (key) => guards.push(map.lockSync(`${key}`)))).toThrow(/at most 65536 absent keys/);
    for (const guard of guards) guard.unlock();
    const long = (n) => `${n}`.padEnd(2 ** 20, 'x');
    const held = times(4, (n) => map.lockSync(long(n)));
    expect(() => times(30, (n) => held.push(map.lockSync(long(4 + n))))).toThrow(/4194304 bytes/);
    held[0].unlock();
    expect(map.tryLock(long(99))).toBeDefined();
  });

  test('leave room for a write beside 65,536 locked keys of 4 MiB together', () => {
    const map = new SharedMap({ capacity: 100 });
    for (let n = 0; n < 65_536; n++) map.lockSync(`${n}`.padEnd(64, 'x'));
    map.setSync('large', 'x'.repeat(1e6));
    expect(map.get('large')).toHaveLength(1e6);
  });

  test('allow a map of more than 4 GiB', () => {
    const map = new SharedMap({ capacity: 5_000_000 });
    map.setSync('key', 'value');
    expect(map.get('key')).toBe('value');
  });

  test.each([
    [undefined, TypeError, /capacity/],
    [{ capacity: 0 }, RangeError, /capacity/],
    [{ capacity: 10_000_001 }, RangeError, /capacity/],
    [{ capacity: 1, maxBytes: 2 ** 30 + 1 }, RangeError, /maxBytes/],
    [{ capacity: 1, maxBytes: '1' }, TypeError, /maxBytes/],
  ])('refuse the options %o', (options, Class, message) => {
    expect(() => new SharedMap(options)).toThrow(Class);
    expect(() => new SharedMap(options)).toThrow(message);
  });
});

test('threads that count, churn keys of their own and read lose nothing and see nothing torn', async () => {
  const map = new SharedMap({ capacity: 16, maxBytes: 40_000 });
  const work = async (_, { map, id, count }) => {
    const increment = (guard) => Object.assign(guard, { value: (guard.value ?? 0) + 1 });
    let faults = 0;
    for (let n = 0; n < count; n++) {
      if (id % 2) map.withLockSync(n % 4, increment);
      else await map.withLock(n % 4, increment);
      if (!map.trySet(`${id} ${n}`, n) || !map.tryDelete(`${id} ${n}`)) faults++;
      map.setSync('text', `${id}`.repeat(n % 3000));
      if (!/^(.?)\1*$/.test(map.get('text'))) faults++;
    }
    return faults;
  };
  const count = rounds(10_000);
  expect(await Promise.all(times(6, (id) => thread(work, { map, id, count }).result))).toEqual(times(6, () => 0));
  const copy = attach(structuredClone(map));
  expect([times(4, (key) => copy.get(key)), copy.size]).toEqual([times(4, () => (6 * count) / 4), 5]);
});
