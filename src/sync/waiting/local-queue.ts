import { offAbort, onAbort } from '../support/abort.js';
import { notifyAll, waitAsync } from '../support/atomics.js';
import { type Entry as Called, callSite } from '../support/call-site.js';
import { after, now } from '../support/clock.js';
import { isBefore } from '../support/stamp.js';
import { nextTurn } from '../support/timers.node.js';
import { afterUserTime } from '../support/user-clock.js';
import { thisThread } from '../threads/this-thread.js';
import { timedOut } from './timed-out.js';
import {
  type Attempt,
  type Need,
  type Parking,
  type ParkingSpot,
  PENDING,
  type Waiter,
  type WaitQueue,
  type Word,
} from './waiter.js';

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

/**
 * One thread's async waiters at one spot, in order, behind a single native wait: `waitAsync` cannot be cancelled, so
 * one for each waiter would pile up. Nothing is ever granted to a waiter from outside. It takes what it wants when
 * its own thread runs, so a busy thread holds nothing.
 */
export class LocalQueue implements WaitQueue {
  readonly #spot: ParkingSpot<Word>;
  #parking: Parking<Word> | undefined;
  #first: Entry | undefined;
  #last: Entry | undefined;
  /** The first entry that was not passable at its last attempt, or has had none. Most runs can begin here. */
  #front: Entry | undefined;
  /** Of the waiters before `#front`, the one that wants least. It may have left since. */
  #leastPassed: Waiter<unknown, Word> | undefined;
  /** Whether a wake-up or the timer has come since the last run. */
  #hasNews = false;
  /** A native wait is out: either the next notify ends it, or a run is about to come. */
  #parked = false;
  #scheduled = false;
  /** The timer is also what keeps the thread alive, which `waitAsync` does not. */
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;

  constructor(spot: ParkingSpot<Word>) {
    this.#spot = spot;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  add<T>(
    waiter: Waiter<T, Word>,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    from?: Called,
  ): Promise<T> {
    // Only a wait that can time out pays for its caller's frames.
    const site = timeout === Infinity ? undefined : callSite(from);
    return new Promise<unknown>((resolve, reject) => {
      const previous = this.#last;
      const entry: Entry = { waiter, resolve, reject, cleanUp: undefined, queued: true, previous, next: undefined };
      this.#last = entry;
      this.#front ??= entry;
      if (previous === undefined) {
        this.#first = entry;
        thisThread.queues.set(this.#spot.key, this);
      } else {
        previous.next = entry;
      }
      if (timeout === 0) return this.#expire(entry, operation, timeout, site);
      if (timeout !== Infinity || signal !== undefined) this.#limit(entry, operation, timeout, signal, site);
      if (previous === undefined) this.#run();
      else this.#schedule();
    }) as Promise<T>;
  }

  wake(): void {
    this.#hasNews = true;
    this.#schedule();
  }

  /** Runs the attempts in a microtask: not at once, since the waker's thread may be about to get busy. */
  #schedule(): void {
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
    this.#hasNews = true;
    this.#run();
  };

