import { decode, decodeBuffer, encode, encodedBytes } from '../codec/index.js';
import type { KeepBuffers } from '../codec/node-buffers.js';
import type { Message } from '../messages/message.js';
import { add, and, compareExchange, load, or, store } from '../support/memory/atomics.js';
import type { Clock } from '../support/time/clock-offset.js';
import { Ledger } from '../threads/ledger.js';
import type { Region } from '../threads/region.js';
import type { Blocks } from './blocks.js';
import { bytesOfKey } from './key.js';
import {
  CELLS,
  CHANGE,
  CLEARED,
  EXPIRY_WRITES,
  HAS_EXPIRIES,
  indexOf,
  KEY_FORM,
  LENGTHS,
  LOCK,
  type MapLayout,
  type MapSettings,
  PHASE,
  STATE,
} from './layout.js';

// A node has two cells, each with a length, an expiry and two words: a number, or the root of a chain. The key's holder
// fills the spare one and then makes it current, so a reader never waits and a death leaves the last value.
//
// A write that changes the entry's size must change the map's totals in the same step. That step is a commit to the
// ledger, whose numbers are below. The switch of cells follows, and whoever finds it missing makes it.
//
// Cells and blocks are plain. A reader loads STATE, copies, and exchanges STATE with itself. Every change of STATE reads
// it too, so that it both publishes the new cell and orders finished copies before the old one is freed or filled. With
// a store in its place, a later plain write could reach a reader first.

// The ledger's numbers.
const SIZE = 0;
const BYTES = 1;
/** The node of the last commit, with that commit's parity. */
const LAST_COMMIT = 2;

// A node's STATE, below CHANGE.
/** The current cell. */
const CELL = 1;
/** The parity of the last commit for this node whose switch has been made. */
const BOOKED = 2;
/** Set from before a commit until its switch, so that a reader knows to ask the ledger. */
const PROPOSED = 4;

// Lengths, besides those of encoded values.
const ABSENT = 0;
const NUMBER = -1;

/** A write of more bytes than this checks the limits before it takes blocks that others may need. */
const LARGE = 1024;

/** A value that is ready to be stored. It has the shape of a message, with the lengths above. */
export type Payload = Message;

export const NO_VALUE: Payload = { length: ABSENT, number: 0, bytes: undefined };

/** What a write did. If it did not store, nothing has changed. */
export const STORED = 0;
export const NO_BLOCKS = 1;
const PAST_LIMIT = 2;

export function toPayload(value: unknown, maxBytes: number, keepBuffers: KeepBuffers): Payload {
  if (typeof value === 'number') return { length: NUMBER, number: value, bytes: undefined };
  if (value === undefined) return NO_VALUE;
  const length = encode(value, maxBytes, 'value', keepBuffers);
  return { length, number: 0, bytes: encodedBytes() };
}

function switched(state: number): number {
  return ((state & ~PROPOSED) + CHANGE) ^ CELL;
}

function cellOf(node: number, state: number): number {
  return node + CELLS + 2 * (state & CELL);
}

export class Values {
  readonly now: Clock;
  /** What the last `copy` found, for `take`. */
  #length = ABSENT;
  #number = 0;
  readonly #words: Int32Array;
  readonly #numbers: Float64Array;
  /** By the region's clock, and 0 for none. They are only written once the map has any. */
  readonly #expiries: Float64Array;
  readonly #blocks: Blocks;
  readonly #ledger: Ledger;
  readonly #settings: MapSettings;
  readonly #label: string;

  constructor(region: Region, { nodesEnd, expiriesAt, blockWordsAt }: MapLayout, blocks: Blocks) {
    const { buffer, settings, name } = region.descriptor;
    this.now = region.now;
    this.#words = region.words;
    this.#numbers = new Float64Array(buffer, 0, nodesEnd / 2);
    this.#expiries = new Float64Array(buffer, expiriesAt * 4, (blockWordsAt - expiriesAt) / 2);
    this.#blocks = blocks;
    this.#ledger = new Ledger(region);
    this.#settings = settings as MapSettings;
    this.#label = name === undefined ? 'the SharedMap' : `the SharedMap "${name}"`;
  }

  get totals(): { size: number; bytes: number } {
    const numbers = this.#ledger.peek();
    return { size: numbers[SIZE], bytes: numbers[BYTES] };
  }

  // For any thread.

