import { decode, decodeBuffer, encode, encodedBytes } from '../codec/index.js';
import { isNodeBuffer, type KeepBuffers, keepsBuffer, nodeBufferOn } from '../codec/node-buffers.js';
import { padded } from '../support/memory/bytes.js';
import { NUMBER } from './message-ring.js';

/** A value in the form that a message ring takes. */
export interface Message {
  length: number;
  /** Borrowed, and valid only until the next encode or the caller's return. */
  bytes: Uint8Array | undefined;
  /** The value if it is a number. Otherwise how to read the bytes: ENCODED, BARE or BARE_BUFFER. */
  number: number;
}

const ENCODED = 0;
/** A large Uint8Array goes past the codec, which saves a copy on each side. */
const BARE = 1;
const BARE_BUFFER = 2;
const MIN_BARE_BYTES = 1024;
/** What the codec would add, so that the same arrays are too large either way. */
const VIEW_OVERHEAD = 15;

function isBare(value: unknown, maxBytes: number): value is Uint8Array {
  return (
    value instanceof Uint8Array &&
    value.length >= MIN_BARE_BYTES &&
    value.length + VIEW_OVERHEAD <= maxBytes &&
    // Copying into shared memory goes byte by byte unless both ends are aligned.
    value.byteOffset % 8 === 0 &&
    (value.constructor === Uint8Array || value.constructor === (globalThis as { Buffer?: unknown }).Buffer) &&
    value.buffer instanceof ArrayBuffer &&
    !value.buffer.resizable
  );
}

export function toMessage(value: unknown, maxBytes: number, keepBuffers: KeepBuffers): Message {
  if (typeof value === 'number') return { length: NUMBER, bytes: undefined, number: value };
  if (isBare(value, maxBytes)) {
    return {
      length: value.length,
      bytes: value,
      number: isNodeBuffer(value) && keepsBuffer(keepBuffers) ? BARE_BUFFER : BARE,
    };
  }
  const length = encode(value, maxBytes, 'message', keepBuffers);
  return { length, bytes: encodedBytes(), number: ENCODED };
}

/** The same message with bytes of its own, to keep while it waits. */
export function ownCopy({ length, bytes, number }: Message): Message {
  return { length, bytes: bytes && new Uint8Array(bytes.subarray(0, padded(length))), number };
}

let bare: Uint8Array | undefined;

/** Where a ring copies a message's bytes to, for `fromMessage`. */
export function inbox(length: number, number: number): Uint8Array {
  if (number === BARE_BUFFER) bare = nodeBufferOn(new ArrayBuffer(length), 0, length);
  else bare = number === BARE ? new Uint8Array(length) : undefined;
  return bare ?? decodeBuffer(length);
}

export function fromMessage(length: number, number: number): unknown {
  if (length === NUMBER) return number;
  const value = bare ?? decode(length);
  bare = undefined;
  return value;
}
