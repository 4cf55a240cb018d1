// The reason of a failed channel. It is usually an error in a `catch` block, where a refusal would leave the channel
// open and its receivers waiting. So whatever cannot be carried is replaced by a text, and errors keep their fields.
import { isPlainObject, messageOf, show } from '../../support/checks.js';
import { isError } from '../../support/realms.js';
import { define } from '../codec/decoder.js';
import { decode, encode, encodedBytes } from '../codec/index.js';
import { baseOf, createError } from '../error-classes.js';

type Field = [key: string, isEnumerable: boolean, value: Packed];
type Packed =
  | { value: unknown }
  | { isArray: boolean; fields: Field[] }
  | { base: string; name: string; message: string; stack: string; fields: Field[] };

/** So many errors, arrays and plain objects are taken apart, the last two only if they have at most so many keys. */
const MAX_PARTS = 100;
/** The length of a text that stands in for a value. */
const SHORT = 200;
export const MIN_REASON_BYTES = 4096;

function packError(error: Error, length: number): Packed & { fields: Field[] } {
  const [name, message, stack] = [error.name, error.message, error.stack].map((text) => String(text).slice(0, length));
  return { base: baseOf(error), name, message, stack, fields: [] };
}

function isSmallContainer(value: object): boolean {
  return Array.isArray(value)
    ? value.length <= MAX_PARTS
    : isPlainObject(value) && Object.keys(value).length <= MAX_PARTS;
}

/** `room` is for each text of an error, and for each value that is not taken apart. */
function pack(value: unknown, room: number, parts: Map<unknown, Packed>): Packed {
  try {
    if (typeof value === 'object' && value !== null) {
      const known = parts.get(value);
      if (known !== undefined) return known;
      if (parts.size < MAX_PARTS && (isError(value) || isSmallContainer(value))) return packPart(value, room, parts);
    }
    encode(value, room, 'reason');
    return { value };
  } catch (refusal) {
    return { value: `[${describe(value)} that could not be carried: ${messageOf(refusal).slice(0, SHORT)}]` };
  }
}

function packPart(value: object, room: number, parts: Map<unknown, Packed>): Packed {
  const packed = isError(value) ? packError(value, room) : { isArray: Array.isArray(value), fields: [] as Field[] };
  parts.set(value, packed);
  for (const [key, { enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
    const isOwnField = 'base' in packed ? key !== 'name' && key !== 'message' && key !== 'stack' : enumerable;
    if (isOwnField) packed.fields.push([key, enumerable === true, pack(Reflect.get(value, key), room, parts)]);
  }
  return packed;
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
    () => pack(reason, maxBytes, new Map()),
    () => pack(reason, short, new Map()),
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
    part = packed.isArray ? [] : {};
  }
  parts.set(packed, part);
  for (const [key, isEnumerable, value] of packed.fields) define(part, key, unpack(value, parts), isEnumerable);
  return part;
}

/** Reads the first `length` bytes of `decodeBuffer`. */
export function decodeReason(length: number): unknown {
  return unpack(decode(length) as Packed, new Map());
}