  /** A plain read, which the step that showed an entry with an expiry has ordered. */
  get hasExpiries(): boolean {
    return this.#words[HAS_EXPIRIES] !== 0;
  }

  /** When the node's value expires. Only for its holder is that more than a guess. */
  expiryOf(node: number, state: number = this.#words[node + STATE]): number {
    return (this.hasExpiries && this.#expiries[2 * indexOf(node) + (state & CELL)]) || Infinity;
  }

  /** Whether `node` has a value. The caller must make sure that the node was still its key's. */
  exists(node: number): boolean {
    for (;;) {
      const exists = this.copy(node, load(this.#words, node + STATE), false);
      if (exists !== undefined) return exists;
    }
  }

  /** Copies the value that `node` has in `state`, for `take`. Returns whether there is one, or undefined if that is past. */
  copy(node: number, state: number, withBytes: boolean): boolean | undefined {
    if (state & PROPOSED) this.#complete(node);
    const exists =
      (this.#words[node + LOCK] & CLEARED) !== CLEARED &&
      !(this.hasExpiries && this.hasExpired(node, state)) &&
      this.#fetch(node, state, withBytes) !== ABSENT;
    return compareExchange(this.#words, node + STATE, state, state) === state ? exists : undefined;
  }

  /** Copies what `stage` has put in the spare cell, for `take`. Returns false if `state` is past. */
  copyStaged(node: number, state: number): boolean {
    this.#fetch(node, state ^ CELL, true);
    return state === compareExchange(this.#words, node + STATE, state, state);
  }

  hasExpired(node: number, state?: number): boolean {
    const expiry = this.expiryOf(node, state);
    return expiry !== Infinity && expiry <= this.now();
  }

  take(): unknown {
    if (this.#length === NUMBER) return this.#number;
    return this.#length === ABSENT ? undefined : decode(this.#length);
  }

  // For the holder of the node's lock.

  has(node: number): boolean {
    return this.#lengthOf(node) !== ABSENT;
  }

  get(node: number): unknown {
    this.#fetch(node, this.#words[node + STATE], true);
    return this.take();
  }

  /** Differs after each write, and after each `renew`. */
  generationOf(node: number): number {
    return this.#words[node + STATE] >>> 3;
  }

  /** For a node that is being freed. Its count goes on to the next one at which a load can begin. */
  renew(node: number): void {
    add(this.#words, node + STATE, PHASE + CHANGE - (this.#words[node + STATE] & PHASE));
  }

  /** Fills the spare cell. Returns false if the blocks run out. */
  stage(node: number, { length, number, bytes }: Payload, state: number = this.#words[node + STATE]): boolean {
    const spare = cellOf(node, state ^ CELL);
    if (bytes === undefined) this.#numbers[spare >> 1] = number;
    else if (!this.#blocks.write(spare, spare, bytes, length)) return false;
    this.#words[node + LENGTHS + ((state & CELL) ^ CELL)] = length;
    return true;
  }

  freeSpare(node: number): void {
    const spare = cellOf(node, this.#words[node + STATE] ^ CELL);
    this.#blocks.free(spare, spare);
  }

  /** Returns STORED, NO_BLOCKS or PAST_LIMIT. */
  set(node: number, payload: Payload, expiry: number): number {
    const { length } = payload;
    const words = this.#words;
    const state = words[node + STATE];
    const oldLength = words[node + LENGTHS + (state & CELL)];
    const isNewExpiry = expiry !== Infinity && expiry !== this.expiryOf(node, state);
    // A cache is nearly always full, and would write each value twice.
    const checksFirst = length > LARGE || (this.#settings.evicts && length > 0 && length !== oldLength);
    if (checksFirst && !this.#read(node, oldLength, length)) return PAST_LIMIT;
    if (!this.stage(node, payload, state)) return NO_BLOCKS;
    if (isNewExpiry && !this.hasExpiries) store(words, HAS_EXPIRIES, 1);
    if (this.hasExpiries)
      this.#expiries[2 * indexOf(node) + ((state & CELL) ^ CELL)] = expiry === Infinity ? 0 : expiry;
    if (length === oldLength) compareExchange(words, node + STATE, state, switched(state));
    else if (!this.#book(node, state, oldLength, length)) return PAST_LIMIT;
    if (oldLength > 0) this.freeSpare(node);
    if (isNewExpiry && !this.#settings.evicts) add(words, EXPIRY_WRITES, 1);
    return STORED;
  }

  /** Whether the entry would be within the limits if only the `others` were left. Of those it can only guess. */
  fitsBeside(node: number, { length }: Payload, others: number[]): boolean {
    const { capacity, maxBytes } = this.#settings;
    let bytes = this.#bytesOf(node, length);
    for (const other of others) bytes += this.#bytesOf(other, this.#lengthOf(other));
    return others.length < capacity && bytes <= maxBytes;
  }

  /** The error for the last PAST_LIMIT. */
  refusal(mayEverFit: boolean): RangeError {
    const { capacity, maxBytes, evicts } = this.#settings;
    const { numbers } = this.#ledger;
    const limit =
      numbers[SIZE] > capacity
        ? `it has its capacity of ${capacity} entries`
        : `its entries would take ${numbers[BYTES]} bytes, and maxBytes is ${maxBytes}`;
    const others = evicts && mayEverFit ? ', and the entries that it could evict are locked' : '';
    return new RangeError(`${this.#label} is full: ${limit}${others}`);
  }

  /** Finishes or undoes whatever write a dead holder had begun. */
  repair(node: number): void {
    this.#complete(node);
    this.#undo(node);
    if (this.hasExpiries) add(this.#words, EXPIRY_WRITES, 1);
  }

  #lengthOf(node: number): number {
    return this.#words[node + LENGTHS + (this.#words[node + STATE] & CELL)];
  }

  #undo(node: number): void {
    and(this.#words, node + STATE, ~PROPOSED);
    this.freeSpare(node);
  }

  #fetch(node: number, state: number, withBytes: boolean): number {
    const length = this.#words[node + LENGTHS + (state & CELL)];
    const cell = cellOf(node, state);
    this.#length = length;
    if (length === NUMBER) this.#number = this.#numbers[cell >> 1];
    else if (length > 0 && withBytes) this.#blocks.read(cell, decodeBuffer(length), length);
    return length;
  }

  #book(node: number, state: number, oldLength: number, length: number): boolean {
    const words = this.#words;
    const ledger = this.#ledger;
    const next = switched(state) ^ BOOKED;
    or(words, node + STATE, PROPOSED);
    do {
      if (!this.#read(node, oldLength, length)) {
        this.#undo(node);
        return false;
      }
    } while (!ledger.commit(ledger.numbers[SIZE], ledger.numbers[BYTES], node | (next & BOOKED), 0));
    compareExchange(words, node + STATE, state | PROPOSED, next);
    return true;
  }

  /**
   * Reads the ledger, and leaves in its numbers the totals as they would be after the write. Returns whether those
   * are within the limits.
   */
  #read(node: number, oldLength: number, length: number): boolean {
    const ledger = this.#ledger;
    // The next commit takes away the proof of the last, so that one's switch must have been made.
    for (;;) {
      ledger.read();
      const last = ledger.numbers[LAST_COMMIT];
      if (!this.#isOwed(last, load(this.#words, (last & ~BOOKED) + STATE))) break;
      this.#complete(last & ~BOOKED);
    }
    const size = ledger.numbers[SIZE] + Number(length !== ABSENT) - Number(oldLength !== ABSENT);
    const bytes = ledger.numbers[BYTES] + this.#bytesOf(node, length) - this.#bytesOf(node, oldLength);
    ledger.numbers[SIZE] = size;
    ledger.numbers[BYTES] = bytes;
    return size <= this.#settings.capacity && bytes <= this.#settings.maxBytes;
  }

  #bytesOf(node: number, length: number): number {
    return length === ABSENT ? 0 : bytesOfKey(this.#words[node + KEY_FORM]) + (length === NUMBER ? 8 : length);
  }

  #isOwed(lastCommit: number, state: number): boolean {
    return lastCommit !== 0 && (lastCommit & BOOKED) !== (state & BOOKED);
  }

  /** Makes the switch that the last commit is owed, if that was for `node`. */
  #complete(node: number): void {
    const words = this.#words;
    // The state first: if the commit that we then see is not the very next for this state, the exchange fails.
    const state = load(words, node + STATE);
    const lastCommit = this.#ledger.peek()[LAST_COMMIT];
    if ((lastCommit & ~BOOKED) === node && this.#isOwed(lastCommit, state)) {
      compareExchange(words, node + STATE, state, switched(state) ^ BOOKED);
    }
  }
}
