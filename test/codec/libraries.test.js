// Why the codec is our own: both libraries change values without an error. If a new version stops doing so, these tests
// fail, and the choice is due for another look.
import { Encoder } from 'cbor-x';
import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { describe, expect, test } from 'vitest';
import { difference } from './difference.js';
import { roundTrip, trees } from './helpers.js';

const common = { structuredClone: true, copyBuffers: true };
const msgpackr = new Packr({ ...common, moreTypes: true, useBigIntExtension: true });
// Without alwaysUseFloat, cbor-x also turns -0 into 0.
const cborX = new Encoder({ ...common, tagUint8Array: true, alwaysUseFloat: true });

const changedByBoth = [
  ['a hole', Object.assign(new Array(2), { 1: 1 }), [undefined, 1]],
  ["an array's extra property", Object.assign([1], { extra: 2 }), [1]],
  ['an own __proto__ key', JSON.parse('{"__proto__": 1}'), { __proto_: 1 }],
  ['a boxed number', Object(1), {}],
];

describe.each([
  [
    'msgpackr',
    msgpackr,
    [
      ['-0', -0, 0],
      ['a lone surrogate', '\ud800', '\ufffd'],
      ['a boxed string', Object('ab'), { 0: 'a', 1: 'b' }],
    ],
  ],
  [
    'cbor-x',
    cborX,
    [
      ['a lone surrogate', '\ud800', '\ufffd\ufffd\ufffd'],
      ['a boxed string', Object('ab'), ['a', 'b']],
      ['an ArrayBuffer', new ArrayBuffer(2), Buffer.alloc(2)],
      ['a DataView', new DataView(new ArrayBuffer(2)), Buffer.alloc(2)],
    ],
  ],
])('%s', (_, library, changed) => {
  const through = (value) => library.decode(Buffer.from(library.encode(value)));

  test('changes some random value silently', () => {
    const keepsOrRefuses = (value) => {
      let copy;
      try {
        copy = through(value);
      } catch {
        return true;
      }
      return difference(copy, structuredClone(value)) === undefined;
    };
    const { failed, errorInstance } = fc.check(fc.property(trees, keepsOrRefuses), { seed: 1, endOnFailure: true });
    expect(failed).toBe(true);
    expect(errorInstance.message).toContain('returning false');
  });

  test.each([...changedByBoth, ...changed])('changes %s, which ours keeps', (_, value, result) => {
    expect(through(value)).toStrictEqual(result);
    expect(difference(through(value), structuredClone(value))).toBeDefined();
    expect(difference(roundTrip(value), structuredClone(value))).toBeUndefined();
  });
});

test('msgpackr turns a function into undefined', () => {
  expect(msgpackr.decode(msgpackr.encode({ callback() {} }))).toStrictEqual({ callback: undefined });
});
