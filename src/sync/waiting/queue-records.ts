// One queue's records in the thread table: how to take one, find one and wake its waiter. Nothing here decides whom to wake.
//
// Scans read the records plainly. A waiter changes the head after its record, and a scan follows a step on the head, so it
// misses no sleeper. It may show one that has left, so a record counts only after an atomic step on its state.
import { add, compareExchange, load, notifyAll } from '../support/memory/atomics.js';
import type { Clock } from '../support/time/clock-offset.js';
import { TICKS_PER_MS } from '../support/time/stamp.js';
import type { Region } from '../threads/region.js';
import { thisThread } from '../threads/this-thread.js';
import type { Threads } from '../threads/thread-table.js';
import {
  ASIDE,
  BLOCKED,
  bucketOf,
  DUE_AT,
  firstRecordOf,
  MAX_SPAN,
  MAX_THREADS,
  OWNER,
  QUEUE,
  RANK,
  THREAD_WORDS,
  WOKEN,
} from '../threads/waiter-records.js';
import { KEY } from './head.js';

export class QueueRecords {
  /** The same for every handle on a thread. A map sets it, since its queues serve one key after another. */
  id: string;
  /** The head is `view[index]`. */
  readonly view: Int32Array;
  readonly index: number;
  readonly threads: Threads;
  readonly now: Clock;
  /** Empty on a thread that does not have the primitive's thread table. */
  readonly records: Int32Array;
  /** Whether some waiter might be able to go on now. If not, the next change is sure to call `wake`. */
  readonly isReady: () => boolean;
  /** Whether it is time that lets the waiters go on: see timed.ts. */
  readonly isTimed: boolean;
  // As of the last `readKey`. The bucket's own word says how many records from `first` on have ever been used.
  key = 0;
  bucket = 0;
  first = 0;
  /** Whether this handle has a timer running for a front that may be busy: see busy-front.ts. */
  hasTimer = false;

  constructor(region: Region, index: number, isReady: () => boolean, isTimed: boolean) {
    this.id = `${region.descriptor.id}/${index}`;
    this.view = region.words;
    this.index = index;
    this.threads = region.threads;
    this.now = region.now;
    this.records = region.threads.records;
    this.isReady = isReady;
    this.isTimed = isTimed;
  }

  /**
   * Returns whether there can be records for this thread to see. A waiter reads the key atomically before it changes the
   * head, so a step on the head orders this read. The key changes if the user zeroes a lock in their own memory.
   */
  readKey(): boolean {
    if (this.records.length === 0) return false;
    this.key = this.view[this.index + KEY];
    this.bucket = bucketOf(this.key);
    this.first = firstRecordOf(this.bucket);
    return this.key !== 0;
  }

  /** Takes a free record, which begins set aside. Returns 0 if there is none. */
  takeRecord(state: number, rank: number): number {
    const { records, first, bucket } = this;
    // The plain search only proposes a record to the exchange.
    for (let record = records.indexOf(0, first); record >= 0 && record < first + MAX_SPAN; ) {
      // The span is raised first, so that a death in between hides no record from recovery.
      for (let span = load(records, bucket); span <= record - first; ) {
        span = compareExchange(records, bucket, span, record - first + 1);
      }
      if (compareExchange(records, record, 0, state | ASIDE) === 0) {
        records[record + QUEUE] = this.key;
        records[record + RANK] = rank;
        return record;
      }
      record = records.indexOf(0, record + 1);
    }
    return 0;
  }

  /** All the records that are in use. */
  list(): number[] {
    const { records } = this;
    const found: number[] = [];
    if (!this.readKey()) return found;
    for (let record = this.first, end = record + records[this.bucket]; record < end; record++) {
      if (records[record] !== 0 && records[record + QUEUE] === this.key) found.push(record);
    }
    return found;
  }

  /** The record with `rank`, or 0 if it is set aside. The search is native, and far cheaper than a scan in cold code. */
  withRank(rank: number): number {
    const { records, first } = this;
    const record = first + records.subarray(first + RANK, first + RANK + records[this.bucket]).indexOf(rank | 0);
    const state = record < first ? 0 : records[record];
    return state !== 0 && (state & ASIDE) === 0 && records[record + QUEUE] === this.key ? record : 0;
  }

  /** The record with the earliest rank, or 0. It leaves out `except`, and those that are set aside. */
  oldest(except: number): number {
    const { records, key } = this;
    let oldest = 0;
    for (let record = this.first, end = record + records[this.bucket]; record < end; record++) {
      const state = records[record];
      if (state === 0 || state & ASIDE || record === except || records[record + QUEUE] !== key) continue;
      // This is `isBefore`, without a call for each record.
      if (oldest === 0 || ((records[record + RANK] - records[oldest + RANK]) | 0) < 0) oldest = record;
    }
    return oldest;
  }

  /** Wakes the waiter that has `record`, and `clears` that bit of its state. */
  signal(record: number, clears = 0): void {
    const { records } = this;
    const state = load(records, record);
    if (state === 0 || (state & (WOKEN | clears)) === WOKEN) return;
    // `stamp` and `wordOfThread` are spelled out here, since each release under contention comes this way in cold code.
    records[record + DUE_AT] = (this.now() * TICKS_PER_MS) | 1;
    // If the state has changed, the waiter is looking, has left, or has another waker.
    if (compareExchange(records, record, state, (state | WOKEN) & ~clears) !== state) return;
    const word = state & BLOCKED ? THREAD_WORDS + ((state & OWNER) % MAX_THREADS) : record;
    if (word !== record) add(records, word, 1);
    notifyAll(records, word);
    // Our own async waiters need not wait for the event loop to deliver the notify.
    if (word === record && (state & OWNER) === this.threads.id) thisThread.queues.get(this.id)?.wake();
  }
}
