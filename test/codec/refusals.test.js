import { describe, expect, test } from 'vitest';
import { encode, tryEncode } from '../../src/sync/codec/index.js';
import { SHARED } from '../../src/sync/support/arguments/checks.js';
import { roundTrip } from './helpers.js';

function expectRefusal(value, message) {
  expect(() => encode(value, Infinity, 'message')).toThrow(new TypeError(message));
  expect(() => encode(value, Infinity, 'message')).toThrow(TypeError);
  expect(tryEncode(value, Infinity)).toBe(-1);
  expect(roundTrip({ still: ['usable'] })).toEqual({ still: ['usable'] });
}

function detached(wrap) {
  const buffer = new ArrayBuffer(8);
  const value = wrap(buffer);
  structuredClone(buffer, { transfer: [buffer] });
  return value;
}

class Point {}
class Lock {
  [SHARED] = {};
}

const instance = (name) => `it is an instance of ${name}; only plain data and built-in containers are carried`;
const route = 'which travels by postMessage, workerData or Pool';
const shared = new SharedArrayBuffer(8);
const resizable = new ArrayBuffer(8, { maxByteLength: 16 });

test.each([
  ['a function', () => {}, 'it is a function'],
  ['a symbol', Symbol('s'), 'it is a symbol'],
  ['a boxed symbol', Object(Symbol('s')), instance('Symbol')],
  ['a class instance', new Point(), instance('Point')],
  ['a subclass of Array', new (class List extends Array {})(), instance('List')],
  ['a subclass of Map', new (class Cache extends Map {})(), instance('Cache')],
  ['a subclass of a view', new (class Bytes extends Uint8Array {})(), instance('Bytes')],
  ['a class named like a built-in', new { Date: class extends Date {} }.Date(), instance('Date')],
  ['a Proxy of a Map', new Proxy(new Map(), {}), instance('Map')],
  ...[Date, RegExp, Set, Number, ArrayBuffer, Uint8Array, Error].map((Type) => [
    `a hollow ${Type.name}`,
    Object.create(Type.prototype),
    instance(Type.name),
  ]),
  ['a promise', Promise.resolve(), instance('Promise')],
  ['a WeakMap', new WeakMap(), instance('WeakMap')],
  ['a URL', new URL('file:///'), instance('URL')],
  ['a Blob', new Blob([]), instance('Blob')],
  ['a DOMException', new DOMException('stop', 'AbortError'), instance('DOMException')],
  ['a primitive', new Lock(), `it is a threadgate primitive, ${route}`],
  ["a primitive's clone", structuredClone(new Lock()), `it is a threadgate primitive, ${route}`],
  ['shared memory', shared, `it is a SharedArrayBuffer, ${route}`],
  ['a view on shared memory', new Int32Array(shared), `it is a view on a SharedArrayBuffer, ${route}`],
  ['a detached buffer', detached((buffer) => buffer), 'it is a detached ArrayBuffer'],
  ['a detached array', detached((buffer) => new Int8Array(buffer)), 'it is a view on a detached ArrayBuffer'],
  ['a detached DataView', detached((buffer) => new DataView(buffer)), 'it is a view on a detached ArrayBuffer'],
  ['a resizable buffer', resizable, 'it is a resizable ArrayBuffer; copy it with slice()'],
  ['a resizable view', new Int8Array(resizable), 'it is a view on a resizable ArrayBuffer; copy it with slice()'],
])('refuses %s', (_, part, reason) => {
  expectRefusal(part, `message cannot be encoded: ${reason}`);
  expectRefusal({ part }, `message.part cannot be encoded: ${reason}`);
});

test('refuses bytes that overlap a part already carried', () => {
  const bytes = new Uint8Array(8);
  for (const second of [bytes.subarray(3), bytes, bytes.buffer]) {
    expectRefusal(
      [bytes.subarray(0, 4), second],
      'message[1] cannot be encoded: it shares bytes with an earlier view on part of the same buffer; ' +
        'copy one, or put the whole buffer first',
    );
  }
});

describe('names the part', () => {
  const callback = () => {};
  test.each([
    ['message.items[3].callback', { items: [0, 1, 2, { callback }] }],
    ['message["two words"]', { 'two words': callback }],
    ['message[70]', Object.assign([], { 70: callback })],
    ['message.get("job")', new Map([['job', callback]])],
    ['message.keys()[0]', new Map([[callback, 1]])],
    ['message.values()[0]', new Map([[{}, callback]])],
    ['message.values()[1]', new Set([1, callback])],
    ['message.cause', new Error('', { cause: callback })],
  ])('%s', (path, value) => expectRefusal(value, `${path} cannot be encoded: it is a function`));
});

test("tryEncode lets a getter's exception through", () => {
  const value = {
    get bad() {
      throw new RangeError('from the getter');
    },
  };
  expect(() => tryEncode(value, 100)).toThrow('from the getter');
});
