import type { SharedView } from '../support/atomics.js';
import type { Entry } from '../support/call-site.js';
import type { Subject } from './timed-out.js';

/** What an attempt returns when it has to wait. */
export const PENDING: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.pending');
export type Attempt<T> = T | typeof PENDING;

export type Word = number | bigint;

/** What decides when a thread is woken. */
export interface Need {
  /** How much the waiter wants, in its primitive's units. It is not woken for less. */
  want: number;
  /** When it began to wait, as a stamp, or 0 until somebody needs to know. The oldest is woken first. */
  since: number;
  /** Set by an attempt that found that nobody else in the line could go either. */
  speaksForAll: boolean;
}

/** Something to wait for. */
export interface ParkingSpot<Seen extends Word = number> {
  /** The same for every handle to it on a thread. */
  readonly key: string;
  park(need: Need, blocks: boolean): Parking<Seen>;
  /** What to say of it in a timeout. */
  subject?(): Subject;
}

/** One thread's stay at a spot. Each round is `arm`, an attempt, `rest`, and a sleep on `view[index]`. */
export interface Parking<Seen extends Word = number> {
  readonly view: SharedView;
  readonly index: number;
  /** Whether the last `arm` found a sign that something has changed since the one before. */
  readonly hasNews: boolean;
  /** Asks for a notify at the next change that matters, and returns the value to sleep on. */
  arm(): Seen;
  /** Follows an attempt that failed. Returns the most ms to sleep. */
  rest(need: Need): number;
  leave(): void;
}

/** A thread's async waiters at one spot. */
export interface WaitQueue {
  readonly isEmpty: boolean;
  add<T>(
    waiter: Waiter<T, Word>,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    from?: Entry,
  ): Promise<T>;
  /** Has their attempts run soon. */
  wake(): void;
}

/**
 * One wait, as a series of attempts that never block. A primitive supplies the attempt, and `waitBlocking` and
 * `waitQueued` supply the waiting, so that both forms run one state machine. An attempt may change the need.
 */
export abstract class Waiter<T, Seen extends Word = number> implements Need {
  want = 0;
  since = 0;
  speaksForAll = false;
  /** Set by an attempt that needs another within so many ms, even without a wake-up. */
  retryIn = Infinity;
  /** Whether this thread's later async waiters may go first. An attempt may change it. */
  passable = false;
  /** Whether its thread is blocked, and whether with no timeout, so that only other threads can end the wait. */
  blocks = false;
  endless = false;
  /** Whether a blocked waiter's attempt comes of no wake-up, so that its wait may be a long one. */
  patrols = false;

  /** Runs after the spot was armed at `seen`: a change that the attempt misses is sure to end the sleep. */
  abstract attempt(seen: Seen): Attempt<T>;

  /** Whether this waiter, which was passable, or one that wants more could fare differently now. */
  mayGoOn(hasNews: boolean): boolean {
    return hasNews;
  }

  /** Runs when the caller gives up. Returns the result instead if it is too late for that. */
  withdraw(): Attempt<T> {
    return PENDING;
  }

  /** Runs once at the end, whatever the outcome. */
  leave(): void {}
}

/** A waiter that takes nothing, so that it holds up nobody. */
export class Observer<T, Seen extends Word = number> extends Waiter<T, Seen> {
  override passable = true;
  readonly attempt: (seen: Seen) => Attempt<T>;

  constructor(attempt: (seen: Seen) => Attempt<T>) {
    super();
    this.attempt = attempt;
  }
}
