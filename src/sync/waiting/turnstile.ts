import { add, compareExchange, load, store } from '../support/atomics.js';
import { CHECK_INTERVAL } from '../support/clock.js';
import { GRACE, isBefore, msSince, stamp } from '../support/stamp.js';
import type { Region } from '../threads/region.js';
import { FOREIGN, ID_MASK, type Threads } from '../threads/thread-table.js';
import { BLOCKED, type Offer } from '../threads/waiter-records.js';
import { DeadlockWatch } from './deadlocks.js';
import { LINE_WORDS, Line, type Supply } from './queue.js';
import { type Attempt, PENDING, Waiter } from './waiter.js';

// Words, after those of the line. They decide who goes next, never whether somebody may: a race among them can cost
// one unfair turn and nothing more.
/** Who has claimed the next turn: a thread id with or without BLOCKED, or 0. */
export const CLAIMANT: number = LINE_WORDS;
/** When the claimant began to wait. An older waiter takes the claim over. */
const SINCE = CLAIMANT + 1;
/** When the claimant made its last attempt. */
const ANSWERED_AT = CLAIMANT + 2;
/** Since when the claimant has owed an attempt, or 0. One that lets its grace pass loses the claim. */
const CALLED_AT = CLAIMANT + 3;
/** How often try forms on the claimant's own thread have gone ahead of it. */
const OVERTAKEN = CLAIMANT + 4;

/** So often they may, which keeps a thread's own short programs free of any dependence on timing. */
const MAX_OVERTAKEN = 16;
/** Ms of waiting after which a waiter claims the next turn. Until then newcomers barge, which is faster. */
export const PATIENCE = 1;

/** Keeps waiters from starving: one that has waited long claims the next turn, and the others yield to it. */
export class Turnstile {
  readonly line: Line;
  readonly threads: Threads;
  readonly #words: Int32Array;
  readonly #base: number;

