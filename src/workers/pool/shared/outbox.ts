import type { Reader } from '../../../sync/codec/reader.js';
import { load, store } from '../../../sync/support/memory/atomics.js';
import { padded } from '../../../sync/support/memory/bytes.js';
import { copy, type Memory, memoryOf } from './memory.js';
import type { NoticeHeader } from './messages.js';

// One worker's notices to the host, or the host's answers to that worker: a ring of records of any size in shared memory. A record is published in one step,
// and is safe from a kill from then on. Records are plain: the store of TAIL publishes one, and the store of HEAD orders
// its reading before the room is used again.

/** The offset of the first record that the reader has not taken. */
const HEAD = 0;
/** The offset after the last record. Equal to HEAD only if there is none. */
const TAIL = 32;
const CONTROL_BYTES = 256;
/** As large as the queue's area, so that the results of a full queue seldom need messages. */
const RING_BYTES = 0x20_0000;
export const OUTBOX_BYTES: number = CONTROL_BYTES + RING_BYTES;

// A record: these words, these float64s, and then its bytes.
/** Or WRAP: the next record is at offset 0. */
const LENGTH = 0;
const KIND = 1;
const JOB = 2;
/** How many messages the worker had posted before. The host takes notices in their order, whichever way each came. */
const MESSAGES_BEFORE = 3;
const STARTED_AT = 2;
const RAN_FOR = 3;
const SERIAL = 4;
const HEADER_BYTES = 40;

const WRAP = -1;
/** The most bytes that a record may have. */
export const MAX_LENGTH: number = (3 * RING_BYTES) / 8;
/** A record of so many bytes goes to the start of a ring that is empty, since the processor's cache still has that. */
const LONG = 4096;

export class Outbox {
  readonly #control: Int32Array;
  readonly #ring: Memory;
  readonly #floats: Float64Array;
  /** Each side's own offset, and what it last saw of the other's. */
  #head = 0;
  #tail = 0;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.#control = new Int32Array(buffer, byteOffset, CONTROL_BYTES / 4);
    this.#ring = memoryOf(buffer, byteOffset + CONTROL_BYTES, RING_BYTES);
    this.#floats = new Float64Array(buffer, byteOffset + CONTROL_BYTES, RING_BYTES / 8);
  }

  /** The writer's call. Returns false if there is no room. */
  push(header: NoticeHeader, messagesBefore: number, source: Memory): boolean {
    const { length } = header;
    if (length > MAX_LENGTH) return false;
    const size = HEADER_BYTES + padded(length);
    let at = size >= LONG && size < this.#tail && load(this.#control, HEAD) === this.#tail ? 0 : this.#findRoom(size);
    if (at === 0 && size >= LONG) this.#head = load(this.#control, HEAD);
    if (at < 0) {
      this.#head = load(this.#control, HEAD);
      at = this.#findRoom(size);
      if (at < 0) return false;
    }
    const { words } = this.#ring;
    if (at !== this.#tail) words[(this.#tail >> 2) + LENGTH] = WRAP;
    words[(at >> 2) + LENGTH] = length;
    words[(at >> 2) + KIND] = header.kind;
    words[(at >> 2) + JOB] = header.job;
    words[(at >> 2) + MESSAGES_BEFORE] = messagesBefore;
    this.#floats[(at >> 3) + STARTED_AT] = header.startedAt;
    this.#floats[(at >> 3) + RAN_FOR] = header.ranFor;
    this.#floats[(at >> 3) + SERIAL] = header.serial;
    copy(source, 0, this.#ring, at + HEADER_BYTES, length);
    this.#tail = at + size;
    store(this.#control, TAIL, this.#tail);
    return true;
  }

  /** A record never reaches the head or the ring's end, which leaves room for a WRAP and tells full from empty. */
  #findRoom(size: number): number {
    const tail = this.#tail;
    if (tail < this.#head) return tail + size < this.#head ? tail : -1;
    if (tail + size < RING_BYTES) return tail;
    return size < this.#head ? 0 : -1;
  }

  /** Whether there are records. `pop` only takes those, so that a fast writer cannot keep the reader. */
  look(): boolean {
    this.#tail = load(this.#control, TAIL);
    return this.#head !== this.#tail;
  }

  /** Takes the next record, unless there is none or it follows a message that is still to come. */
  pop(header: NoticeHeader, messagesTaken: number, target: Reader): boolean {
    if (this.#head === this.#tail) return false;
    const { words } = this.#ring;
    const at = words[(this.#head >> 2) + LENGTH] === WRAP ? 0 : this.#head;
    if (((words[(at >> 2) + MESSAGES_BEFORE] - messagesTaken) | 0) > 0) return false;
    const length = words[(at >> 2) + LENGTH];
    header.length = length;
    header.kind = words[(at >> 2) + KIND];
    header.job = words[(at >> 2) + JOB];
    header.startedAt = this.#floats[(at >> 3) + STARTED_AT];
    header.ranFor = this.#floats[(at >> 3) + RAN_FOR];
    header.serial = this.#floats[(at >> 3) + SERIAL];
    target.prepare(length);
    copy(this.#ring, at + HEADER_BYTES, target, 0, length);
    this.#head = at + HEADER_BYTES + padded(length);
    store(this.#control, HEAD, this.#head);
    return true;
  }
}
