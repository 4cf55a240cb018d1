// The codec is our own since `structuredClone` gives no bytes, browsers have no `v8.serialize`, and JSON loses most types.
// msgpackr and cbor-x change some values without an error, as test/codec/libraries.test.js shows.
import { copyBytes } from '../support/memory/bytes.js';
import { Decoder } from './decoder.js';
import { Encoder } from './encoder.js';
import type { KeepBuffers } from './node-buffers.js';
import { refusalError } from './refusal-error.js';

export { MAX_DEPTH } from './format.js';

let encoder: Encoder | undefined;
/** The encoder that finished last, whose bytes the caller is about to read. */
let latest: Encoder | undefined;
let decoder: Decoder | undefined;

function idleEncoder(): Encoder {
  encoder ??= new Encoder();
  // A getter that encodes in the middle of a walk gets an encoder of its own.
  return encoder.busy ? new Encoder() : encoder;
}

/**
 * Encodes `value` into `encodedBytes()` and returns its length. Throws a RangeError past `maxBytes` or `MAX_DEPTH`, and
 * a TypeError for a part that cannot be carried. Both name the part by its path from `name`.
 */
export function encode(value: unknown, maxBytes: number, name: string, keepBuffers: KeepBuffers = false): number {
  const current = idleEncoder();
  current.keepBuffers = keepBuffers;
  const result = current.run(value, maxBytes);
  latest = current;
  if (typeof result !== 'number') throw refusalError(result, name, current.out.limit);
  return result;
}

/** As `encode`, but returns -1 for a value that it would refuse. An exception from a getter still propagates. */
export function tryEncode(value: unknown, maxBytes: number): number {
  const current = idleEncoder();
  current.keepBuffers = false;
  const result = current.run(value, maxBytes);
  latest = current;
  return typeof result === 'number' ? result : -1;
}

/** The buffer of the last encode, valid until the next. It starts at offset 0 and its length is a multiple of 8. */
export function encodedBytes(): Uint8Array {
  return (latest ?? idleEncoder()).out.bytes;
}

/** A buffer to fill for `decode`. It starts at offset 0 and its length is a multiple of 8, at least `length`. */
export function decodeBuffer(length: number): Uint8Array {
  decoder ??= new Decoder();
  return decoder.input.prepare(length);
}

/** Decodes the first `length` of `bytes`, which were kept from an encode and do not change. */
export function decodeCopy(bytes: Uint8Array, length: number): unknown {
  copyBytes(decodeBuffer(length), 0, bytes.subarray(0, length));
  return decode(length);
}

/** Decodes the first `length` bytes of `decodeBuffer`. The result shares no memory with it. */
export function decode(length: number): unknown {
  decoder ??= new Decoder();
  return decoder.run(length);
}
