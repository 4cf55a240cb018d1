import { PATROL, sharedNow } from '../support/clock.js';
import { compareExchange, load, store } from './atomics.js';
import { DeadlockWatch } from './deadlock-watch.js';
import type { Region } from './region.js';
import type { Threads } from './thread-table.js';
import { type Attempt, PENDING, Waiter } from './waiter.js';
import { WakeWord } from './wake-word.js';

// Words, from the turnstile's base. They decide who goes next, never whether somebody may: a race among them can cost
// one unfair turn and nothing more.
const WAKE = 0;
/** The thread whose waiter has claimed the next turn, or 0. The claimant clears it, or whoever finds it unresponsive. */
export const CLAIMANT = 1;
/** When the claimant began to wait. An older waiter takes the claim over. */
const SINCE = 2;
/** The wake word as of the claimant's last attempt. While the two are equal, it has missed nothing. */
const ANSWERED = 3;
/** When that attempt was. */
const ANSWERED_AT = 4;
/** Since when the claimant has owed an attempt, or 0. */
const CALLED_AT = 5;
export const TURNSTILE_WORDS = 6;

/** Ms of waiting after which a waiter claims the next turn. Until then newcomers barge, which is faster. */
export const PATIENCE = 1;
/** Ms that a claimant has to answer a wake-up. One whose thread is busy loses the claim. */
const GRACE = 2;
/** Ms of waiting after which a blocked thread starts to look for a cycle. */
const SUSPICION = 20;
const TICKS_PER_MS = 8;

/** The time in a word. It wraps, and is never 0. */
function stamp(): number {
  return (sharedNow() * TICKS_PER_MS) | 1;
}

/** A time in the future, from a thread whose clock is ahead, counts as past: waiting for it could take hours. */
function msSince(time: number): number {
  return Math.abs((stamp() - time) | 0) / TICKS_PER_MS;
}

/** Keeps waiters from starving: one that has waited long claims the next turn, and the others yield to it. */
export class Turnstile {
  readonly spot: WakeWord;
  readonly threads: Threads;
  readonly #words: Int32Array;
  readonly #base: number;

  constructor(region: Region, base: number) {
    this.spot = new WakeWord(region, base + WAKE);
    this.threads = region.threads;
    this.#words = region.words;
    this.#base = base;
  }

  /** A plain read, to keep the fast path at one atomic step. A stale answer only lets one more newcomer barge. */
  get isOpen(): boolean {
    return this.#words[this.#base + CLAIMANT] === 0;
  }

  /** Call after every change that may let a waiter through. */
  wake(): void {
    if (!this.isOpen) this.#call();
    this.spot.wake();
  }

