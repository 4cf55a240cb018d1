import { types } from 'node:util';

const bytesOf = (view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString('hex');

/** What an object holds besides its properties, as a list of values to compare. */
function internals(value) {
  if (types.isDate(value)) return ['date', value.getTime()];
  if (types.isRegExp(value)) return ['regexp', value.source, value.flags];
  if (types.isBoxedPrimitive(value)) return ['boxed', value.valueOf()];
  if (types.isMap(value)) return ['map', ...[...value].flat()];
  if (types.isSet(value)) return ['set', ...value];
  if (types.isArrayBuffer(value)) {
    return ['buffer', bytesOf(new Uint8Array(value)), value.resizable, value.maxByteLength];
  }
  if (ArrayBuffer.isView(value)) {
    const whole = value.byteLength === value.buffer.byteLength;
    return ['view', bytesOf(value), whole && value.buffer];
  }
  return [types.isNativeError(value) ? 'error' : Array.isArray(value) ? 'array' : 'object'];
}

/**
 * Where two values first differ, or `undefined` if nowhere. Unlike `toEqual`, it sees -0, holes, the order of keys and
 * entries, prototypes, property attributes, and which parts are one object.
 */
export function difference(left, right, path = 'value', pairs = [new Map(), new Map()]) {
  if (typeof left !== 'object' || left === null || typeof right !== 'object' || right === null) {
    return Object.is(left, right) ? undefined : `${path}: value`;
  }
  if (pairs[0].has(left) || pairs[1].has(right)) return pairs[0].get(left) === right ? undefined : `${path}: identity`;
  pairs[0].set(left, right);
  pairs[1].set(right, left);
  if (Object.getPrototypeOf(left) !== Object.getPrototypeOf(right)) return `${path}: prototype`;

  const [ours, theirs] = [left, right].map((value) => [...internals(value), ...properties(value)]);
  if (ours.length !== theirs.length) return `${path}: size`;
  for (let i = 0; i < ours.length; i++) {
    const found = difference(ours[i], theirs[i], `${path}/${i}`, pairs);
    if (found) return found;
  }
  return undefined;
}

function properties(value) {
  if (types.isTypedArray(value)) return [];
  return Reflect.ownKeys(value).flatMap((key) => {
    const { enumerable, configurable, writable = true } = Object.getOwnPropertyDescriptor(value, key);
    return [key, `${enumerable} ${configurable} ${writable}`, value[key]];
  });
}
