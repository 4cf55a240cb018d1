import { isDetached, isPlainObject, show, wrongType } from '../support/arguments/checks.js';
import { padded } from '../support/memory/bytes.js';

const MAX_SHAPE_DEPTH = 64;
const MAX_SHAPE_FIELDS = 100_000;
export const MAX_STATE_BYTES = 0x4000_0000;

/** Where each part of an in-place value lives. Offsets are bytes, and multiples of 8. */
export type Shape =
  | { type: 'undefined' }
  | { type: 'number' | 'boolean' | 'bigint'; offset: number }
  | { type: 'array'; name: string; length: number; offset: number }
  | { type: 'object'; fields: Map<string, Shape> };

interface TypedArray extends ArrayBufferView {
  length: number;
  set(source: TypedArray): void;
  slice(): TypedArray;
}

type TypedArrayClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => TypedArray;

/** The class of a typed array, which is `Uint8Array` for a Buffer, or undefined for anything else. */
function arrayName(value: unknown): string | undefined {
  const name = ArrayBuffer.isView(value) ? (value as Uint8Array)[Symbol.toStringTag] : undefined;
  return (name as string) === 'DataView' ? undefined : name;
}

/** Lays out `initial`, or throws an error that names the field that cannot live in shared memory. */
export function shapeOf(initial: unknown): { shape: Shape; byteLength: number } {
  let byteLength = 0;
  let fieldCount = 0;

  const reserve = (bytes: number, path: string): number => {
    const offset = byteLength;
    byteLength += padded(bytes);
    if (byteLength > MAX_STATE_BYTES) throw new RangeError(`${path} takes the state past ${MAX_STATE_BYTES} bytes`);
    return offset;
  };

  const visit = (value: unknown, path: string, depth: number): Shape => {
    const type = typeof value;
    if (type === 'number' || type === 'boolean' || type === 'bigint') return { type, offset: reserve(8, path) };
    const name = arrayName(value);
    if (name !== undefined) {
      const array = value as TypedArray;
      return { type: 'array', name, length: array.length, offset: reserve(array.byteLength, path) };
    }
    if (!isPlainObject(value) || isDetached(value)) {
      throw new TypeError(
        `${path} is ${show(value)}, which cannot live in shared memory: use numbers, booleans, bigints, typed arrays ` +
          'and plain objects of those, or wrap the whole value in encoded(value, { maxBytes })',
      );
    }
    if (depth === MAX_SHAPE_DEPTH) {
      throw new RangeError(`${path} is circular or nested more than ${MAX_SHAPE_DEPTH} deep`);
    }
    if (Object.getOwnPropertySymbols(value).length > 0) throw new TypeError(`${path} has a symbol as a key`);
    const fields = new Map<string, Shape>();
    for (const key of Object.keys(value)) {
      if (++fieldCount > MAX_SHAPE_FIELDS) throw new RangeError(`initial has more than ${MAX_SHAPE_FIELDS} fields`);
      fields.set(key, visit(value[key], `${path}.${key}`, depth + 1));
    }
    return { type: 'object', fields };
  };

  const shape: Shape = initial === undefined ? { type: 'undefined' } : visit(initial, 'initial', 0);
  return { shape, byteLength };
}

export function unknownField(path: string, key: string | symbol): TypeError {
  return new TypeError(
    `${path}.${String(key)} is not a field of the shared state, whose shape the initial value fixed`,
  );
}

/** Memory that holds a value of some shape. */
export class Slab {
  readonly numbers: Float64Array;

  constructor(buffer: ArrayBufferLike, byteOffset: number, byteLength: number) {
    this.numbers = new Float64Array(buffer, byteOffset, byteLength / 8);
  }

  /** A view of a typed array or a bigint in this memory. */
  array(name: string, offset: number, length: number): TypedArray {
    const Class = (globalThis as unknown as Record<string, TypedArrayClass>)[name];
    return new Class(this.numbers.buffer, this.numbers.byteOffset + offset, length);
  }

  /** Returns a copy that shares nothing with this memory. */
  read(shape: Shape): unknown {
    switch (shape.type) {
      case 'undefined':
        return undefined;
      case 'number':
        return this.numbers[shape.offset / 8];
      case 'boolean':
        return this.numbers[shape.offset / 8] !== 0;
      case 'bigint':
        return this.#bigints()[shape.offset / 8];
      case 'array':
        return this.array(shape.name, shape.offset, shape.length).slice();
      case 'object':
        return Object.fromEntries(Array.from(shape.fields, ([key, field]) => [key, this.read(field)]));
    }
  }

  /** Throws at the first part that does not match `shape`, with the parts before it written. */
  write(shape: Shape, value: unknown, path: string): void {
    if (shape.type === 'object') {
      this.#writeFields(shape.fields, value, path);
    } else if (shape.type === 'array') {
      if (arrayName(value) !== shape.name) throw wrongType(path, `a ${shape.name}`, value);
      const { length } = value as TypedArray;
      if (length !== shape.length) throw new RangeError(`${path} must have ${shape.length} elements, got ${length}`);
      this.array(shape.name, shape.offset, length).set(value as TypedArray);
    } else if (shape.type === 'undefined') {
      if (value !== undefined) throw wrongType(path, 'undefined, since there was no initial value', value);
    } else if (typeof value !== shape.type) {
      throw wrongType(path, `a ${shape.type}`, value);
    } else if (typeof value === 'bigint') {
      if (BigInt.asIntN(64, value) !== value) throw new RangeError(`${path} must fit 64 signed bits, got ${value}n`);
      this.#bigints()[shape.offset / 8] = value;
    } else {
      this.numbers[shape.offset / 8] = Number(value);
    }
  }

  #writeFields(fields: Map<string, Shape>, value: unknown, path: string): void {
    if (!isPlainObject(value)) throw wrongType(path, 'a plain object', value);
    for (const key of Reflect.ownKeys(value)) {
      if (!fields.has(key as string)) throw unknownField(path, key);
    }
    for (const [key, field] of fields) this.write(field, value[key], `${path}.${key}`);
  }

  #bigintView: BigInt64Array | undefined;

  #bigints(): BigInt64Array {
    this.#bigintView ??= new BigInt64Array(this.numbers.buffer, this.numbers.byteOffset, this.numbers.length);
    return this.#bigintView;
  }
}
