// A waiter that has a record. This file only says in which order the queue's parts are asked in each round:
// front.ts for who is woken, turns.ts for whose turn it is, busy-front.ts for a front that may be busy, lookouts.ts for who
// looks for dead threads, and timed.ts in a queue whose waits are ended by time.
import { exchange, load, or, store } from '../support/memory/atomics.js';
import { CHECK_INTERVAL } from '../support/time/clock.js';
import { isBefore, stamp, untilCheck } from '../support/time/stamp.js';
import { ASIDE, BLOCKED, DUE_AT, OWNER, RANK, SLEEPS_LONG, WOKEN, wordOfThread } from '../threads/waiter-records.js';
import { watchFront } from './busy-front.js';
import { ALWAYS, findFront, IF_NEW, IF_READY, replaceFront } from './front.js';
import { CLAIMED, FRONT, GRACE, HAD_BLOCKED, HAS_FOREIGN, LISTED } from './head.js';
import { keepLookouts, missingLookouts, periodsFor, shareChecks } from './lookouts.js';
import type { QueueRecords } from './queue-records.js';
import { showDueIn } from './timed.js';
import { claimTurn } from './turns.js';
import { type Place, REJOIN, type Waiter } from './waiter.js';

/** The others make their periodic check so many ms after the front. It has asked the system by then, which spares them that. */
const AFTER_FRONT = 2;

interface ListingQueue extends QueueRecords {
  drawRank(): number;
  wakeAll(): void;
}

export class ListedPlace implements Place {
  readonly view: Int32Array;
  readonly index: number;
  wasWoken = false;
  isFront = false;
  readonly #queue: ListingQueue;
  readonly #record: number;
  /** The record's state while it sleeps. */
  #state: number;
  /** The waiter for which the record stands. A thread's async waiters use one record in turn. */
  #waiter: Waiter;
  readonly #joinedAt: number;
  /** Whether its last round ended in a sleep. */
  #hasSlept = false;
  /** It makes one periodic check in so many. */
  #periods: number;
  /** The rank of the front when this waiter came or was last woken. It covers for that front. */
  #followed = 0;

