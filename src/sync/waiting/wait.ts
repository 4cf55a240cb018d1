// The blocking and the async form of every wait. Both go round one loop: prepare, attempt, sleep. Nothing is ever granted
// to a waiter. It takes what it wants when its own thread runs, so a busy, cancelled or dead one holds nothing.

import { Interrupts } from '../support/cancelling/interrupts.js';
import { callSite, type Entry } from '../support/errors/call-site.js';
import { notifyAll, wait, waitAsync } from '../support/memory/atomics.js';
import { nextTurn } from '../support/node/timers.js';
import { after, now } from '../support/time/clock.js';
import { thisThread } from '../threads/this-thread.js';
import { doChores } from './chores.js';
import { Deadlock, DeadlockDetector } from './deadlocks.js';
import { cannotBlock } from './may-block.js';
import { deadlocked, timedOut } from './timed-out.js';
import { PENDING, type Place, REJOIN, type Waiter, type WaitTarget, type Word } from './waiter.js';

/** A blocked thread hears no abort, so it looks at its job's signal this often (ms). */
const SIGNAL_INTERVAL = 25;

/** Blocks the thread until `waiter` gets through. A `signal` must be that of the running job. Waits can share a `deadline`. */
export function waitBlocking<T>(
  target: WaitTarget,
  waiter: Waiter<T>,
  operation: string,
  timeout: number,
  signal?: AbortSignal,
  entry?: Entry,
  deadline: number = timeout === Infinity ? Infinity : now() + timeout,
): T {
  waiter.isEndless = timeout === Infinity;
  let place = target.join(waiter, true);
  let deadlocks: DeadlockDetector | undefined;
  try {
    for (let hasSlept = false; ; hasSlept = true) {
      // Any attempt may be the last, and must not fail for want of asking who has died.
      if (timeout !== Infinity) target.threads?.deaths();
      const seen = place.prepare();
      const holderBefore = waiter.blockedBy;
      waiter.isFront = place.isFront;
      waiter.retryIn = waiter.readyIn = Infinity;
      waiter.blockedBy = 0;
      const result = waiter.attempt(waiter, seen);
      if (result !== PENDING) return result;
      if (hasSlept && !place.wasWoken && waiter.isEndless) {
        // A lock that has changed hands since the last round is not stuck yet.
        if (waiter.blockedBy !== 0 && waiter.blockedBy === holderBefore)
          deadlocks ??= DeadlockDetector.start(target.threads);
        deadlocks?.observe(waiter.blockedBy);
      }
      const left = waiter.isEndless ? Infinity : deadline - now();
      if (left > 0 && !signal?.aborted) {
        let delay = Math.min(place.beforeSleep(waiter), waiter.retryIn, waiter.readyIn, left);
        if (signal !== undefined) delay = Math.min(delay, SIGNAL_INTERVAL);
        if (thisThread.chores.size > 0) delay = doChores(delay);
        if (delay === REJOIN) {
          place.leave();
          place = target.join(waiter, true);
        }
        if (delay <= 0 || wait(place.view, place.index, seen, delay)) continue;
      }
      const late = waiter.withdraw === undefined ? PENDING : waiter.withdraw();
      if (late !== PENDING) return late;
      if (signal?.aborted) throw signal.reason;
      throw left > 0 ? cannotBlock(operation) : timedOut(operation, timeout, target.subject?.(), callSite(entry));
    }
  } catch (error) {
    throw error instanceof Deadlock ? deadlocked(error.text, operation, target.subject?.(), callSite(entry)) : error;
  } finally {
    deadlocks?.end();
    place.leave();
  }
}

/** Puts `waiter` behind this thread's other async waiters at `target`. */
export function waitQueued<T>(
  target: WaitTarget,
  waiter: Waiter<T>,
  operation: string,
  timeout: number,
  signal: AbortSignal | undefined,
  entry?: Entry,
): Promise<T> {
  const queue = (thisThread.queues.get(target.id) as LocalQueue | undefined) ?? new LocalQueue(target);
  // Only a wait that can time out pays for its caller's frames.
  const site = timeout === Infinity ? undefined : callSite(entry);
  return new Promise<unknown>((resolve, reject) => {
    const local = {
      waiter,
      resolve,
      reject,
      interrupts: undefined,
      isQueued: true,
      previous: undefined,
      next: undefined,
    };
    queue.add(local, operation, timeout, signal, site);
  }) as Promise<T>;
}