  /** It takes seven words from `base`. */
  constructor(region: Region, base: number, supply: Supply) {
    this.line = new Line(region, base, () => this.#narrow(supply()));
    this.threads = region.threads;
    this.#words = region.words;
    this.#base = base;
  }

  /**
   * A plain read, to keep the fast path at one atomic step. A stale answer only lets a newcomer barge, or
   * leaves the claimant to the line's wake-up, whose offer loads the claim.
   */
  get isOpen(): boolean {
    return this.#words[this.#base + CLAIMANT] === 0;
  }

  /** Call after every change that may let a waiter through. */
  wake(): void {
    if (this.isOpen || !this.#callClaimant()) this.line.wake();
  }

  /** Whether a caller that could go now must let the claimant go first. A `try` form has no `contender`. */
  mustYield(contender: Contender<unknown> | undefined): boolean {
    const words = this.#words;
    const base = this.#base;
    const claimant = load(words, base + CLAIMANT);
    if (claimant === 0) return false;
    const thread = claimant & ID_MASK;
    if (thread === this.threads.id) {
      // A thread's async waiters are in order already, and while it blocks they could not use their turn.
      if (contender !== undefined || thread === FOREIGN) return false;
      if (load(words, base + OVERTAKEN) < MAX_OVERTAKEN) {
        add(words, base + OVERTAKEN, 1);
        return false;
      }
    }
    if (this.threads.isKnownDead(thread)) return this.#revoke(claimant);
    if (contender !== undefined && !isBefore(load(words, base + SINCE), contender.since)) return false;

    // A blocked claimant always answers, and wakes us when it leaves. An async one's thread may get busy unnoticed.
    const watcher = claimant & BLOCKED ? undefined : contender;
    const calledAt = load(words, base + CALLED_AT);
    let retryIn = GRACE;
    if (calledAt !== 0) {
      retryIn -= msSince(calledAt);
      if (retryIn <= 0) return this.#revoke(claimant);
    } else {
      const staleAfter = claimant & BLOCKED ? 2 * CHECK_INTERVAL : (watcher?.questionInterval() ?? GRACE);
      if (msSince(load(words, base + ANSWERED_AT)) >= staleAfter) this.#callClaimant();
      else retryIn = staleAfter;
    }
    if (watcher !== undefined) watcher.retryIn = retryIn;
    // A waiter that has slept may hold a wake-up that a blocked claimant, or somebody older, should have had.
    if (contender !== undefined) contender.speaksForAll = watcher !== undefined || contender.isNew;
    return true;
  }

  /** The claimant says that it is about to look. */
  answer(contender: Contender<unknown>): void {
    if (load(this.#words, this.#base + CLAIMANT) === contender.claim) store(this.#words, this.#base + CALLED_AT, 0);
    else contender.claim = 0;
  }

  /** The claimant has looked, and cannot go. */
  stay(time: number): void {
    store(this.#words, this.#base + ANSWERED_AT, time);
  }

  claim(contender: Contender<unknown>, time: number): void {
    const words = this.#words;
    const base = this.#base;
    const claimant = load(words, base + CLAIMANT);
    if (claimant !== 0 && !isBefore(contender.since, load(words, base + SINCE))) return;
    // A claimed turn costs a sleep and a wake-up, so newcomers get as long again to barge after each.
    if (claimant === 0 && msSince(load(words, base + ANSWERED_AT), time) < PATIENCE) return;
    const own = contender.blocks ? this.threads.me() | BLOCKED : this.threads.me();
    if (compareExchange(words, base + CLAIMANT, claimant, own) !== claimant) return;
    store(words, base + SINCE, contender.since);
    store(words, base + CALLED_AT, 0);
    store(words, base + OVERTAKEN, 0);
    contender.claim = own;
    if (claimant === 0) return;
    // We and others may have yielded to the claim that we replaced.
    contender.retryIn = 0;
    this.line.wake();
  }

  unclaim(contender: Contender<unknown>): void {
    const { claim } = contender;
    contender.claim = 0;
    if (claim !== 0) this.#revoke(claim);
  }

  /** Takes out of an offer those that a claim would stop. */
  #narrow(offer: Offer | undefined): Offer | undefined {
    const words = this.#words;
    const base = this.#base;
    const claimant = offer === undefined ? 0 : load(words, base + CLAIMANT);
    if (offer === undefined || claimant === 0) return offer;
    const calledAt = load(words, base + CALLED_AT);
    const isLate = calledAt !== 0 && msSince(calledAt) >= GRACE;
    // Any other claim needs somebody awake to watch it, or to revoke it.
    const isFirm = claimant & BLOCKED && !isLate && !this.threads.isKnownDead(claimant & ID_MASK);
    return { level: offer.level, reach: offer.level, until: isFirm ? load(words, base + SINCE) : 0 };
  }

  /** Wakes the claimant and starts its grace. Returns whether it can be counted on to look and to pass that on. */
  #callClaimant(): boolean {
    const claimant = load(this.#words, this.#base + CLAIMANT);
    if (claimant === 0) return false;
    const time = stamp();
    const calledAt = compareExchange(this.#words, this.#base + CALLED_AT, 0, time);
    return this.line.wakeOwner(claimant, time) && (claimant & BLOCKED) !== 0 && calledAt === 0;
  }

  /** Whoever ends a claim owes a wake-up to those that yielded to it. */
  #revoke(claimant: number): false {
    if (compareExchange(this.#words, this.#base + CLAIMANT, claimant, 0) === claimant) this.line.wake();
    return false;
  }
}

/** A waiter for something that others compete for. */
export class Contender<T> extends Waiter<T> {
  /** Whether this is its first attempt. */
  isNew = true;
  /** What it wrote to CLAIMANT, while that may stand, or 0. */
  claim = 0;
  /** Set by an attempt that only a change of the primitive itself can help. Such a waiter claims no turn. */
  unreachable = false;
  /** Set by an attempt that failed because this one thread holds the lock. */
  blockedBy = 0;
  #turnstile: Turnstile;
  readonly #take: (contender: Contender<unknown>) => Attempt<T>;
  #deadlocks: DeadlockWatch | undefined;
  /** When it first yielded to a claimant that could not go, or 0. */
  #yieldedAt = 0;
  /** Whether its last attempt asked for another. */
  #retries = false;

  constructor(turnstile: Turnstile, want: number, take: (contender: Contender<unknown>) => Attempt<T>) {
    super();
    this.want = want;
    this.#turnstile = turnstile;
    this.#take = take;
  }

  attempt(): Attempt<T> {
    this.since ||= stamp();
    this.blockedBy = 0;
    this.speaksForAll = false;
    if (this.claim !== 0) this.#turnstile.answer(this);
    const result = this.#take(this);
    if (result !== PENDING) return result;

    const turnstile = this.#turnstile;
    if (this.unreachable) {
      turnstile.unclaim(this);
    } else if (!this.isNew) {
      const time = stamp();
      // A lookout on patrol would claim ahead of older waiters that doze. It does when it is woken as the oldest.
      const mayClaim = !this.patrols || this.#retries || !turnstile.line.hasDozers;
      if (mayClaim && this.claim === 0 && msSince(this.since, time) >= PATIENCE) turnstile.claim(this, time);
      if (this.claim !== 0) turnstile.stay(time);
    }
    this.isNew = false;
    this.#retries = this.retryIn < Infinity;
    if (this.patrols && this.endless) {
      this.#deadlocks ??= DeadlockWatch.start(turnstile.threads);
      this.#deadlocks?.observe(this.blockedBy);
    }
    return PENDING;
  }

  /**
   * After how many ms an async claimant's answer is stale. That grows with the wait, until the claimant's own patrols
   * keep the answer fresh, so that a long wait costs nothing extra.
   */
  questionInterval(): number {
    this.#yieldedAt ||= stamp();
    return Math.min(Math.max(msSince(this.#yieldedAt) / 2, GRACE), 2 * CHECK_INTERVAL);
  }

  /** For an attempt that finds what it waits for behind another turnstile. The waiter keeps its age. */
  moveTo(turnstile: Turnstile): void {
    this.#turnstile.unclaim(this);
    this.#turnstile = turnstile;
  }

  override leave(): void {
    this.#deadlocks?.end();
    this.#turnstile.unclaim(this);
  }
}
