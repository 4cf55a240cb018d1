import type { State } from '../state/state.js';
import { add, compareExchange, compareExchange64, load, load64, store } from '../support/memory/atomics.js';
import { copyBytes } from '../support/memory/bytes.js';
import type { Region } from '../threads/region.js';
import type { Threads } from '../threads/thread-table.js';
import { Queue } from '../waiting/queue.js';

// A value that any thread can read or replace without a lock. There are several copies. A writer fills one that is not
// current and then swings the head to it, so one that stalls or dies halfway has changed nothing.
// The bytes are plain. The head's exchange publishes them, and the steps on REFILLS order a read before the next refill.

// The head, a 64-bit word.
/** The current copy. */
const INDEX = 0x7fn;
const CLOSED = 0x80n;
/** The bits above count writes. */
const VERSION_SHIFT = 8n;

const QUEUE = 2;
const FIRST_COPY = 4;

// The words of a copy.
/** The thread that is filling it, or 0. Only that thread can make it current. A dead thread's is free. */
const WRITER = 0;
/** Goes up before each refill, which tells a reader that what it copied may be torn. */
const REFILLS = 1;
const LENGTH = 2;
const COPY_WORDS = 4;

/** One copy is current, and the rest are for writers in mid-write. Small values can afford many. */
function copyCount(maxBytes: number): number {
  return Math.max(4, Math.min(64, Math.floor(0x10_0000 / (maxBytes + 1))));
}

export function versionOf(head: bigint): bigint {
  return head >> VERSION_SHIFT;
}

export function isClosed(head: bigint): boolean {
  return (head & CLOSED) !== 0n;
}

export class Snapshots<T> {
  readonly queue: Queue;
  readonly #state: State<T>;
  readonly #threads: Threads;
  readonly #words: Int32Array;
  readonly #head: BigInt64Array;
  readonly #count: number;
  readonly #bytes: Uint8Array;

  constructor(region: Region, state: State<T>) {
    const { buffer } = region.descriptor;
    this.queue = new Queue(region, QUEUE);
    this.#state = state;
    this.#threads = region.threads;
    this.#words = region.words;
    this.#head = new BigInt64Array(buffer, 0, 1);
    this.#count = copyCount(state.maxBytes);
    this.#bytes = new Uint8Array(buffer, (FIRST_COPY + this.#count * COPY_WORDS) * 4, this.#count * state.maxBytes);
  }

  static byteLength(maxBytes: number): number {
    return FIRST_COPY * 4 + copyCount(maxBytes) * (COPY_WORDS * 4 + maxBytes);
  }

  get head(): bigint {
    return load64(this.#head, 0);
  }

  /** Returns a whole value, and the head at which it was current. */
  read(): { value: T; head: bigint } {
    const words = this.#words;
    for (;;) {
      const head = this.head;
      const index = Number(head & INDEX);
      const copy = FIRST_COPY + index * COPY_WORDS;
      const refills = load(words, copy + REFILLS);
      if (this.head !== head) continue;
      const length = words[copy + LENGTH];
      const start = index * this.#state.maxBytes;
      copyBytes(this.#state.inbox(length), 0, this.#bytes.subarray(start, start + length));
      // An exchange rather than a load, since only that keeps the reads above from moving below it.
      if (compareExchange(words, copy + REFILLS, refills, refills) !== refills) continue;
      return { value: this.#state.unpack(length), head };
    }
  }

  /** Takes a copy to fill. Returns -1 if all are being filled; each writer wakes the queue when it is through. */
  reserve(): number {
    const words = this.#words;
    const me = this.#threads.me();
    // The oldest copy first, which gives a slow reader the most time.
    const current = Number(this.head & INDEX);
    for (let step = 1; step <= this.#count; step++) {
      const index = (current + step) % this.#count;
      const at = FIRST_COPY + index * COPY_WORDS + WRITER;
      const writer = load(words, at);
      if (writer !== 0 && !this.#threads.isDead(writer)) continue;
      if (Number(this.head & INDEX) === index || compareExchange(words, at, writer, me) !== writer) continue;
      if (Number(this.head & INDEX) !== index) return index;
      this.#free(index);
    }
    return -1;
  }

  /**
   * Fills a reserved copy and makes it current. Returns false, with nothing changed, once closed or if `expected` is
   * given and is no longer the head.
   */
  publish(index: number, bytes: Uint8Array, expected: bigint | undefined): boolean {
    const copy = FIRST_COPY + index * COPY_WORDS;
    add(this.#words, copy + REFILLS, 1);
    copyBytes(this.#bytes, index * this.#state.maxBytes, bytes);
    this.#words[copy + LENGTH] = bytes.length;
    let published = false;
    do {
      const head = expected ?? this.head;
      if (isClosed(head)) break;
      const next = BigInt.asIntN(64, ((versionOf(head) + 1n) << VERSION_SHIFT) | BigInt(index));
      published = compareExchange64(this.#head, 0, head, next) === head;
    } while (!published && expected === undefined);
    this.#free(index);
    return published;
  }

  close(): void {
    let head: bigint;
    do head = this.head;
    while (compareExchange64(this.#head, 0, head, head | CLOSED) !== head);
    this.queue.wakeAll();
  }

  #free(index: number): void {
    store(this.#words, FIRST_COPY + index * COPY_WORDS + WRITER, 0);
    this.queue.wakeAll();
  }
}
