import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encode } from '../../src/sync/codec/index.js';
import { rounds } from '../support/rounds.js';
import { difference } from './difference.js';
import { graphs, receive, roundTrip, strings, trees, VIEWS } from './helpers.js';

function expectClone(value, twin = value) {
  expect(difference(roundTrip(value), structuredClone(twin))).toBeUndefined();
}

describe('the comparison', () => {
  const shared = {};
  test.each([
    ['-0', 0, -0],
    ['holes', new Array(1), [undefined]],
    ['key order', { a: 1, b: 1 }, { b: 1, a: 1 }],
    ['member order', new Set([1, 2]), new Set([2, 1])],
    ['prototypes', {}, Object.create(null)],
    ['identity', [shared, shared], [{}, {}]],
    ['bytes', Uint8Array.of(1), Uint8Array.of(2)],
  ])('sees %s', (_, left, right) => {
    expect(difference(left, right)).toBeDefined();
    expect(difference(right, left)).toBeDefined();
  });
});

describe('comes out as structuredClone gives it', () => {
  test.each([
    ['strings', strings, 2000],
    ['trees', trees, 1000],
    ['graphs', graphs, 400],
  ])('random %s', (_, values, numRuns) => {
    fc.assert(
      fc.property(values, (value) => expectClone(value)),
      { seed: 20_240_607, numRuns: rounds(numRuns) },
    );
  });

  class Custom extends RangeError {
    code = 7;
  }
  const hidden = (target, key) => Object.defineProperty(target, key, { value: 1, enumerable: false });
  const getter = (target, key, get) => Object.defineProperty(target, key, { get, enumerable: true });

  test.each(
    Object.entries({
      'a leading U+FEFF': () => ['\ufeff', `\ufeff${'x'.repeat(100)}`],
      'long strings': () => ['x', 'é', '€', '😀', '\ud800', 'aé😀'].map((unit) => unit.repeat(100_000)),
      'very large bigints': () => [7n ** 20_000n, -(7n ** 20_000n)],
      'an own __proto__ key': () => JSON.parse('{"__proto__": {"polluted": true}}'),
      'more keys than the cache holds': () => Object.fromEntries(Array.from({ length: 5000 }, (_, i) => [`k${i}`, i])),
      'huge sparse arrays': () => [new Array(2 ** 32 - 1), Object.assign([], { 5: 1, 3e7: 2 })],
      'a hole and an extra property, which cancel in a count': () => Object.assign(new Array(2), { 0: 1, a: 2 }),
      'a match result': () => /(?<word>b)/.exec('abc'),
      'hidden and symbol keys': () => [hidden({ [Symbol('s')]: 1 }, 'a'), hidden([1, 2], 0)],
      'inherited keys': () => Object.create(Object.assign(Object.create(null), { inherited: 1 })),
      'extra properties on built-ins': () =>
        [new Map(), new Date(0), /a/g, new Uint8Array(1)].map((value) =>
          Object.assign(value, { extra: 1, lastIndex: 1 }),
        ),
      'overridden methods': () => Object.assign(new Date(5), { getTime: () => 6 }),
      'an invalid date': () => new Date(NaN),
      'empty views': () => VIEWS.map((View) => new View(new ArrayBuffer(0))),
      'a getter that deletes a later key': () => {
        const object = getter({}, 'a', () => delete object.b);
        return Object.assign(object, { b: 1 });
      },
      'a getter that shortens its array': () => {
        const array = getter([0, 1, 2], 0, () => array.pop());
        return array;
      },
      'a getter that adds to its Set': () => {
        const set = new Set([getter({}, 'a', () => set.add(1).size)]);
        return set;
      },
      'another realm': () =>
        runInNewContext('[{ a: [1] }, new Map([[1, 2]]), new Set([1]), new Date(1), /a/, Object(1), new Int8Array(2)]'),
    }),
  )('%s', (_, make) => expectClone(make(), make()));

  test.each(
    Object.entries({
      'a subclass': new Custom('bad'),
      'an AggregateError': new AggregateError([1], 'many'),
      'an undefined cause': new Error('', { cause: undefined }),
      'odd fields': Object.assign(new Error(), { name: 'TypeError', message: 7, stack: 5 }),
      'a getter for its message': getter(new Error(), 'message', () => 'computed'),
      'another realm': runInNewContext('new SyntaxError("far")'),
    }),
  )('an error with %s', (_, error) => expectClone(error));
});

