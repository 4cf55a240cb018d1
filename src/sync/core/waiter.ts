import { TimeoutError } from '../support/errors.js';
import type { SharedView } from './atomics.js';

/** What an attempt returns when it has to wait. */
export const PENDING: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.pending');
export type Attempt<T> = T | typeof PENDING;

/** A word to sleep on. */
export interface ParkingSpot<Seen extends number | bigint = number> {
  /** The same for every handle to this word on a thread. */
  readonly key: string;
  readonly view: SharedView;
  readonly index: number;
  /** Asks for a notify at the next change, and returns the value to sleep on. */
  arm(): Seen;
}

/**
 * One wait, as a series of attempts that never block. A primitive supplies the attempt, and `waitBlocking` and
 * `waitQueued` supply the waiting, so that both forms run one state machine.
 */
export abstract class Waiter<T, Seen extends number | bigint = number> {
  /** Set by an attempt that needs another within so many ms, even without a wake-up. */
  retryIn = Infinity;
  /** Whether this thread's later async waiters may go first. An attempt may change it. */
  passable = false;
  /** Whether the thread is blocked with no timeout, so that only other threads can end the wait. */
  endless = false;

  /** Runs after the spot was armed at `seen`: a change that the attempt misses is sure to end the sleep. */
  abstract attempt(seen: Seen): Attempt<T>;

  /** Runs when the caller gives up. Returns the result instead if it is too late for that. */
  withdraw(): Attempt<T> {
    return PENDING;
  }

  /** Runs once at the end, whatever the outcome. */
  leave(): void {}
}

/** A waiter that takes nothing, so that it needs no place in line. */
export class Observer<T, Seen extends number | bigint = number> extends Waiter<T, Seen> {
  override passable = true;
  readonly attempt: (seen: Seen) => Attempt<T>;

  constructor(attempt: (seen: Seen) => Attempt<T>) {
    super();
    this.attempt = attempt;
  }
}

export function timedOut(operation: string, timeout: number): TimeoutError {
  return new TimeoutError(`${operation} timed out after ${timeout} ms`);
}
