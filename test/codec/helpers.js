import fc from 'fast-check';
import { decode, decodeBuffer, encode, encodedBytes } from '../../src/sync/codec/index.js';

/** Decodes the result of the last encode, as a receiver would. */
export function receive(length) {
  decodeBuffer(length).set(encodedBytes().subarray(0, length));
  return decode(length);
}

export function roundTrip(value, maxBytes = Infinity) {
  return receive(encode(value, maxBytes, 'message'));
}

const codeUnit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const awkward = fc.constantFrom('a', '\0', '\x7f', '\x80', 'é', '\ufeff', '\ufffd', '\ud800', '\udc00', '😀');

export const strings = fc.oneof(
  ...['binary-ascii', 'binary', codeUnit, awkward].map((unit) => fc.string({ unit, maxLength: 100, size: 'max' })),
  fc.string(),
);

const keys = fc.oneof(
  fc.string({ maxLength: 3 }),
  strings,
  fc.nat(20).map(String),
  fc.constantFrom('__proto__', 'constructor', 'toString', '-0', '4294967295'),
);

export const VIEWS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
  ...(globalThis.Float16Array ? [globalThis.Float16Array] : []),
];

const boxable = fc.oneof(
  fc.boolean(),
  fc.integer(),
  fc.integer({ min: -2, max: 300 }),
  fc.double(),
  fc.constantFrom(-0, NaN, 2 ** 31, -(2 ** 31) - 1, 2 ** 32, 2n ** 63n, -(2n ** 63n), -(2n ** 63n) - 1n),
  fc.bigInt(),
  strings,
);
const buffers = fc.bigInt64Array().map((array) => array.buffer);
const leaves = fc.oneof(
  { arbitrary: boxable, weight: 6 },
  fc.constantFrom(undefined, null),
  boxable.map(Object),
  fc.date(),
  fc.tuple(fc.constantFrom('', 'a/b', '\n', '(é)+\ud800'), fc.subarray([...'dgimsuy'])).map(([source, flags]) => {
    return new RegExp(source, flags.join(''));
  }),
  buffers,
  fc.tuple(fc.constantFrom(...VIEWS), buffers).map(([View, buffer]) => new View(buffer)),
);

function put(target, key, value) {
  if (target instanceof Map) target.set(key, value);
  else if (target instanceof Set) target.add(value);
  else if (!Array.isArray(target) || key !== 'length') {
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

const withEntries = (target, entries) => entries.reduce((into, [key, value]) => put(into, key, value), target);

export const trees = fc.letrec((tie) => {
  const list = (item) => fc.array(item, { maxLength: 5 });
  const entries = list(fc.tuple(keys, tie('value')));
  return {
    value: fc.oneof(
      { maxDepth: 4 },
      { arbitrary: leaves, weight: 6 },
      list(tie('value')),
      entries.map((all) => withEntries({}, all)),
      entries.map((all) => withEntries(Object.create(null), all)),
      fc.tuple(fc.sparseArray(tie('value'), { maxLength: 6 }), entries).map(([array, all]) => withEntries(array, all)),
      list(fc.tuple(tie('value'), tie('value'))).map((all) => new Map(all)),
      list(tie('value')).map((all) => new Set(all)),
      fc
        .tuple(fc.constantFrom(Error, TypeError, URIError), fc.option(strings, { nil: undefined }), list(leaves))
        .map(([Type, message, causes]) => new Type(message, causes.length > 0 ? { cause: causes[0] } : {})),
    ),
  };
}).value;

/** Containers wired to each other and to leaves at random, so with shared parts and cycles. */
export const graphs = fc
  .tuple(
    fc.array(fc.constantFrom(Object, Array, Map, Set), { minLength: 1, maxLength: 40, size: 'max' }),
    fc.array(leaves),
    fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 150, size: 'max' }),
  )
  .map(([types, ends, edges]) => {
    const containers = types.map((Type) => new Type());
    const nodes = [...containers, ...ends];
    for (const [from, to] of edges) {
      const container = containers[from % containers.length];
      const node = nodes[to % nodes.length];
      put(container, container instanceof Map ? node : (container.length ?? `key${to % 7}`), node);
    }
    return containers[0];
  });
