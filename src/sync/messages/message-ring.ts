import { compareExchange, load, or } from '../support/memory/atomics.js';
import { copyBytes, padded, SMALL_BYTES, WordView } from '../support/memory/bytes.js';

// A first-in first-out queue of messages: a ring of fixed slots, and a ring of bytes for what does not fit a slot.
// One thread at a time may push. It writes past TAIL, where nobody looks, and publishes with one step. Any number may
// pop: each copies the message first and then tries to move HEAD past it. So a thread that dies halfway through
// either leaves nothing to repair.
//
// Slots and bytes are plain. The exchange on TAIL publishes them to a pop, which has loaded TAIL. The exchange on HEAD
// orders a pop's reads before the push that uses the room again, which has loaded HEAD. The lock orders the pushes.

// HEAD and TAIL count messages in steps of 2, and wrap. Each has a cache line pair of its own.
const TAIL = 0;
/** Bit 0 of TAIL. Being in that word, it cannot be overtaken by a push. */
const CLOSED = 1;
const HEAD = 32;
const FIRST_SLOT = 64;

// A slot.
/** The message's bytes, or NUMBER. */
const LENGTH = 0;
/** Where its bytes start, as a count of all bytes ever pushed. It wraps. */
const START = 1;
const SLOT_WORDS = 4;
/** Each message has a number, in its slot's second half. This is the length of one that has nothing else. */
export const NUMBER = 0;

/** Once this far into the byte ring, an empty queue starts again at its front, so that few pages are ever touched. */
const REWIND_AT = 0x1_0000;

export const EMPTY = -1;
export const DRAINED = -2;

export interface RingSize {
  capacity: number;
  /** The size of the byte ring: a power of two. */
  ringBytes: number;
}

export function powerOfTwo(atLeast: number): number {
  return 2 ** Math.ceil(Math.log2(atLeast));
}

/** More slots than messages, so that the slot being written is never the last one published. */
function slotCount(capacity: number): number {
  return powerOfTwo(capacity + 1);
}

export class MessageRing {
  /** The number of the message last popped. */
  number = 0;

  readonly #capacity: number;
  readonly #slotMask: number;
  readonly #ringBytes: number;
  readonly #words: Int32Array;
  readonly #numbers: Float64Array;
  readonly #bytes: Uint8Array;
  readonly #byteWords: Int32Array;
  readonly #source = new WordView();
  readonly #target = new WordView();

  // What this handle saw last, which spares it the other side's cache line. The first of each pair is where we left
  // our own end: while it is still there, nobody else has moved it, and the second is a safe bound on the other end.
  #pushedTo = -1;
  #headSeen = 0;
  #poppedTo = 0;
  #tailSeen = 0;

  constructor(buffer: SharedArrayBuffer, byteOffset: number, { capacity, ringBytes }: RingSize) {
    const words = FIRST_SLOT + slotCount(capacity) * SLOT_WORDS;
    this.#capacity = capacity;
    this.#slotMask = slotCount(capacity) - 1;
    this.#ringBytes = ringBytes;
    this.#words = new Int32Array(buffer, byteOffset, words);
    this.#numbers = new Float64Array(buffer, byteOffset, words / 2);
    this.#bytes = new Uint8Array(buffer, byteOffset + words * 4, ringBytes);
    this.#byteWords = new Int32Array(buffer, byteOffset + words * 4, ringBytes / 4);
  }

  static byteLength({ capacity, ringBytes }: RingSize): number {
    return (FIRST_SLOT + slotCount(capacity) * SLOT_WORDS) * 4 + ringBytes;
  }

