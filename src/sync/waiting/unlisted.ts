// Waiters that have no record, because a foreign thread uses the primitive or no record is free. They sleep on the
// queue's head, and every change wakes them all. Nothing here runs in the usual case.
import { add, and, compareExchange, load, notifyAll, or, store } from '../support/memory/atomics.js';
import { isBefore, msSince, stamp, untilCheck } from '../support/time/stamp.js';
import { thisThread } from '../threads/this-thread.js';
import {
  CLAIMED,
  CLAIMED_AT,
  GRACE,
  PATIENCE,
  UNLISTED,
  UNLISTED_CLAIMED,
  UNLISTED_SINCE,
  UNLISTED_WOKEN_AT,
  WAKE_UP,
} from './head.js';
import type { QueueRecords } from './queue-records.js';
import { type Place, REJOIN, type Waiter } from './waiter.js';

interface WakingQueue extends QueueRecords {
  wake(): void;
}

export function wakeUnlisted({ id, view, index }: QueueRecords): void {
  // Whoever clears the bit owes the notify.
  if ((and(view, index, ~UNLISTED) & UNLISTED) === 0) return;
  add(view, index, WAKE_UP);
  notifyAll(view, index);
  thisThread.queues.get(id)?.wake();
}

/** Whether the claim of an unlisted waiter stands. It lapses unless that one answers within its grace. */
export function yieldsToUnlisted(queue: QueueRecords, waiter: Waiter | undefined): boolean {
  const { view, index } = queue;
  const wokenAt = compareExchange(view, index + UNLISTED_WOKEN_AT, 0, stamp(queue.now()));
  if (wokenAt !== 0 && msSince(wokenAt, queue.now()) >= GRACE) {
    and(view, index, ~UNLISTED_CLAIMED);
    return false;
  }
  if (waiter !== undefined) waiter.retryIn = GRACE;
  return true;
}

export class UnlistedPlace implements Place {
  readonly view: Int32Array;
  readonly index: number;
  wasWoken = false;
  /** Whether it has claimed the turn. */
  isFront = false;
  readonly #queue: WakingQueue;
  readonly #waiter: Waiter;
  readonly #since: number;
  #seen = 0;

  constructor(queue: WakingQueue, waiter: Waiter) {
    this.view = queue.view;
    this.index = queue.index;
    this.#queue = queue;
    this.#waiter = waiter;
    this.#since = stamp(queue.now());
  }

  prepare(): number {
    this.#queue.threads.deaths();
    const seen = or(this.view, this.index, UNLISTED) | UNLISTED;
    this.wasWoken = seen !== this.#seen;
    this.#seen = seen;
    this.isFront = this.#hasClaim(seen);
    if (this.isFront) store(this.view, this.index + UNLISTED_WOKEN_AT, 0);
    return seen;
  }

  beforeSleep(waiter: Waiter): number {
    const { view, index } = this;
    if (this.isFront && (waiter !== this.#waiter || !waiter.competes)) return REJOIN;
    if (!this.isFront && waiter.competes && this.#mayClaim()) {
      store(view, index + UNLISTED_SINCE, this.#since);
      store(view, index + UNLISTED_WOKEN_AT, 0);
      view[index + CLAIMED_AT] = stamp(this.#queue.now());
      or(view, index, UNLISTED_CLAIMED);
      return 0;
    }
    // The end of a listed waiter's claim does not wake us.
    const isClaimed = (this.#seen | load(view, index)) & CLAIMED;
    const mayHaveYielded = isClaimed && (this.#queue.isTimed ? waiter.readyIn === Infinity : this.#queue.isReady());
    return mayHaveYielded ? GRACE : untilCheck(this.#queue.now(), 1, 0);
  }

  leave(): void {
    if (!this.#hasClaim(load(this.view, this.index))) return;
    and(this.view, this.index, ~UNLISTED_CLAIMED);
    if (this.#queue.isReady()) this.#queue.wake();
  }

  #hasClaim(head: number): boolean {
    return (head & UNLISTED_CLAIMED) !== 0 && load(this.view, this.index + UNLISTED_SINCE) === this.#since;
  }

  /** An older waiter takes a claim over. */
  #mayClaim(): boolean {
    const { view, index } = this;
    if (msSince(this.#since, this.#queue.now()) < PATIENCE) return false;
    if (load(view, index) & UNLISTED_CLAIMED) return isBefore(this.#since, load(view, index + UNLISTED_SINCE));
    return msSince(view[index + CLAIMED_AT], this.#queue.now()) >= PATIENCE;
  }
}
