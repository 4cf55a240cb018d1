// Turns any value into one that the codec takes, and back. An error becomes a plain object with its fields, and
// whatever cannot be carried becomes a text.
import { isDetached, isPlainObject, messageOf, show } from '../../support/checks.js';
import { isError, isMap, isSet } from '../../support/realms.js';
import { hasMoreElementsThan } from '../codec/arrays.js';
import { define, emptyArray } from '../codec/decoder.js';
import { decode, decodeBuffer, encode, encodedBytes } from '../codec/index.js';
import { baseOf, createError } from '../error-classes.js';

/** The key under which a packed error has its `Heading`. */
const ERROR = 'threadgate: an error';
/** `hidden` lists the fields that are not enumerable. */
type Heading = [base: string, name: string, message: string, stack: string | undefined, hidden: string[]];
const HEADING_KEYS = ['name', 'message', 'stack'];

/** Half of what the codec takes, since packing needs more of the stack. */
const MAX_DEPTH = 500;
/** The length of each piece of a text that stands in for a value. */
const SHORT = 200;
/** The most bytes that a number takes. */
const VALUE_BYTES = 9;

/** Sizes are estimates, in bytes. */
export interface Limits {
  /** Longer texts are cut. */
  text: number;
  /** Larger values are left out, apart from errors and the container that has all the rest. */
  part: number;
  /** Packing gives up when it has gone through this much, the parts left out included. */
  work: number;
}

export function standIn(value: unknown, why: unknown): string {
  let subject = 'a value';
  try {
    subject = show(value).slice(0, SHORT);
  } catch {
    // Such as a revoked proxy.
  }
  return `[${subject} that could not be carried: ${messageOf(why).slice(0, SHORT)}]`;
}

function textOf(error: Error, key: string, length: number): string | undefined {
  try {
    const value: unknown = Reflect.get(error, key);
    return value === undefined ? undefined : String(value).slice(0, length);
  } catch {
    return undefined;
  }
}

/** Without its fields. */
export function packError(error: Error, textLength: number): { [ERROR]: Heading } {
  const [name = 'Error', message = '', stack] = HEADING_KEYS.map((key) => textOf(error, key, textLength));
  return { [ERROR]: [baseOf(error), name, message, stack, []] };
}

function emptyLike(value: object): object | undefined {
  if (Array.isArray(value)) return emptyArray(value.length);
  if (isMap(value)) return new Map();
  if (isSet(value)) return new Set();
  return isPlainObject(value) && !isDetached(value) ? {} : undefined;
}

/** Packs one value. Each object in it is read once, so shared parts and cycles stay as they are. */
export class Packer {
  readonly #limits: Limits;
  readonly #packed = new Map<object, unknown>();
  /** The keys of `#packed`, oldest first. */
  readonly #order: object[] = [];
  /** Errs on the high side, so that no large part passes for a small one. */
  #size = 0;
  /** Errs on the low side, so that packing does not give up on a value that would fit. */
  #work = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** If so, what `pack` has returned is not whole. */
  get hasGivenUp(): boolean {
    return this.#work > this.#limits.work;
  }

  pack(value: unknown, depth = 0): unknown {
    this.#size += VALUE_BYTES;
    this.#work++;
    if (typeof value === 'string') return this.#text(value.slice(0, this.#limits.text));
    if (typeof value === 'function' || typeof value === 'symbol') return this.#text(standIn(value, 'it is not data'));
    if (typeof value === 'bigint') return this.#bigint(value);
    if (typeof value !== 'object' || value === null) return value;
    if (!this.#packed.has(value)) this.#add(value, depth);
    return this.#packed.get(value);
  }

  #count(bytes: number): void {
    this.#size += bytes;
    this.#work += bytes;
  }