/** Whether a new async request must line up, to keep this thread's requests in order. */
export function hasLocalWaiters(target: WaitTarget): boolean {
  const { queues } = thisThread;
  return queues.size !== 0 && queues.get(target.id)?.isEmpty === false;
}

interface LocalWait {
  waiter: Waiter;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
  interrupts: Interrupts | undefined;
  isQueued: boolean;
  previous: LocalWait | undefined;
  next: LocalWait | undefined;
}

/**
 * One thread's async waiters at one target, in order. They share one place and one native wait, since `waitAsync` cannot be
 * cancelled and one for each would pile up.
 */
class LocalQueue {
  readonly #target: WaitTarget;
  #place: Place | undefined;
  #first: LocalWait | undefined;
  #last: LocalWait | undefined;
  /** The first wait that was not passable at its last attempt, or has had none. Most runs can begin here. */
  #next: LocalWait | undefined;
  /** Of the waiters before that, the one that wants least. It may have left since. */
  #leastSkipped: Waiter | undefined;
  /** Whether a wake-up or the timer has come since the last run. */
  #hasNews = false;
  /** A native wait is out: either the next notify ends it, or a run is about to come. */
  #isAsleep = false;
  #isScheduled = false;
  /** The timer is also what keeps the thread alive, which `waitAsync` does not. */
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;

  constructor(target: WaitTarget) {
    this.#target = target;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  add(
    local: LocalWait,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    site: Error | undefined,
  ): void {
    const previous = this.#last;
    local.previous = previous;
    this.#last = local;
    this.#next ??= local;
    if (previous === undefined) {
      this.#first = local;
      thisThread.queues.set(this.#target.id, this);
    } else {
      previous.next = local;
      if (previous.interrupts !== undefined) this.#place?.noteArrival?.(local.waiter);
    }
    if (timeout === 0) {
      this.#expire(local, operation, timeout, site);
      return;
    }
    if (timeout !== Infinity || signal !== undefined) this.#limit(local, operation, timeout, signal, site);
    if (previous === undefined) this.#run();
    else this.#schedule();
  }

  wake(): void {
    this.#hasNews = true;
    this.#schedule();
  }

  /** Runs the attempts in a microtask: not at once, since the waker's thread may be about to get busy. */
  #schedule(): void {
    if (this.#isScheduled || this.#first === undefined) return;
    this.#isScheduled = true;
    Promise.resolve().then(this.#runScheduled);
  }

  readonly #runScheduled = (): void => {
    this.#isScheduled = false;
    this.#run();
  };

  readonly #runWoken = (): void => {
    this.#isAsleep = false;
    this.#hasNews = true;
    this.#run();
  };

  readonly #runTimed = (): void => {
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
    this.#hasNews = true;
    // After an uncaught error Node 20 may still run the timers that are due. A dying thread must not take anything.
    if (thisThread.isExiting) nextTurn(() => this.#run());
    else this.#run();
  };

  #run(): void {
    if (this.#first !== undefined) {
      const seen = this.#prepare(this.#first);
      this.#attemptAll(seen);
      // A predicate may have ended every wait and begun a new one, which has had a run of its own.
      if (this.#first !== undefined) {
        if (this.#place !== undefined) this.#sleep(this.#place, seen);
        return;
      }
    }
    this.#leave();
  }

