import { decode, decodeBuffer, encode, encodedBytes } from '../codec/index.js';
import { type KeepBuffers, readKeepBuffers } from '../codec/node-buffers.js';
import { checkCount, checkOptions } from '../support/arguments/checks.js';
import { readOptions } from '../support/arguments/read-options.js';
import { store } from '../support/memory/atomics.js';
import { copyBytes, padded } from '../support/memory/bytes.js';
import { MAX_STATE_BYTES } from './shape.js';
import type { Cell, Encoded, EncodedWithState, State } from './state.js';

/** The room that an encoded value gets unless `maxBytes` says otherwise. */
const DEFAULT_MAX_BYTES = 65_536;

/** Options of {@link encoded}. */
export interface EncodedOptions {
  /** The most bytes that the value may ever take once encoded, up to 1 GiB. Default: 65,536. */
  maxBytes?: number | undefined;
  /**
   * With `true`, a `Buffer` in the value comes back as a `Buffer`. Otherwise it comes back as a `Uint8Array`, and if the
   * option is left out, storing one warns once.
   */
  keepBuffers?: boolean | undefined;
}

/**
 * Marks the initial value of a `Mutex`, `RwLock` or `Watch` as one to keep in encoded form, which admits strings,
 * arrays, Maps and the rest of what `structuredClone` takes. A lock decodes it on first access and stores it on unlock.
 *
 * ```ts
 * const names = new Mutex(encoded<string[]>([]));
 * await names.withLock(({ value }) => value.push('Ann'));
 * ```
 */
export function encoded<T>(value: T, options?: EncodedOptions): Encoded<T> {
  checkOptions(options);
  const given = readOptions(options, 'encoded', ['maxBytes', 'keepBuffers']);
  const maxBytes = checkCount('maxBytes', given?.maxBytes ?? DEFAULT_MAX_BYTES, 1, MAX_STATE_BYTES);
  return new EncodedValue(value, maxBytes, readKeepBuffers(given?.keepBuffers, 'encoded'));
}

class EncodedValue<T> implements EncodedWithState<T> {
  readonly value: T;
  readonly maxBytes: number;
  readonly keepBuffers: KeepBuffers;

  constructor(value: T, maxBytes: number, keepBuffers: KeepBuffers) {
    this.keepBuffers = keepBuffers;
    this.value = value;
    this.maxBytes = maxBytes;
  }

  get [Symbol.toStringTag](): 'Encoded' {
    return 'Encoded';
  }

  createState(): State<T> {
    return new EncodedState(this.maxBytes, this.keepBuffers);
  }
}

// A cell: these words, then two copies of the value. A store fills the spare copy and then switches to it, so a thread
// that dies halfway leaves the previous value whole. The lock orders the plain reads and writes of its holders.
/** Which copy is current. */
const CURRENT = 0;
/** The length of each copy. */
const LENGTHS = 1;
const HEADER_BYTES = 16;

export class EncodedState<T> implements State<T> {
  readonly maxBytes: number;
  readonly cellBytes: number;
  readonly #limit: number;
  readonly #keepBuffers: KeepBuffers;

  constructor(limit: number, keepBuffers: KeepBuffers) {
    this.#limit = limit;
    this.#keepBuffers = keepBuffers;
    this.maxBytes = padded(limit);
    this.cellBytes = HEADER_BYTES + 2 * this.maxBytes;
  }

  cell(buffer: SharedArrayBuffer, byteOffset: number, initial?: { value: T }): Cell<T> {
    const cell = new EncodedCell(this, buffer, byteOffset);
    if (initial !== undefined) cell.store(initial.value, 'initial');
    return cell;
  }

  pack(value: T, name: string): Uint8Array {
    const length = encode(value, this.#limit, name, this.#keepBuffers);
    return encodedBytes().subarray(0, length);
  }

  inbox(length: number): Uint8Array {
    return decodeBuffer(length);
  }

  unpack(length: number): T {
    return decode(length) as T;
  }
}

function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}

class EncodedCell<T> implements Cell<T> {
  readonly #state: EncodedState<T>;
  readonly #header: Int32Array;
  readonly #copies: Uint8Array[];
  /** The holder's working copy. */
  #local: { value: T } | undefined;

  constructor(state: EncodedState<T>, buffer: SharedArrayBuffer, byteOffset: number) {
    this.#state = state;
    this.#header = new Int32Array(buffer, byteOffset, HEADER_BYTES / 4);
    const first = byteOffset + HEADER_BYTES;
    this.#copies = [first, first + state.maxBytes].map((offset) => new Uint8Array(buffer, offset, state.maxBytes));
  }

  get(): T {
    this.#local ??= { value: this.view() };
    return this.#local.value;
  }

  set(value: T): void {
    this.#local = { value };
  }

  flush(): void {
    const local = this.#local;
    this.#local = undefined;
    if (local !== undefined) this.store(local.value, 'value');
  }

  store(value: T, name: string): void {
    const bytes = this.#state.pack(value, name);
    const spare = 1 - this.#header[CURRENT];
    copyBytes(this.#copies[spare], 0, bytes);
    this.#header[LENGTHS + spare] = bytes.length;
    store(this.#header, CURRENT, spare);
  }

  view(): T {
    const bytes = this.#stored();
    copyBytes(this.#state.inbox(bytes.length), 0, bytes);
    return this.#state.unpack(bytes.length);
  }

  checkView(value: T): void {
    const state = this.#state;
    if (equalBytes(state.pack(value, 'value'), this.#stored())) return;
    // One value can have several encodings, so compare with an untouched copy before blaming the reader.
    const untouched = state.pack(this.view(), 'value').slice();
    if (!equalBytes(state.pack(value, 'value'), untouched)) {
      throw new TypeError('value was changed under a read lock, and the change was not stored: take the write lock');
    }
  }

  #stored(): Uint8Array {
    const current = this.#header[CURRENT];
    return this.#copies[current].subarray(0, this.#header[LENGTHS + current]);
  }
}
