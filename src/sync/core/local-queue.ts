import { offAbort, onAbort } from '../support/abort.js';
import { after, now, PATROL } from '../support/clock.js';
import { afterUserTime } from '../support/user-clock.js';
import { notifyAll, waitAsync } from './atomics.js';
import { thisThread } from './this-thread.js';
import { type Attempt, type ParkingSpot, PENDING, timedOut, type Waiter } from './waiter.js';

type Word = number | bigint;

interface Entry {
  waiter: Waiter<unknown, Word>;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
  /** Removes the timer and the abort callback. */
  cleanUp: (() => void) | undefined;
  queued: boolean;
  previous: Entry | undefined;
  next: Entry | undefined;
}

/** How often in a row the word may change under us before the event loop gets a turn. */
const MAX_MISSES = 32;

/**
 * One thread's async waiters on one word, in order, behind a single native wait: `waitAsync` cannot be cancelled, so
 * one for each waiter would pile up. Nothing is ever granted to a waiter from outside. It takes what it wants when
 * its own thread runs, so a busy thread holds nothing.
 */
export class LocalQueue {
  readonly #spot: ParkingSpot<Word>;
  #first: Entry | undefined;
  #last: Entry | undefined;
  /** A native wait is out: either the next notify ends it, or one has and its promise is about to resolve. */
  #parked = false;
  #scheduled = false;
  #misses = 0;
  /** The timer is also what keeps the thread alive, which `waitAsync` does not. */
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;

  constructor(spot: ParkingSpot<Word>) {
    this.#spot = spot;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  add<T>(waiter: Waiter<T, Word>, operation: string, timeout: number, signal: AbortSignal | undefined): Promise<T> {
    return new Promise<unknown>((resolve, reject) => {
      const previous = this.#last;
      const entry: Entry = { waiter, resolve, reject, cleanUp: undefined, queued: true, previous, next: undefined };
      this.#last = entry;
      if (previous === undefined) {
        this.#first = entry;
        thisThread.queues.set(this.#spot.key, this);
      } else {
        previous.next = entry;
      }
      if (timeout === 0) return this.#expire(entry, operation, timeout);
      if (timeout !== Infinity || signal !== undefined) this.#limit(entry, operation, timeout, signal);
      if (previous === undefined) this.#run();
      else this.schedule();
    }) as Promise<T>;
  }

  /** Runs the attempts in a microtask: not at once, since the waker's thread may be about to get busy. */
  schedule(): void {
    if (this.#scheduled || this.#first === undefined) return;
    this.#scheduled = true;
    Promise.resolve().then(this.#runScheduled);
  }

  readonly #runScheduled = (): void => {
    this.#scheduled = false;
    this.#run();
  };

  readonly #runWoken = (): void => {
    this.#parked = false;
    this.#run();
  };

  readonly #runTimed = (): void => {
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
    this.#run();
  };

  #run(): void {
    if (this.#first !== undefined) {
      const seen = this.#spot.arm();
      const retryIn = this.#attemptAll(seen);
      if (this.#first !== undefined) {
        this.#sleep(seen, retryIn);
        return;
      }
    }
    this.#rest();
  }

  /** Returns the ms until somebody needs another attempt. */
  #attemptAll(seen: Word): number {
    let retryIn = Infinity;
    for (let entry = this.#first; entry !== undefined; entry = entry.next) {
      if (!entry.queued || this.#attempt(entry, seen)) continue;
      retryIn = Math.min(retryIn, entry.waiter.retryIn);
      if (!entry.waiter.passable) break;
    }
    return retryIn;
  }

  /** Returns whether that ended the wait. */
  #attempt(entry: Entry, seen: Word): boolean {
    let result: Attempt<unknown>;
    try {
      entry.waiter.retryIn = Infinity;
      result = entry.waiter.attempt(seen);
    } catch (error) {
      this.#remove(entry);
      entry.reject(error);
      return true;
    }
    if (result === PENDING) return false;
    this.#remove(entry);
    entry.resolve(result);
    return true;
  }

  #sleep(seen: Word, retryIn: number): void {
    let delay = retryIn;
    if (!this.#parked) {
      const woken = waitAsync(this.#spot.view, this.#spot.index, seen);
      if (woken !== undefined) {
        this.#parked = true;
        this.#misses = 0;
        woken.then(this.#runWoken);
      } else if (++this.#misses % MAX_MISSES !== 0) {
        this.schedule();
      } else {
        delay = Math.min(delay, 1);
      }
    }
    if (delay === 0) this.schedule();
    else if (delay < PATROL || this.#cancelTimer === undefined) this.#setTimer(Math.min(delay, PATROL));
  }

  #setTimer(delay: number): void {
    const due = now() + delay;
    if (due >= this.#timerDue) return;
    this.#cancelTimer?.();
    this.#timerDue = due;
    this.#cancelTimer = after(delay, this.#runTimed);
  }

  /** With nobody left, lets go of everything. */
  #rest(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
    // Left in place, the native wait would leak, and eat a notify(1) on a word of the user's.
    if (this.#parked) notifyAll(this.#spot.view, this.#spot.index);
    else if (thisThread.queues.get(this.#spot.key) === this) thisThread.queues.delete(this.#spot.key);
  }

  #limit(entry: Entry, operation: string, timeout: number, signal: AbortSignal | undefined): void {
    const abort = (): void => this.#giveUp(entry, signal?.reason);
    const cancel =
      timeout === Infinity ? undefined : afterUserTime(timeout, () => this.#expire(entry, operation, timeout));
    if (signal !== undefined) onAbort(signal, abort);
    entry.cleanUp = () => {
      cancel?.();
      if (signal !== undefined) offAbort(signal, abort);
    };
  }

  /** One last attempt, since what the waiter wants may have come while its thread was busy. */
  #expire(entry: Entry, operation: string, timeout: number): void {
    const seen = this.#spot.arm();
    if (entry.waiter.passable) this.#attempt(entry, seen);
    else this.#attemptAll(seen);
    if (entry.queued) this.#giveUp(entry, timedOut(operation, timeout));
    else this.#moveOn(entry);
  }

  #giveUp(entry: Entry, error: unknown): void {
    const late = entry.waiter.withdraw();
    this.#remove(entry);
    if (late === PENDING) entry.reject(error);
    else entry.resolve(late);
    this.#moveOn(entry);
  }

  /** After a waiter left outside a run: those that it held up get their attempt. */
  #moveOn(left: Entry): void {
    if (this.#first === undefined) this.#rest();
    else if (!left.waiter.passable) this.schedule();
  }

  /** Keeps `entry.next`, because a predicate that aborts a wait removes it in the middle of `#attemptAll`. */
  #remove(entry: Entry): void {
    if (!entry.queued) return;
    entry.queued = false;
    const { previous, next } = entry;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    entry.cleanUp?.();
    entry.waiter.leave();
  }
}