  /** Whether a caller that could go now must let the claimant go first. A `try` form has no `contender`. */
  mustYield(contender: Contender<unknown> | undefined): boolean {
    const words = this.#words;
    const base = this.#base;
    const claimant = load(words, base + CLAIMANT);
    // A claim of our own thread cannot be used while we run, so yielding to it might be for ever.
    if (claimant === 0 || claimant === this.threads.me()) return false;
    if (this.threads.isDead(claimant)) return this.#revoke(claimant);
    if (contender !== undefined && this.#isOlder(contender)) return false;

    if (load(words, base + ANSWERED) === (contender?.seen ?? this.spot.peek())) {
      // The claimant cannot go yet, and wakes us when it leaves. Nobody tells us if its thread gets busy, so ask.
      if (msSince(load(words, base + ANSWERED_AT)) >= (contender?.planQuestion() ?? GRACE)) this.wake();
      return true;
    }
    const left = GRACE - msSince(this.#call());
    if (left <= 0) return this.#revoke(claimant);
    if (contender !== undefined) contender.retryIn = Math.min(left, GRACE);
    return true;
  }

  /** The claimant says that it is about to look. */
  answer(contender: Contender<unknown>): void {
    const words = this.#words;
    const base = this.#base;
    contender.hasClaim = load(words, base + CLAIMANT) === this.threads.me();
    if (!contender.hasClaim) return;
    store(words, base + CALLED_AT, 0);
    store(words, base + ANSWERED_AT, stamp());
    store(words, base + ANSWERED, contender.seen);
  }

  claim(contender: Contender<unknown>): void {
    const words = this.#words;
    const base = this.#base;
    const claimant = load(words, base + CLAIMANT);
    if (claimant !== 0 && !this.#isOlder(contender)) return;
    if (compareExchange(words, base + CLAIMANT, claimant, this.threads.me()) !== claimant) return;
    store(words, base + SINCE, contender.since);
    store(words, base + CALLED_AT, 0);
    contender.hasClaim = true;
    // We may just have yielded to the claim that we replaced, and now nobody else would wake us.
    contender.retryIn = 0;
  }

  unclaim(contender: Contender<unknown>): void {
    if (!contender.hasClaim) return;
    contender.hasClaim = false;
    this.#revoke(this.threads.me());
  }

  #isOlder(contender: Contender<unknown>): boolean {
    return contender.since !== 0 && ((contender.since - load(this.#words, this.#base + SINCE)) | 0) < 0;
  }

  /** Starts the claimant's grace, unless it is running, and returns when it started. */
  #call(): number {
    const time = stamp();
    return compareExchange(this.#words, this.#base + CALLED_AT, 0, time) || time;
  }

  /** Whoever ends a claim owes a wake-up to those that yielded to it. */
  #revoke(claimant: number): false {
    if (compareExchange(this.#words, this.#base + CLAIMANT, claimant, 0) === claimant) this.spot.wake();
    return false;
  }
}

/** A waiter for something that others compete for. */
export class Contender<T> extends Waiter<T> {
  /** When its first attempt failed, or 0. */
  since = 0;
  seen = 0;
  hasClaim = false;
  /** Set by an attempt that only a change of the primitive itself can help. Such a waiter claims no turn. */
  unreachable = false;
  /** Set by an attempt that failed because this one thread holds the lock. */
  blockedBy = 0;
  readonly #turnstile: Turnstile;
  readonly #take: (contender: Contender<unknown>) => Attempt<T>;
  #deadlocks: DeadlockWatch | undefined;
  /** When it first yielded to a claimant that could not go, or 0. */
  #yieldedAt = 0;

  constructor(turnstile: Turnstile, take: (contender: Contender<unknown>) => Attempt<T>) {
    super();
    this.#turnstile = turnstile;
    this.#take = take;
  }

  attempt(seen: number): Attempt<T> {
    const turnstile = this.#turnstile;
    this.seen = seen;
    this.blockedBy = 0;
    if (this.hasClaim) turnstile.answer(this);
    const result = this.#take(this);
    if (result !== PENDING) return result;

    if (this.unreachable) {
      turnstile.unclaim(this);
    } else if (this.since === 0) {
      this.since = stamp();
    } else {
      // Unsigned, so that a wait of days does not read as one that has not begun.
      const waited = ((stamp() - this.since) >>> 0) / TICKS_PER_MS;
      if (!this.hasClaim && waited >= PATIENCE) turnstile.claim(this);
      if (this.endless && waited >= SUSPICION) this.#deadlocks ??= DeadlockWatch.start(turnstile.threads);
    }
    this.#deadlocks?.observe(this.blockedBy);
    return PENDING;
  }

  /**
   * Asks for another attempt by when the claimant's answer is stale, and returns after how many ms it is. That grows
   * with the wait, until the claimant's own patrols keep the answer fresh, so that a long wait costs nothing extra.
   */
  planQuestion(): number {
    this.#yieldedAt ||= stamp();
    this.retryIn = Math.min(Math.max(msSince(this.#yieldedAt) / 2, GRACE), 2 * PATROL);
    return this.retryIn;
  }

  override leave(): void {
    this.#deadlocks?.end();
    this.#turnstile.unclaim(this);
  }
}