  readonly #runTimed = (): void => {
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
    this.#hasNews = true;
    this.#run();
  };

  #run(): void {
    if (this.#first !== undefined) {
      const seen = this.#arm(this.#first);
      this.#attemptAll(seen);
      // A predicate may have ended every wait and begun a new one, which has had a run of its own.
      if (this.#first !== undefined) {
        if (this.#parking !== undefined) this.#sleep(this.#parking, seen);
        return;
      }
    }
    this.#leave();
  }

  #arm(first: Entry): Word {
    this.#parking ??= this.#spot.park(first.waiter, false);
    const seen = this.#parking.arm();
    this.#hasNews ||= this.#parking.hasNews;
    return seen;
  }

  #attemptAll(seen: Word): void {
    if (this.#leastPassed?.mayGoOn(this.#hasNews)) {
      this.#front = this.#first;
      this.#leastPassed = undefined;
    }
    this.#hasNews = false;
    for (let entry = this.#front; entry !== undefined; entry = this.#front) {
      if (this.#attempt(entry, seen) || entry !== this.#front) continue;
      const { waiter } = entry;
      if (!waiter.passable) return;
      this.#front = entry.next;
      if (this.#leastPassed === undefined || isBefore(waiter.want, this.#leastPassed.want)) this.#leastPassed = waiter;
    }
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

  /** What the thread as a whole must be woken for. */
  get #need(): Need {
    const front = this.#front?.waiter;
    const passed = this.#leastPassed;
    if (passed === undefined || (front !== undefined && !isBefore(passed.want, front.want))) return front as Need;
    // Its last attempt may be long ago.
    passed.speaksForAll = false;
    return passed;
  }

  #sleep(parking: Parking<Word>, seen: Word): void {
    const delay = Math.min(parking.rest(this.#need), this.#front?.waiter.retryIn ?? Infinity);
    if (delay === 0) {
      this.#schedule();
      return;
    }
    this.#setTimer(delay);
    if (this.#parked) return;
    this.#parked = true;
    const woken = waitAsync(parking.view, parking.index, seen);
    // The word has changed already. Not a microtask, or a slow predicate beside a fast writer would starve all timers.
    if (woken === undefined) nextTurn(this.#runWoken);
    else woken.then(this.#runWoken);
  }

  #setTimer(delay: number): void {
    const due = now() + delay;
    if (due >= this.#timerDue) return;
    this.#cancelTimer?.();
    this.#timerDue = due;
    this.#cancelTimer = after(delay, this.#runTimed);
  }

  /** With nobody left, lets go of everything. */
  #leave(): void {
    const parking = this.#parking;
    this.#cancelTimer?.();
    this.#cancelTimer = this.#parking = this.#leastPassed = undefined;
    this.#timerDue = Infinity;
    // Left in place, the native wait would leak, and eat a notify(1) on a word of the user's.
    if (this.#parked && parking !== undefined) notifyAll(parking.view, parking.index);
    if (!this.#parked && thisThread.queues.get(this.#spot.key) === this) thisThread.queues.delete(this.#spot.key);
    parking?.leave();
  }

  #limit(
    entry: Entry,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    site: Error | undefined,
  ): void {
    const abort = (): void => this.#giveUp(entry, signal?.reason);
    const cancel =
      timeout === Infinity ? undefined : afterUserTime(timeout, () => this.#expire(entry, operation, timeout, site));
    if (signal !== undefined) onAbort(signal, abort);
    entry.cleanUp = () => {
      cancel?.();
      if (signal !== undefined) offAbort(signal, abort);
    };
  }

  /** One last attempt, since what the waiter wants may have come while its thread was busy. */
  #expire(entry: Entry, operation: string, timeout: number, site: Error | undefined): void {
    const seen = this.#arm(this.#first as Entry);
    if (entry.waiter.passable) this.#attempt(entry, seen);
    else this.#attemptAll(seen);
    if (entry.queued) this.#giveUp(entry, timedOut(operation, timeout, this.#spot.subject?.(), site));
    else this.#moveOn();
  }

  #giveUp(entry: Entry, error: unknown): void {
    const late = entry.waiter.withdraw();
    this.#remove(entry);
    if (late === PENDING) entry.reject(error);
    else entry.resolve(late);
    this.#moveOn();
  }

  /** After a waiter left outside a run: those that it held up get their attempt. */
  #moveOn(): void {
    if (this.#first === undefined) this.#leave();
    else this.#schedule();
  }

  #remove(entry: Entry): void {
    if (!entry.queued) return;
    entry.queued = false;
    const { previous, next } = entry;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    if (entry === this.#front) this.#front = next;
    entry.cleanUp?.();
    entry.waiter.leave();
  }
}