  constructor(queue: ListingQueue, record: number, state: number, waiter: Waiter) {
    const { records } = queue;
    this.view = records;
    this.index = state & BLOCKED ? wordOfThread(state & OWNER) : record;
    this.#queue = queue;
    this.#record = record;
    // It has taken the first free record, so at least this many wait. Where nobody competes, as at a Barrier, a queue is
    // often over before the first check. A first long sleep saves little there, so only an eighth of the length counts.
    const length = record - queue.first + 1;
    this.#periods = periodsFor(waiter.competes ? length : length >> 3);
    this.#state = state | (waiter.isAside ? ASIDE : 0) | (this.#periods > 1 ? SLEEPS_LONG : 0);
    this.#waiter = waiter;
    this.#joinedAt = queue.now();
    records[record + DUE_AT] = stamp(this.#joinedAt);
  }

  prepare(): number {
    const { view } = this;
    const queue = this.#queue;
    const record = this.#record;
    // Another thread has made it a lookout.
    if (this.#periods > 1 && (load(view, record) & (WOKEN | SLEEPS_LONG)) === WOKEN) this.#setPeriods(1);
    if (queue.isTimed) showDueIn(queue, record, 0);
    const state = this.#state;
    const seen = this.index === record ? state : load(view, this.index);
    this.wasWoken = (exchange(view, record, state) & WOKEN) !== 0;
    const front = or(queue.view, queue.index, state & BLOCKED ? LISTED | HAD_BLOCKED : LISTED) & FRONT;
    this.isFront = record === (front === 0 ? findFront(queue, IF_NEW, record) : queue.first + front - 1);
    return seen;
  }

  noteArrival(waiter: Waiter): void {
    waiter.arrival = { place: this, rank: waiter.rank ?? this.#queue.drawRank() };
  }

  beforeAttempt(waiter: Waiter): void {
    // One turn is one grant, or a thread with many async waiters could take all of a quota.
    if (this.#queue.isTimed && waiter !== this.#waiter)
      this.isFront = this.#moveBack(waiter, this.#record) === this.#record;
  }

  beforeSleep(waiter: Waiter): number {
    const queue = this.#queue;
    const record = this.#record;
    const hasSlept = this.#hasSlept;
    const head = load(queue.view, queue.index);
    if (head & HAS_FOREIGN || waiter.isAside !== ((this.#state & ASIDE) !== 0)) return REJOIN;
    if (waiter !== this.#waiter) this.#moveBack(waiter, 0);
    const time = queue.now();
    const waited = time - this.#joinedAt;
    const position = record - queue.first;

    // While wake-ups come, the queue moves, and nobody needs to ask who has died.
    const state = this.#state;
    if (!this.wasWoken && (hasSlept || this.isFront)) {
      queue.threads.deaths();
      if (hasSlept && waited >= CHECK_INTERVAL) this.#setPeriods(shareChecks(queue, record));
    }
    if (state & SLEEPS_LONG && !this.isFront && missingLookouts(queue) > 0) this.#setPeriods(1);
    // The record must show a change before the sleep, which takes another round.
    this.#hasSlept = this.#state === state;
    if (!this.#hasSlept) return 0;

    if (queue.isTimed && waiter.readyIn !== Infinity) showDueIn(queue, record, waiter.readyIn);
    if (this.isFront) {
      const mayClaim = waiter.competes && (head & (FRONT | CLAIMED)) === position + 1;
      return mayClaim && !claimTurn(queue, head, waiter, waited, time) ? 0 : untilCheck(time, 1, 0);
    }
    const untilOwnCheck = untilCheck(time, this.#periods, position) + AFTER_FRONT;
    // A newcomer has nothing to do for an older front that is blocked, since that one answers by itself.
    const { view } = this;
    const front = queue.first + (head & FRONT) - 1;
    const isNewcomer =
      !hasSlept && !this.wasWoken && head & FRONT && ((view[front + RANK] - view[record + RANK]) | 0) < 0;
    if (isNewcomer && view[front] & BLOCKED) return untilOwnCheck;
    return Math.min(untilOwnCheck, this.#watch(waiter, waited, hasSlept));
  }

  leave(): void {
    const { view } = this;
    const queue = this.#queue;
    const record = this.#record;
    // It keeps the record until the head has moved on, or a newcomer that took it would be the front.
    const hasWakeUp = exchange(view, record, this.#state | ASIDE) & WOKEN;
    findFront(queue, hasWakeUp ? ALWAYS : IF_READY);
    store(view, record, 0);
    // A foreign thread may hold what the others wait for, and could not wake them.
    if (load(queue.view, queue.index) & HAS_FOREIGN) queue.wakeAll();
    else keepLookouts(queue);
  }

  /** For a waiter behind the front. Returns after how many ms it must look at the front again. */
  #watch(waiter: Waiter, waited: number, hasSlept: boolean): number {
    const { view, wasWoken } = this;
    const queue = this.#queue;
    const record = this.#record;
    let front = findFront(queue, IF_NEW);
    // One that was passed over, or was slow to join, gets its rank back.
    if (front !== 0 && isBefore(view[record + RANK], view[front + RANK]) && !waiter.isAside) {
      front = replaceFront(queue, front, 0);
    }
    if (front === 0 || front === record) return Infinity;
    const rank = view[front + RANK];
    if (wasWoken || !hasSlept) this.#followed = rank;
    // How long the front may sleep while the primitive is ready. A wake-up may have been meant for the front, so it is passed on
    // at once. Otherwise only a waiter that competes is kept back by the front. It asks ever more rarely, to keep a long wait cheap.
    const patience = wasWoken ? 0 : waiter.competes ? Math.min(GRACE + waited / 2, 2 * CHECK_INTERVAL) : Infinity;
    return watchFront(queue, front, patience, this.#followed === rank);
  }

  /**
   * Has the record stand for the next of this thread's async waiters, and returns the front. After a turn it goes to the back.
   * If the last waiter gave up, it only goes back to where the next one came in, or a thread could lose its rank for ever.
   */
  #moveBack(waiter: Waiter, own: number): number {
    const at = this.#record + RANK;
    const arrival = this.#waiter.hasGivenUp && waiter.rank === undefined ? waiter.arrival : undefined;
    if (arrival?.place !== this) this.view[at] = waiter.rank ?? this.#queue.drawRank();
    else if (isBefore(this.view[at], arrival.rank)) this.view[at] = arrival.rank;
    this.#waiter = waiter;
    this.isFront = false;
    return replaceFront(this.#queue, this.#record, own);
  }

  #setPeriods(periods: number): void {
    this.#periods = periods;
    this.#state = periods === 1 ? this.#state & ~SLEEPS_LONG : this.#state | SLEEPS_LONG;
  }
}