  #text(text: string): string {
    this.#count(text.length);
    return text;
  }

  #bigint(value: bigint): unknown {
    const bytes = value.toString(16).length >> 1;
    if (bytes > this.#limits.part) return this.#text('[a bigint that could not be carried: it is too large]');
    this.#count(bytes);
    return value;
  }

  #add(value: object, depth: number): void {
    const size = this.#size;
    const count = this.#order.push(value);
    try {
      if (depth >= MAX_DEPTH) throw new RangeError(`it is more than ${MAX_DEPTH} levels deep`);
      if (isError(value)) this.#addError(value, depth);
      else this.#addData(value, depth);
    } catch (refusal) {
      // Its parts go with it, so they count again if something else refers to them.
      for (const part of this.#order.splice(count)) this.#packed.delete(part);
      this.#size = size;
      this.#packed.set(value, this.#text(standIn(value, refusal)));
    }
  }

  #addError(error: Error, depth: number): void {
    const packed = packError(error, this.#limits.text);
    const [, name, message, stack = '', hidden] = packed[ERROR];
    this.#count(name.length + message.length + stack.length);
    this.#packed.set(error, packed);
    for (const key of Object.getOwnPropertyNames(error)) {
      if (HEADING_KEYS.includes(key) || this.hasGivenUp) continue;
      if (!Object.prototype.propertyIsEnumerable.call(error, key)) hidden.push(key);
      this.#addField(packed, error, key, depth);
    }
  }

  #addData(value: object, depth: number): void {
    const { part, work } = this.#limits;
    const copy = emptyLike(value);
    this.#packed.set(value, copy ?? this.#copyOfLeaf(value));
    if (copy === undefined) return;
    const end = depth === 0 ? Infinity : this.#size + part;
    const check = (isTooLarge = this.#size > end || this.hasGivenUp): void => {
      if (isTooLarge) throw new RangeError('it is too large');
    };
    if (copy instanceof Map || copy instanceof Set) {
      for (const [key, member] of (value as Map<unknown, unknown>).entries()) {
        if (copy instanceof Set) copy.add(this.pack(member, depth + 1));
        else copy.set(this.pack(key, depth + 1), this.pack(member, depth + 1));
        check();
      }
      return;
    }
    // Listing the keys of a long array is costly.
    check(Array.isArray(value) && hasMoreElementsThan(value, depth === 0 ? work : Math.min(part, work)));
    for (const key of Object.keys(value)) {
      this.#addField(copy, value, key, depth);
      check();
    }
  }

  #addField(packed: object, holder: object, key: string, depth: number): void {
    if (key === ERROR) return;
    // The codec may write a key once for many objects, so it does not count as work.
    if (!Array.isArray(packed)) this.#size += key.length;
    try {
      define(packed, key, this.pack(Reflect.get(holder, key), depth + 1), true);
    } catch (refusal) {
      define(packed, key, this.#text(standIn(key, refusal)), true);
    }
  }

  /** A copy shares no bytes with another view, which the codec would refuse. */
  #copyOfLeaf(value: object): unknown {
    const length = encode(value, Math.min(this.#limits.part, this.#limits.work), 'it');
    this.#count(length);
    decodeBuffer(length).set(encodedBytes().subarray(0, length));
    return decode(length);
  }
}

export function unpack(packed: unknown, parts = new Map<object, object>()): unknown {
  if (typeof packed !== 'object' || packed === null) return packed;
  const known = parts.get(packed);
  if (known !== undefined) return known;
  const { [ERROR]: heading } = packed as { [ERROR]?: Heading };
  const part = heading === undefined ? emptyLike(packed) : unpackError(heading);
  if (part === undefined) return packed;
  parts.set(packed, part);
  if (part instanceof Set) for (const member of packed as Set<unknown>) part.add(unpack(member, parts));
  if (part instanceof Map)
    for (const [key, member] of packed as Map<unknown, unknown>) part.set(unpack(key, parts), unpack(member, parts));
  const [, , , , hidden] = heading ?? [];
  for (const [key, field] of Object.entries(packed))
    if (key !== ERROR) define(part, key, unpack(field, parts), !hidden?.includes(key));
  return part;
}

function unpackError([base, name, message, stack]: Heading): Error {
  const error = createError(base, name, message);
  if (error.name !== name) define(error, 'name', name, false);
  define(error, 'stack', stack, false);
  return error;
}