test('an error may be its own cause', () => {
  const error = new Error('loop', { cause: null });
  error.cause = error;
  const copy = roundTrip(error);
  expect(copy.cause).toBe(copy);
});

test('accessors over a Proxy prototype count as a plain object', () => {
  const object = Object.create(new Proxy(Object.create(null), {}), { count: { get: () => 3, enumerable: true } });
  expect(difference(roundTrip(object), { count: 3 })).toBeUndefined();
});

describe('views', () => {
  test.each(VIEWS)('%o on part of a buffer carries only its bytes', (View) => {
    const { buffer } = Uint8Array.from({ length: 64 }, (_, i) => i);
    const view = new View(buffer, 16, 2);
    expect(difference(roundTrip(view), new View(buffer.slice(16, 16 + view.byteLength)))).toBeUndefined();
  });

  test("Buffers from Node's pool come out as Uint8Arrays of their own", () => {
    const copy = roundTrip([Buffer.from('a'), Buffer.from('bc')], 64);
    expect(difference(copy, [Uint8Array.of(97), Uint8Array.of(98, 99)])).toBeUndefined();
  });

  test('views that follow their whole buffer still share it', () => {
    const bytes = new Uint8Array(16);
    const [whole, part, buffer] = roundTrip([bytes, new Int32Array(bytes.buffer, 8, 1), bytes.buffer]);
    expect(whole.buffer).toBe(buffer);
    expect(part.buffer).toBe(buffer);
    expect([part.byteOffset, part.length]).toEqual([8, 1]);
  });

  test('a write shows through the same views as before, or the value is refused', () => {
    const ranges = fc.array(fc.tuple(fc.nat(12), fc.nat(12)), { maxLength: 6 });
    const afterWrites = (views) => views.map((view, i) => view.fill(i + 1)).map((view) => [...view]);
    const property = fc.property(ranges, (all) => {
      const bytes = new Uint8Array(12);
      const views = all.map(([start, end]) => bytes.subarray(start, end));
      let copies;
      try {
        copies = roundTrip(views);
      } catch (error) {
        expect(error.message).toContain('shares bytes');
        expect(afterWrites(views.map((view) => view.slice()))).not.toEqual(afterWrites(views));
        return;
      }
      expect(afterWrites(copies)).toEqual(afterWrites(views));
    });
    fc.assert(property, { seed: 3, numRuns: rounds(2000) });
  });
});

describe('getters', () => {
  test('one that encodes corrupts neither value', () => {
    const shared = { n: 1 };
    const value = {
      before: shared,
      get inner() {
        return roundTrip([shared, 'x'.repeat(5000)]);
      },
      after: shared,
    };
    expectClone(value);
  });

  test('each runs once', () => {
    let calls = 0;
    const counted = { get: () => ++calls, enumerable: true };
    const value = [Object.defineProperty({}, 'a', counted), Object.defineProperty([], 0, counted)];
    expect(roundTrip(value)).toEqual([{ a: 1 }, [2]]);
  });

  test('one that throws leaves the codec usable', () => {
    const shared = {};
    const value = {
      shared,
      get bad() {
        throw new Error('from the getter');
      },
    };
    expect(() => encode(value, 100, 'message')).toThrow('from the getter');
    expect(receive(encode([1, shared], 100, 'message'))).toEqual([1, {}]);
  });
});