  #prepare(first: LocalWait): Word {
    this.#place ??= this.#target.join(this.#next?.waiter ?? this.#leastSkipped ?? first.waiter, false);
    const seen = this.#place.prepare();
    this.#hasNews ||= this.#place.wasWoken;
    return seen;
  }

  #attemptAll(seen: Word): void {
    const skipped = this.#leastSkipped;
    if (skipped !== undefined && (skipped.mayGoOn?.() ?? this.#hasNews)) {
      this.#next = this.#first;
      this.#leastSkipped = undefined;
    }
    this.#hasNews = false;
    for (let local = this.#next; local !== undefined; local = this.#next) {
      if (this.#attempt(local, seen) || local !== this.#next) continue;
      const { waiter } = local;
      if (!waiter.passable) return;
      this.#next = local.next;
      if (this.#leastSkipped === undefined || waiter.weight < this.#leastSkipped.weight) this.#leastSkipped = waiter;
    }
  }

  /** Returns whether that ended the wait. */
  #attempt(local: LocalWait, seen: Word): boolean {
    const { waiter } = local;
    this.#place?.beforeAttempt?.(waiter);
    waiter.isFront = this.#place?.isFront === true;
    waiter.retryIn = waiter.readyIn = Infinity;
    try {
      const result = waiter.attempt(waiter, seen);
      if (result === PENDING) return false;
      this.#remove(local);
      local.resolve(result);
    } catch (error) {
      this.#remove(local);
      local.reject(error);
    }
    return true;
  }

  #sleep(place: Place, seen: Word): void {
    const waiter = this.#next?.waiter ?? (this.#leastSkipped as Waiter);
    const delay = Math.min(place.beforeSleep(waiter), waiter.retryIn, waiter.readyIn);
    if (delay <= 0) {
      if (delay === REJOIN) this.#leavePlace();
      this.wake();
      return;
    }
    const due = now() + delay;
    if (due < this.#timerDue) {
      this.#cancelTimer?.();
      this.#timerDue = due;
      this.#cancelTimer = after(delay, this.#runTimed);
    }
    if (this.#isAsleep) return;
    this.#isAsleep = true;
    const woken = waitAsync(place.view, place.index, seen);
    // The word has changed already. Not a microtask, or a slow predicate beside a fast writer would starve all timers.
    if (woken === undefined) nextTurn(this.#runWoken);
    else woken.then(this.#runWoken);
  }

  #leavePlace(): void {
    const place = this.#place;
    this.#place = undefined;
    // Left as it is, the native wait would leak, and eat a notify(1) on a word of the user's.
    if (this.#isAsleep && place !== undefined) notifyAll(place.view, place.index);
    place?.leave();
  }

  /** With nobody left, lets go of everything. */
  #leave(): void {
    const { id } = this.#target;
    this.#cancelTimer?.();
    this.#cancelTimer = this.#leastSkipped = undefined;
    this.#timerDue = Infinity;
    if (!this.#isAsleep && thisThread.queues.get(id) === this) thisThread.queues.delete(id);
    this.#leavePlace();
  }

  #limit(
    local: LocalWait,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    site: Error | undefined,
  ): void {
    local.interrupts = new Interrupts((reason) => this.#giveUp(local, reason));
    local.interrupts.after(timeout, () => this.#expire(local, operation, timeout, site)).follow(signal);
  }

  /** One last attempt, since what the waiter wants may have come while its thread was busy. */
  #expire(local: LocalWait, operation: string, timeout: number, site: Error | undefined): void {
    this.#target.threads?.deaths();
    const seen = this.#prepare(this.#first as LocalWait);
    if (local.waiter.passable) this.#attempt(local, seen);
    else this.#attemptAll(seen);
    if (local.isQueued) this.#giveUp(local, timedOut(operation, timeout, this.#target.subject?.(), site));
    else this.#moveOn();
  }

  #giveUp(local: LocalWait, error: unknown): void {
    const { withdraw } = local.waiter;
    const late = withdraw === undefined ? PENDING : withdraw();
    this.#remove(local);
    local.waiter.hasGivenUp = late === PENDING;
    if (late === PENDING) local.reject(error);
    else local.resolve(late);
    this.#moveOn();
  }

  /** After a waiter left outside a run: those that it held up get their attempt. */
  #moveOn(): void {
    if (this.#first === undefined) this.#leave();
    else this.#schedule();
  }

  #remove(local: LocalWait): void {
    if (!local.isQueued) return;
    local.isQueued = false;
    const { previous, next } = local;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    if (local === this.#next) this.#next = next;
    local.interrupts?.end();
  }
}