  get size(): number {
    for (;;) {
      const tail = load(this.#words, TAIL);
      const head = load(this.#words, HEAD);
      if (load(this.#words, TAIL) === tail) return (tail - head) >>> 1;
    }
  }

  get isClosed(): boolean {
    return (load(this.#words, TAIL) & CLOSED) !== 0;
  }

  /** A guess by plain reads, for a caller that makes sure afterwards: EMPTY, DRAINED, or else above 0. */
  glance(): number {
    if (this.#poppedTo !== this.#tailSeen) return 1;
    const tail = this.#words[TAIL];
    const gap = tail === this.#poppedTo ? 0 : tail ^ this.#words[HEAD];
    return gap === 0 ? EMPTY : gap === CLOSED ? DRAINED : 1;
  }

  close(): void {
    or(this.#words, TAIL, CLOSED);
  }

  /** The most bytes, padded, that a message could have to fit now, or -1 if none would. */
  get room(): number {
    for (;;) {
      const tail = load(this.#words, TAIL);
      const room = this.#roomAt(tail & ~CLOSED, load(this.#words, HEAD));
      // Slots are only rewritten by a push, and this exchange orders our reads before any that could reach them.
      if (compareExchange(this.#words, TAIL, tail, tail) === tail) return room;
    }
  }

  hasRoom(length: number): boolean {
    return padded(length) <= this.room;
  }

  /**
   * Adds `number` and `length` bytes of `bytes`. For a short message, `bytes` must start its buffer and be padded to 8.
   * Returns false if there is no room or the ring is closed. The caller must be the only thread pushing.
   */
  push(length: number, bytes: Uint8Array | undefined, number: number): boolean {
    const words = this.#words;
    // Only a close can change TAIL under us, and the exchange below notices that.
    const tail = words[TAIL] & ~CLOSED;
    let start = this.#endOf(tail);
    const mayRewind = length !== NUMBER && (start & (this.#ringBytes - 1)) >= REWIND_AT;
    if (tail !== this.#pushedTo || mayRewind || !this.#fits(tail, this.#headSeen, length)) {
      this.#pushedTo = tail;
      this.#headSeen = load(words, HEAD);
      if (!this.#fits(tail, this.#headSeen, length)) return false;
      if (mayRewind && this.#headSeen === tail) start = (start + this.#ringBytes) & -this.#ringBytes;
    }

    const slot = this.#slotOf(tail);
    words[slot + LENGTH] = length;
    words[slot + START] = start;
    this.#numbers[(slot >> 1) + 1] = number;
    if (bytes !== undefined) this.#copyIn(bytes, start & (this.#ringBytes - 1), length);
    const next = (tail + 2) | 0;
    if (compareExchange(words, TAIL, tail, next) !== tail) return false;
    this.#pushedTo = next;
    return true;
  }

  /** Takes the oldest message into `number` and `inbox(...)`, and returns its length, EMPTY or DRAINED. */
  pop(inbox: (length: number, number: number) => Uint8Array): number {
    const words = this.#words;
    let head = this.#poppedTo;
    let isGuess = true;
    for (;;) {
      const slot = this.#slotOf(head);
      // A wrong guess costs a copy, so only guess about small messages.
      if (head === this.#tailSeen || (isGuess && words[slot + LENGTH] > SMALL_BYTES)) {
        head = this.#poppedTo = load(words, HEAD);
        const tail = load(words, TAIL);
        this.#tailSeen = tail & ~CLOSED;
        if (head === this.#tailSeen) return tail & CLOSED ? DRAINED : EMPTY;
        isGuess = false;
        continue;
      }

      // If the message is gone, these reads may be of anything, and the exchange fails.
      const length = words[slot + LENGTH];
      this.number = this.#numbers[(slot >> 1) + 1];
      if (length !== NUMBER)
        this.#copyOut(inbox(length, this.number), words[slot + START] & (this.#ringBytes - 1), length);
      const next = (head + 2) | 0;
      if (compareExchange(words, HEAD, head, next) === head) {
        this.#poppedTo = next;
        return length;
      }
      this.#tailSeen = head;
    }
  }

  #slotOf(position: number): number {
    return FIRST_SLOT + ((position >>> 1) & this.#slotMask) * SLOT_WORDS;
  }

  /** Where the bytes of the message before `position` end. */
  #endOf(position: number): number {
    const slot = this.#slotOf(position - 2);
    return (this.#words[slot + START] + padded(this.#words[slot + LENGTH])) | 0;
  }

  #roomAt(tail: number, head: number): number {
    if ((tail - head) >>> 1 >= this.#capacity) return -1;
    if (head === tail) return this.#ringBytes;
    const used = (this.#endOf(tail) - this.#words[this.#slotOf(head) + START]) >>> 0;
    return Math.max(0, this.#ringBytes - used);
  }

  #fits(tail: number, head: number, length: number): boolean {
    // A number needs only a slot, which spares it a look at the receivers' end of the ring.
    return length === NUMBER ? (tail - head) >>> 1 < this.#capacity : padded(length) <= this.#roomAt(tail, head);
  }

  #copyIn(bytes: Uint8Array, at: number, length: number): void {
    const untilEnd = this.#ringBytes - at;
    if (length <= SMALL_BYTES && length <= untilEnd) {
      const source = this.#source.of(bytes);
      const target = this.#byteWords;
      for (let word = 0, to = at >> 2; word << 2 < length; word++, to++) target[to] = source[word];
    } else {
      copyBytes(this.#bytes, at, bytes.subarray(0, Math.min(length, untilEnd)));
      if (length > untilEnd) copyBytes(this.#bytes, 0, bytes.subarray(untilEnd, length));
    }
  }

  #copyOut(bytes: Uint8Array, at: number, length: number): void {
    const untilEnd = this.#ringBytes - at;
    if (length <= SMALL_BYTES && length <= untilEnd) {
      const source = this.#byteWords;
      const target = this.#target.of(bytes);
      for (let word = 0, from = at >> 2; word << 2 < length; word++, from++) target[word] = source[from];
    } else {
      copyBytes(bytes, 0, this.#bytes.subarray(at, at + Math.min(length, untilEnd)));
      if (length > untilEnd) copyBytes(bytes, untilEnd, this.#bytes.subarray(0, length - untilEnd));
    }
  }
}
