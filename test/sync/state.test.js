import { inspect } from 'node:util';
import { encoded, Mutex, RwLock, Semaphore, Watch } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

const sample = () => ({ count: 1, on: false, big: 2n, bytes: Uint8Array.of(1, 2, 3), inner: { ratio: 0.5 } });

describe.each([
  [Mutex, 'lockSync'],
  [RwLock, 'writeSync'],
])('%o', (Lock, method) => {
  const read = (lock) => {
    const guard = lock[method]({ timeout: 0 });
    const copy = structuredClone(guard.value);
    // A clone of a view on shared memory is still on that memory.
    if (copy?.bytes) copy.bytes = copy.bytes.slice();
    guard.unlock();
    return copy;
  };

  test('another thread writes every kind of field in place, and an encoded value on unlock', async () => {
    const locks = [new Lock(sample()), new Lock(encoded(new Map([['a', [1]]])))];
    const write = (_, { locks, method }) => {
      const guards = locks.map((lock) => lock[method]());
      const { value } = guards[0];
      value.count++;
      value.on = true;
      value.big = -(2n ** 63n);
      value.bytes[1] = 9;
      value.inner = { ratio: -0 };
      guards[1].value.get('a').push('two');
      for (const guard of guards) guard.unlock();
    };
    await thread(write, { locks, method }).result;
    expect(locks.map(read)).toEqual([
      { count: 2, on: true, big: -(2n ** 63n), bytes: Uint8Array.of(1, 9, 3), inner: { ratio: -0 } },
      new Map([['a', [1, 'two']]]),
    ]);
  });

  test.each([
    [0, Number.NaN],
    [false, true],
    [0n, 2n ** 63n - 1n],
    [encoded('a'), undefined],
  ])('replaces a whole %o', (initial, next) => {
    const lock = new Lock(initial);
    const guard = lock[method]();
    guard.value = next;
    guard.unlock();
    expect(read(lock)).toBe(next);
  });

  test.each([
    ['an unknown field', ({ value }) => Object.assign(value, { extra: 1 }), /value\.extra/],
    ['an unknown field in sloppy mode', new Function('guard', 'guard.value.inner.extra = 1'), /value\.inner\.extra/],
    ['a string for a number', ({ value }) => Object.assign(value, { count: '2' }), /value\.count.*"2"/],
    ['a number for a boolean', ({ value }) => Object.assign(value, { on: 1 }), /value\.on/],
    ['a bigint past 64 bits', ({ value }) => Object.assign(value, { big: 2n ** 63n }), /value\.big/],
    ['a longer array', ({ value }) => Object.assign(value, { bytes: new Uint8Array(4) }), /value\.bytes/],
    ['another kind of array', ({ value }) => Object.assign(value, { bytes: new Int8Array(3) }), /value\.bytes/],
    ['a missing field', (guard) => Object.assign(guard, { value: { count: 5 } }), /value\.on/],
    ['a deletion', ({ value }) => delete value.count, /count/],
    ['a defined property', ({ value }) => Object.defineProperty(value, 'extra', { value: 1 }), /extra/],
  ])('refuses %s and changes nothing', (_, write, message) => {
    const lock = new Lock(sample());
    const guard = lock[method]();
    expect(() => write(guard)).toThrow(message);
    guard.unlock();
    expect(read(lock)).toEqual(sample());
  });

  test('after unlock the guard gives nothing, and a view can be read but not written', () => {
    const guard = new Lock(sample())[method]();
    const { value } = guard;
    guard.unlock();
    expect(() => guard.value).toThrow(/released/);
    expect(() => Object.assign(guard, { value: sample() })).toThrow(/released/);
    expect(() => value.inner.ratio++).toThrow(/released/);
    expect(value.inner.ratio).toBe(0.5);
  });

  test.each([
    ['does not fit', 'x'.repeat(100), RangeError],
    ['is not data', () => {}, TypeError],
  ])('an encoded value that %s keeps the previous one and still unlocks', (_, item, error) => {
    const lock = new Lock(encoded(['kept'], { maxBytes: 64 }));
    const guard = lock[method]();
    guard.value.push(item);
    expect(() => guard.unlock()).toThrow(error);
    expect([read(lock), lock.isPoisoned]).toEqual([['kept'], false]);
  });
});

describe.each([Mutex, RwLock, Watch])('new %o', (Class) => {
  test.each([
    [{ user: { name: 'text' } }, /initial\.user\.name/],
    [{ list: [1] }, /initial\.list.*encoded/],
    [{ none: null }, /initial\.none/],
    [{ when: new Date() }, /initial\.when.*Date/],
    [{ slots: new Semaphore(1) }, /initial\.slots.*Semaphore/],
    [{ part: encoded('text') }, /initial\.part.*whole value/],
    [encoded({ run() {} }), /initial\.run/],
  ])('names the field that cannot be shared: %#', (initial, message) => {
    expect(() => new Class(initial)).toThrow(TypeError);
    expect(() => new Class(initial)).toThrow(message);
  });

  test('states its limits', () => {
    const nested = (depth) => (depth === 0 ? 0 : { next: nested(depth - 1) });
    const circular = {};
    circular.self = circular;
    expect(() => new Class(nested(64))).not.toThrow();
    expect(() => new Class(nested(65))).toThrow(/more than 64 deep/);
    expect(() => new Class(circular)).toThrow(/circular/);
    expect(() => new Class(encoded('x'.repeat(70_000)))).toThrow(/65,?536/);
    expect(() => new Class({ huge: new Uint8Array(2 ** 30 + 1) })).toThrow(/initial\.huge/);
  });
});

test('a state has at most 100,000 fields', () => {
  expect(() => new Mutex(Object.fromEntries(times(100_001, (at) => [at, 0])))).toThrow(/more than 100000 fields/);
});

test('a view behaves as the plain object that it stands for', () => {
  const plain = { a: 1, inner: { b: true } };
  const { value } = new Mutex(plain).lockSync();
  expect(JSON.stringify(value)).toBe(JSON.stringify(plain));
  expect(inspect(value)).toBe(inspect(plain));
  expect(value).toEqual(plain);
  expect(`${value}`).toBe('[object Object]');
  expect(new Watch(value).get()).toStrictEqual(plain);
  expect(new Watch(encoded(value)).get()).toStrictEqual(plain);
});

test('parts of a state can be swapped through its own views', () => {
  const guard = new Mutex({ left: { n: 1 }, right: { n: 2 } }).lockSync();
  guard.value = { left: guard.value.right, right: guard.value.left };
  expect([guard.value.left.n, guard.value.right.n]).toEqual([2, 1]);
});

test('fields may have the names of built-in properties', () => {
  const { value } = new Mutex(JSON.parse('{ "__proto__": 1, "constructor": 2, "toString": 3 }')).lockSync();
  for (const key of Object.keys(value)) value[key]++;
  expect(Object.values(value)).toEqual([2, 3, 4]);
});
