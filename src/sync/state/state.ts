import type { KeepBuffers } from '../codec/node-buffers.js';
import type { Shape } from './shape.js';

/** A lock's data, as one handle sees it. */
export interface Cell<T> {
  /** For the holder of the exclusive lock, as are `set` and `flush`. */
  get(): T;
  set(value: T): void;
  /** Ends an access begun by `get` or `set`, and stores what is not stored yet. */
  flush(): void;
  /** Before a flush for a Condvar wait. Returns what makes the holder's views writable again afterwards. */
  reserve?(): () => void;
  /** For the holder of a read lock. */
  view(): T;
  /** Throws if a value from `view` was changed, since the change would stay local. */
  checkView(value: T): void;
}

/** How values of one kind are kept in shared memory. */
export interface State<T> {
  /** The most bytes that a packed value takes: a multiple of 8. */
  readonly maxBytes: number;
  /** The bytes that a cell takes. */
  readonly cellBytes: number;
  /** A cell in the given memory. `initial` is given for a new one. */
  cell(buffer: SharedArrayBuffer, byteOffset: number, initial?: { value: T }): Cell<T>;
  /** Returns private bytes, valid until the next call. */
  pack(value: T, name: string): Uint8Array;
  /** Private memory of at least `length` bytes for the caller to fill before `unpack`. */
  inbox(length: number): Uint8Array;
  unpack(length: number): T;
}

/** The part of a descriptor that describes a primitive's state. */
export type Layout = { shape: Shape; byteLength: number } | { maxBytes: number; keepBuffers: KeepBuffers };

/** A value to be kept in encoded form. Made by {@link encoded}. */
export interface Encoded<T> {
  /** Only carries the type. Under an ordinary name, `T` would be inferred from that field of a plain object. */
  readonly 'threadgate: type'?: [T];
  /** Tells an encoded value from a plain object. */
  readonly [Symbol.toStringTag]: 'Encoded';
}

/** Reached through the value, so that a program without `encoded` is bundled without the codec. */
export interface EncodedWithState<T> extends Encoded<T> {
  readonly value: T;
  readonly maxBytes: number;
  readonly keepBuffers: KeepBuffers;
  createState(): State<T>;
}
