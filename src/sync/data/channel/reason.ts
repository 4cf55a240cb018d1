// The reason of a failed channel. It is usually an error in a `catch` block, where a refusal would leave the channel
// open and its receivers waiting. So whatever cannot be carried is replaced by a text, and errors keep their fields.
import { isPlainObject, messageOf, show } from '../../support/checks.js';
import { isError } from '../../support/realms.js';
import { define } from '../codec/decoder.js';
import { decode, encode, encodedBytes } from '../codec/index.js';
import { baseOf, createError } from '../error-classes.js';

type Field = [key: string, isEnumerable: boolean, value: Packed];
type PackedError = { base: string; name: string; message: string; stack: string; fields: Field[] };
/** An array, which has a length, or a plain object. */
type PackedContainer = { length: number | undefined; fields: Field[] };
type Packed = { value: unknown } | PackedError | PackedContainer;

/** Past these, an error or a container is encoded whole, like any other value. */
const MAX_DEPTH = 64;
const MAX_ERRORS = 1000;
const MAX_ITEMS = 20_000;
/** The length of a text that stands in for a value. */
const SHORT = 200;
export const MIN_REASON_BYTES = 4096;

function packError(error: Error, length: number): PackedError {
  const [name, message, stack] = [error.name, error.message, error.stack].map((text) => String(text).slice(0, length));
  return { base: baseOf(error), name, message, stack, fields: [] };
}

function standIn(value: unknown, refusal: unknown): Packed {
  return { value: `[${describe(value)} that could not be carried: ${messageOf(refusal).slice(0, SHORT)}]` };
}

class Packer {
  /** The characters for each text, and the bytes for each value that is encoded whole. */
  readonly #room: number;
  readonly #known = new Map<unknown, Packed>();
  #errorsLeft = MAX_ERRORS;
  #itemsLeft = MAX_ITEMS;

  constructor(room: number) {
    this.#room = room;
  }

  pack(value: unknown, depth = 0): Packed {
    if (typeof value === 'string') return { value: value.slice(0, this.#room) };
    try {
      const packed = this.#known.get(value) ?? (depth < MAX_DEPTH ? this.#takeApart(value, depth) : undefined);
      if (packed !== undefined) return packed;
      encode(value, this.#room, 'reason');
      return { value };
    } catch (refusal) {
      return standIn(value, refusal);
    }
  }

  /** Undefined if `value` is better encoded whole. */
  #takeApart(value: unknown, depth: number): Packed | undefined {
    if (isError(value) && this.#errorsLeft-- > 0) {
      const keys = Object.getOwnPropertyNames(value).filter((key) => !['name', 'message', 'stack'].includes(key));
      const packed = packError(value, this.#room);
      this.#fill(packed, value, keys, depth);
      return packed;
    }
    const length = Array.isArray(value) ? value.length : undefined;
    if (length === undefined ? !isPlainObject(value) : length > this.#itemsLeft) return undefined;
    const keys = Object.keys(value as object);
    if (keys.length > this.#itemsLeft) return undefined;
    this.#itemsLeft -= keys.length;
    const packed = { length, fields: [] };
    if (this.#fill(packed, value as object, keys, depth)) return packed;
    this.#known.delete(value);
    return undefined;
  }

  /** Returns whether any field is more than its own value. */
  #fill(packed: PackedError | PackedContainer, holder: object, keys: string[], depth: number): boolean {
    let differs = false;
    this.#known.set(holder, packed);
    for (const key of keys) {
      let value: unknown;
      let field: Packed;
      try {
        value = Reflect.get(holder, key);
        field = this.pack(value, depth + 1);
      } catch (refusal) {
        field = standIn(key, refusal);
      }
      differs ||= !('value' in field && Object.is(field.value, value));
      packed.fields.push([key, Object.prototype.propertyIsEnumerable.call(holder, key), field]);
    }
    return differs;
  }
}

function describe(value: unknown): string {
  try {
    return show(value).slice(0, SHORT);
  } catch {
    return 'a value';
  }
}

/** Returns borrowed bytes, at most `maxBytes` of them. It does not fail. */
export function encodeReason(reason: unknown, maxBytes: number): Uint8Array {
  // Three texts of this length fit in any encoding.
  const short = Math.floor(maxBytes / 10);
  const forms = [
    () => new Packer(maxBytes).pack(reason),
    () => new Packer(short).pack(reason),
    () => isError(reason) && packError(reason, short),
  ];
  for (const form of forms) {
    try {
      const packed = form();
      const length = packed ? encode(packed, maxBytes, 'reason') : 0;
      if (length > 0) return encodedBytes().subarray(0, length);
    } catch {
      // The next form leaves more out.
    }
  }
  return encodeReason(`[${describe(reason)} that could not be carried]`, maxBytes);
}

function unpack(packed: Packed, parts: Map<Packed, object>): unknown {
  if ('value' in packed) return packed.value;
  const known = parts.get(packed);
  if (known !== undefined) return known;
  let part: object;
  if ('base' in packed) {
    const error = createError(packed.base, packed.name, packed.message);
    if (error.name !== packed.name) define(error, 'name', packed.name, false);
    define(error, 'stack', packed.stack, false);
    part = error;
  } else {
    part = packed.length === undefined ? {} : new Array(packed.length);
  }
  parts.set(packed, part);
  for (const [key, isEnumerable, value] of packed.fields) define(part, key, unpack(value, parts), isEnumerable);
  return part;
}

/** Reads the first `length` bytes of `decodeBuffer`. */
export function decodeReason(length: number): unknown {
  return unpack(decode(length) as Packed, new Map());
}
