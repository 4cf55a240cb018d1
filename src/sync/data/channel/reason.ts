// The reason of a failed channel. It is usually an error in a `catch` block, where a refusal would leave the channel
// open and its receivers waiting. So whatever cannot be carried is replaced by a text, and errors keep their fields.
import { messageOf, show } from '../../support/checks.js';
import { isError } from '../../support/realms.js';
import { define } from '../codec/decoder.js';
import { decode, encode, encodedBytes } from '../codec/index.js';
import { baseOf, createError } from '../error-classes.js';

type Field = [key: string, isEnumerable: boolean, value: Packed];
type Packed = { value: unknown } | { base: string; name: string; message: string; stack: string; fields: Field[] };

/** How many errors of one reason keep their fields, which also ends a cycle. */
const MAX_ERRORS = 32;
/** Each text of an error that is too large is cut to this. Three of them fit MIN_REASON_BYTES in any encoding. */
const SHORT = 1500;
export const MIN_REASON_BYTES = 16_384;

function packError(error: Error, length: number, fields: Field[]): Packed {
  const [name, message, stack] = [error.name, error.message, error.stack].map((text) => String(text).slice(0, length));
  return { base: baseOf(error), name, message, stack, fields };
}

function pack(value: unknown, maxBytes: number, budget: { errors: number }): Packed {
  try {
    if (!isError(value) || budget.errors-- <= 0) {
      encode(value, maxBytes, 'reason');
      return { value };
    }
    const fields = Object.entries(Object.getOwnPropertyDescriptors(value))
      .filter(([key]) => key !== 'name' && key !== 'message' && key !== 'stack')
      .map(
        ([key, { enumerable }]): Field => [key, enumerable === true, pack(Reflect.get(value, key), maxBytes, budget)],
      );
    return packError(value, Infinity, fields);
  } catch (refusal) {
    return { value: `[${describe(value)} that could not be carried: ${messageOf(refusal).slice(0, SHORT)}]` };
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
  const forms = [
    () => pack(reason, maxBytes, { errors: MAX_ERRORS }),
    () => isError(reason) && packError(reason, SHORT, []),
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

function unpack(packed: Packed): unknown {
  if ('value' in packed) return packed.value;
  const error = createError(packed.base, packed.name, packed.message);
  if (error.name !== packed.name) define(error, 'name', packed.name, false);
  define(error, 'stack', packed.stack, false);
  for (const [key, isEnumerable, value] of packed.fields) define(error, key, unpack(value), isEnumerable);
  return error;
}

/** Reads the first `length` bytes of `decodeBuffer`. */
export function decodeReason(length: number): unknown {
  return unpack(decode(length) as Packed);
}
