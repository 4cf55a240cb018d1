import type { SharedView } from '../support/memory/atomics.js';
import type { Subject } from '../threads/status.js';
import type { Threads } from '../threads/thread-table.js';

/** What an attempt returns when it has to wait. */
export const PENDING: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.pending');
export type Attempt<T> = T | typeof PENDING;

export type Word = number | bigint;

/** It takes nothing, so it holds up nobody. */
export const OBSERVES = 0;
/** It takes something that any other waiter could take as well. */
export const TAKES = 1;
/** As TAKES, and it claims a turn if it is passed over. */
export const COMPETES = 2;

/**
 * One wait, as a series of attempts that never block. A primitive supplies the attempt, and wait.ts supplies the waiting,
 * so that all forms run one state machine.
 */
export class Waiter<T = unknown> {
  /** Runs after its place was prepared at `seen`: a change that the attempt misses is sure to end the sleep. */
  readonly attempt: (waiter: Waiter, seen: Word) => Attempt<T>;

  // An attempt may change these.
  competes: boolean;
  /** Whether this thread's later async waiters may go first. */
  passable: boolean;
  /** Whether it wants more than its primitive has in all, and so must not be the front. */
  isAside = false;
  /** Asks for another attempt within so many ms, even without a wake-up. */
  retryIn = Infinity;
  /** In so many ms time alone lets it go on: see timed.ts. */
  readyIn = Infinity;
  /** The one thread that holds the lock, or 0. */
  blockedBy = 0;

  /** Its rank in its queue, if it has drawn that ahead. Otherwise it gets one when its thread's place stands for it. */
  rank: number | undefined;

  // The wait sets these.
  /** For an async waiter behind one that may give up: its thread's place when it came, and the rank that it drew there. */
  arrival: { place: Place; rank: number } | undefined;
  hasGivenUp = false;
  isFront = false;
  /** Whether its thread is blocked with no timeout, so that only other threads can end the wait. */
  isEndless = false;

  /** How much it wants. A passable waiter that cannot go on speaks for those that want more. */
  weight = 0;
  /** Whether a passable waiter could fare differently now. Without it, that is so after any wake-up. */
  mayGoOn: (() => boolean) | undefined;
  /** Runs when the caller gives up. Returns the result instead if it is too late for that. */
  withdraw: (() => Attempt<T>) | undefined;

  constructor(kind: number, attempt: (waiter: Waiter, seen: Word) => Attempt<T>) {
    this.attempt = attempt;
    this.competes = kind === COMPETES;
    this.passable = kind === OBSERVES;
  }
}

/** Something to wait for: a queue, several queues, or a word of the user's. */
export interface WaitTarget {
  /** The same for every handle to it on a thread. */
  readonly id: string;
  readonly threads?: Threads;
  join(waiter: Waiter, blocks: boolean): Place;
  /** What to say of it in a timeout. */
  subject?(): Subject;
}

/** What `beforeSleep` returns if the thread must leave its place and take another. */
export const REJOIN = -1;

/** One thread's stay at a target. Each round is `prepare`, an attempt, `beforeSleep`, and a sleep on `view[index]`. */
export interface Place {
  readonly view: SharedView;
  readonly index: number;
  /** What the last `prepare` found. */
  readonly wasWoken: boolean;
  readonly isFront: boolean;
  /** Asks for a notify at the next change that matters, and returns the value to sleep on. */
  prepare(): Word;
  /** An async waiter has lined up behind one that may give up. */
  noteArrival?(waiter: Waiter): void;
  /** Comes ahead of each async waiter's attempt, since several of those can follow one `prepare`. */
  beforeAttempt?(waiter: Waiter): void;
  /** Follows an attempt that failed. Returns the most ms to sleep, or REJOIN. */
  beforeSleep(waiter: Waiter): number;
  leave(): void;
}
