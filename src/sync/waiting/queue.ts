// Who waits on a primitive, and whom a change wakes. The oldest waiter is the front. A change wakes the front, and a front
// that leaves appoints the next. "Why no wake-up is lost" in docs/architecture.md has the argument.
//
// Scans read the records plainly. A waiter changes the head after its record, and a scan follows a step on the head, so it
// misses no sleeper. It may show one that has left, so a record counts only after an atomic step on its state.
import { add, and, compareExchange, exchange, load, notifyAll, or, store } from '../support/atomics.js';
import { afterUnlessIdle, CHECK_INTERVAL } from '../support/clock.js';
import type { Clock } from '../support/clock-offset.js';
import { Retries } from '../support/spin.js';
import { isBefore, msSince, stamp, untilCheck } from '../support/stamp.js';
import type { Region } from '../threads/region.js';
import { type Subject, subjectOf } from '../threads/status.js';
import { thisThread } from '../threads/this-thread.js';
import type { Threads } from '../threads/thread-table.js';
import {
  ASIDE,
  BLOCKED,
  bucketOf,
  drawKey,
  firstRecordOf,
  LAST_TICKET,
  MAX_SPAN,
  OWNER,
  QUEUE,
  SLEEPS_LONG,
  TICKET,
  WAKES_ALL,
  WOKEN,
  WOKEN_AT,
  wordOfThread,
} from '../threads/waiter-records.js';
import {
  ANY_CLAIM,
  CLAIMED,
  CLAIMED_AT,
  FRONT,
  GRACE,
  HAD_BLOCKED,
  HAD_LONG_SLEEPS,
  HAS_FOREIGN,
  KEY,
  LISTED,
  OVERTAKEN,
  PATIENCE,
  UNLISTED,
  UNLISTED_CLAIMED,
} from './head.js';
import { UnlistedPlace, wakeUnlisted, yieldsToUnlisted } from './unlisted.js';
import { type Place, REJOIN, type Waiter, type WaitTarget } from './waiter.js';

// When `findFront` wakes the front. One that it has appointed is always woken if the primitive is ready.
const IF_NEW = 0;
const IF_READY = 1;
const ALWAYS = 2;

/** So often a thread's try forms may overtake its own claim, which keeps short programs free of any dependence on timing. */
const MAX_OVERTAKEN = 16;
/** In a queue up to this long, every waiter makes every periodic check. In a longer one, only the two oldest do. */
const SHORT_QUEUE = 12;
const MAX_PERIODS = 64;

function periodsFor(length: number): number {
  return Math.min(Math.ceil((length / SHORT_QUEUE) ** 2), MAX_PERIODS) || 1;
}

const never = (): boolean => false;

/** The threads that wait for one thing. */
export class Queue implements WaitTarget {
  /** A map sets it, since its queues serve one key after another. */
  id: string;
  readonly view: Int32Array;
  readonly index: number;
  readonly threads: Threads;
  readonly now: Clock;
  /** Whether some waiter might be able to go on now. If not, the next change is sure to call `wake`. */
  readonly isReady: () => boolean;
  /** Empty on a thread that does not have the primitive's thread table. */
  readonly records: Int32Array;
  /** The first record that the queue can have. */
  first = 0;
  readonly #region: Region;
  readonly #wakesAll: boolean;
  #key = 0;
  #bucket = 0;
  #hasTimer = false;
  #retries: Retries | undefined;

  /** Without `isReady`, every change is for all waiters. With `wakesAll`, so is every death. */
  constructor(region: Region, index: number, isReady?: () => boolean, wakesAll: boolean = isReady === undefined) {
    this.id = `${region.descriptor.id}/${index}`;
    this.view = region.words;
    this.index = index;
    this.threads = region.threads;
    this.now = region.now;
    this.isReady = isReady ?? never;
    this.records = region.threads.records;
    this.#region = region;
    this.#wakesAll = wakesAll;
    if (region.descriptor.table === undefined) this.admitForeign();
  }

  admitForeign(): void {
    or(this.view, this.index, HAS_FOREIGN);
  }

  /** Whether a newcomer may go ahead. A plain read keeps fast paths at one atomic step, and a stale one costs one turn. */
  get isOpen(): boolean {
    return (this.view[this.index] & ANY_CLAIM) === 0;
  }

  /** The spins of this handle's blocking forms, ahead of a wait here. */
  get retries(): Retries {
    this.#retries ??= new Retries();
    return this.#retries;
  }

  /** A hint that somebody is asleep, and so has found that waiting here takes long. */
  get hasSleepers(): boolean {
    return (load(this.view, this.index) & (FRONT | UNLISTED)) !== 0;
  }

  /** Whether nobody has a place, asleep or not. A waiter without a record counts until it is woken. */
  get isEmpty(): boolean {
    return (load(this.view, this.index) & UNLISTED) === 0 && this.list().length === 0;
  }

  /** The ids of the threads that have a record. */
  waiting(): number[] {
    // It orders the scan.
    load(this.view, this.index);
    return this.list().flatMap((record) => this.records[record] & OWNER || []);
  }

  subject(): Subject {
    return subjectOf(this.#region);
  }

  /** The rank of a waiter that begins now. */
  drawTicket(): number {
    const { view, index, records } = this;
    if (load(view, index) & HAS_FOREIGN) return 0;
    const key = load(view, index + KEY);
    if (key === 0) compareExchange(view, index + KEY, 0, drawKey(records) | (this.#wakesAll ? WAKES_ALL : 0));
    if (key === 0 || key !== this.#key) this.#readKey();
    return (add(records, this.#bucket + LAST_TICKET, 1) + 1) | 0;
  }

  join(waiter: Waiter, blocks: boolean): Place {
    const { view, index, records, threads } = this;
    const ticket = waiter.ticket ?? this.drawTicket();
    if (load(view, index) & HAS_FOREIGN || (threads.id === 0 && !threads.tryJoin())) {
      return new UnlistedPlace(this, waiter);
    }
    const { first } = this;
    const state = threads.id | (blocks ? BLOCKED : 0);
    // The plain search only proposes a record to the exchange.
    for (let record = records.indexOf(0, first); record >= 0 && record < first + MAX_SPAN; ) {
      // The span first, so that a death in between hides no record from recovery.
      for (let span = load(records, this.#bucket); span <= record - first; ) {
        span = compareExchange(records, this.#bucket, span, record - first + 1);
      }
      if (compareExchange(records, record, 0, state | ASIDE) === 0) {
        records[record + QUEUE] = this.#key;
        records[record + TICKET] = ticket;
        return new ListedPlace(this, record, state, waiter);
      }
      record = records.indexOf(0, record + 1);
    }
    return new UnlistedPlace(this, waiter);
  }

  /** Call after every change that may let one waiter through. */
  wake(): void {
    const head = load(this.view, this.index);
    if (head & UNLISTED) wakeUnlisted(this);
    if (head & FRONT) this.findFront(ALWAYS);
  }

  /** Wakes every waiter, or those whose record passes `test`. */
  wakeAll(test?: (state: number, ticket: number) => boolean): void {
    const { records } = this;
    const head = load(this.view, this.index);
    if (head & UNLISTED) wakeUnlisted(this);
    if ((head & LISTED) === 0 || records.length === 0) return;
    if (test === undefined) and(this.view, this.index, ~LISTED);
    for (const record of this.list()) {
      if (test === undefined || test(records[record], records[record + TICKET])) this.#signal(record);
    }
  }

  /** Whether a caller that could go now must let the front go first. A try form has no `waiter`. */
  mustYield(waiter: Waiter | undefined): boolean {
    const { view, index } = this;
    const head = waiter?.isFront ? 0 : load(view, index);
    if (head & UNLISTED_CLAIMED && yieldsToUnlisted(this, waiter)) return true;
    const front = head & CLAIMED ? this.findFront(IF_NEW) : 0;
    if (front === 0 || (load(view, index) & CLAIMED) === 0) return false;
    // A thread's async waiters are in order already, and while it blocks they could not use their turn.
    const isOwn = (this.records[front] & OWNER) === this.threads.id;
    if (isOwn && (waiter !== undefined || view[index + OVERTAKEN]++ < MAX_OVERTAKEN)) return false;
    if (waiter === undefined) this.watch(front, GRACE);
    return true;
  }

  /**
   * Returns the front's record, or 0 if nobody can be the front. It first replaces one that has left, has died or has
   * not answered in time. `own` is a record whose waiter is about to make an attempt, and so needs no wake-up.
   */
  findFront(wakes: number, own = 0): number {
    const { view, index, records } = this;
    let isNew = false;
    for (let last = 0; ; ) {
      const head = load(view, index);
      if (view[index + KEY] !== this.#key && !this.#readKey()) return 0;
      if ((head & FRONT) === 0) {
        // The last front was the oldest, so a waiter with the next ticket is the oldest now.
        const oldest = (last !== 0 && this.#find(records[last + TICKET] + 1)) || this.#oldest(0);
        last = 0;
        if (oldest === 0) return 0;
        if (compareExchange(view, index, head, head | (oldest - this.first + 1)) === head) isNew = true;
        continue;
      }
      const front = this.first + (head & FRONT) - 1;
      const state = load(records, front);
      if (state === 0 || state & ASIDE || records[front + QUEUE] !== this.#key) {
        if (compareExchange(view, index, head, head & ~(FRONT | CLAIMED)) === head && state & ASIDE) last = front;
      } else if (state & WOKEN && msSince(records[front + WOKEN_AT], this.now()) >= GRACE) {
        compareExchange(records, front, state, state | ASIDE);
      } else {
        if (front === own || (wakes === IF_NEW && !isNew)) return front;
        const isDue = wakes === ALWAYS || this.isReady();
        if (isDue || (isNew && state & SLEEPS_LONG)) this.#signal(front, SLEEPS_LONG);
        const next = isNew && head & HAD_LONG_SLEEPS ? this.#find(records[front + TICKET] + 1) : 0;
        if (next !== 0 && records[next] & SLEEPS_LONG) this.#signal(next, SLEEPS_LONG);
        if (isDue && (state & BLOCKED) === 0) this.#wakeSecond(front, head);
        return front;
      }
    }
  }

  /**
   * For a thread behind the front. While the primitive is ready, it wakes a front that has slept for `patience` ms, which
   * shows whether that one is busy. Returns after how many ms to look again.
   */
  watch(front: number, patience: number): number {
    if (!this.isReady()) return Infinity;
    const state = load(this.records, front);
    const age = msSince(this.records[front + WOKEN_AT], this.now());
    if (state & BLOCKED) {
      // It may have been killed, on a runtime that cannot tell.
      if (patience === 0 || age >= Math.max(patience, 2 * CHECK_INTERVAL)) this.#signal(front);
      return Infinity;
    }
    if (state & WOKEN) return Math.max(GRACE - age, 0);
    if (age < patience) return patience - age;
    this.#signal(front);
    return GRACE;
  }

  /**
   * Wakes those that sleep long and no longer may. Returns in how many periods `own` must make one check, or 0 if it is
   * one of the two oldest.
   */
  shareChecks(own: number): number {
    const { records } = this;
    const all = this.list();
    const periods = periodsFor(all.length);
    const first = this.#oldest(0);
    const second = this.#oldest(first);
    for (const record of periods === 1 ? all : [first, second]) {
      if (record !== 0 && record !== own && records[record] & SLEEPS_LONG) this.#signal(record, SLEEPS_LONG);
    }
    return own === first || own === second ? 0 : periods;
  }

  list(): number[] {
    const { records } = this;
    const found: number[] = [];
    if (!this.#readKey()) return found;
    for (let record = this.first, end = record + records[this.#bucket]; record < end; record++) {
      if (records[record] !== 0 && records[record + QUEUE] === this.#key) found.push(record);
    }
    return found;
  }

  /** The waiter with `ticket`, or 0. The search is native, and far cheaper than a scan in code that runs cold. */
  #find(ticket: number): number {
    const { records, first } = this;
    const at = records.subarray(first + TICKET, first + TICKET + records[this.#bucket]).indexOf(ticket | 0);
    return at >= 0 && this.#canBeFront(first + at) ? first + at : 0;
  }

  #canBeFront(record: number): boolean {
    const state = this.records[record];
    return state !== 0 && (state & ASIDE) === 0 && this.records[record + QUEUE] === this.#key;
  }

  #oldest(except: number): number {
    const { records } = this;
    let oldest = 0;
    for (let record = this.first, end = record + records[this.#bucket]; record < end; record++) {
      if (records[record] === 0 || record === except || !this.#canBeFront(record)) continue;
      if (oldest === 0 || isBefore(records[record + TICKET], records[oldest + TICKET])) oldest = record;
    }
    return oldest;
  }

  /** Wakes a waiter, and `clears` that bit of its state. */
  #signal(record: number, clears = 0): void {
    const { records } = this;
    const state = load(records, record);
    if (state === 0 || (state & (WOKEN | clears)) === WOKEN) return;
    records[record + WOKEN_AT] = stamp(this.now());
    // If the state has changed, the waiter is looking, has left, or has another waker.
    if (compareExchange(records, record, state, (state | WOKEN) & ~clears) !== state) return;
    const word = state & BLOCKED ? wordOfThread(state & OWNER) : record;
    if (word !== record) add(records, word, 1);
    notifyAll(records, word);
    // Our own async waiters need not wait for the event loop to deliver the notify.
    if (word === record && (state & OWNER) === this.threads.id) thisThread.queues.get(this.id)?.wake();
  }

  /** Whether the waiter is on another thread, and has left no wake-up unanswered for long. */
  #mayAnswer(record: number): boolean {
    const state = this.records[record];
    if (state & WOKEN && msSince(this.records[record + WOKEN_AT], this.now()) >= GRACE) return false;
    return (state & BLOCKED) !== 0 || (state & OWNER) !== this.threads.id;
  }

  /**
   * An async front may be busy, so somebody else must be awake to pass it over: a blocked waiter, or else the newest, whose
   * thread was last known not to be busy. If that one may be busy too and others wait, a timer of this thread looks again.
   */
  #wakeSecond(front: number, head: number): void {
    const { records } = this;
    // At most so many wait.
    let length = records[this.#bucket];
    if (length === 1) return;
    let second = head & HAD_BLOCKED ? 0 : this.#find(records[this.#bucket + LAST_TICKET]);
    if (second === 0 || second === front || !this.#mayAnswer(second)) {
      const all = this.list();
      length = all.length;
      second = 0;
      for (const record of all) {
        if (record === front || !this.#canBeFront(record) || !this.#mayAnswer(record)) continue;
        const isNewer = second === 0 || isBefore(records[second + TICKET], records[record + TICKET]);
        if (isNewer || records[record] & BLOCKED) second = record;
        if (records[second] & BLOCKED) break;
      }
    }
    if (second !== 0) this.#signal(second);
    if (this.#hasTimer || (second === 0 ? length <= 1 : length <= 2 || records[second] & BLOCKED)) return;
    this.#hasTimer = true;
    afterUnlessIdle(GRACE + 1, () => {
      this.#hasTimer = false;
      const latest = this.findFront(IF_NEW);
      if (latest !== 0 && load(records, latest) & WOKEN) this.findFront(IF_READY);
    });
  }

  /**
   * Returns whether there can be records for this thread to see. A waiter reads the key atomically before it changes the
   * head, so a step on the head orders this read. The key changes if the user zeroes a placed lock.
   */
  #readKey(): boolean {
    if (this.records.length === 0) return false;
    this.#key = this.view[this.index + KEY];
    this.#bucket = bucketOf(this.#key);
    this.first = firstRecordOf(this.#bucket);
    return this.#key !== 0;
  }
}

/** One thread's record in a queue. */
class ListedPlace implements Place {
  readonly view: Int32Array;
  readonly index: number;
  wasWoken = false;
  isFront = false;
  readonly #queue: Queue;
  readonly #record: number;
  /** The record's state while it sleeps. */
  #state: number;
  #waiter: Waiter;
  readonly #joinedAt: number;
  #hasSlept = false;
  #isAmongOldest = false;
  /** It makes one periodic check in so many. */
  #periods: number;

  constructor(queue: Queue, record: number, state: number, waiter: Waiter) {
    const { records } = queue;
    this.view = records;
    this.index = state & BLOCKED ? wordOfThread(state & OWNER) : record;
    this.#queue = queue;
    this.#record = record;
    // It has taken the first free record, so at least so many wait. Without claims, a queue may be over before one check.
    const length = record - queue.first + 1;
    this.#periods = periodsFor(waiter.competes ? length : length >> 3);
    this.#state = state | (waiter.isAside ? ASIDE : 0) | (this.#periods > 1 ? SLEEPS_LONG : 0);
    this.#waiter = waiter;
    this.#joinedAt = queue.now();
    records[record + WOKEN_AT] = stamp(this.#joinedAt);
  }

  prepare(): number {
    const queue = this.#queue;
    const record = this.#record;
    if (this.#periods > 1 && (load(this.view, record) & (WOKEN | SLEEPS_LONG)) === WOKEN) this.#setPeriods(1);
    const state = this.#state;
    const seen = this.index === record ? state : load(this.view, this.index);
    this.wasWoken = (exchange(this.view, record, state) & WOKEN) !== 0;
    const marks = LISTED | (state & BLOCKED ? HAD_BLOCKED : 0) | (state & SLEEPS_LONG ? HAD_LONG_SLEEPS : 0);
    const front = or(queue.view, queue.index, marks) & FRONT;
    this.isFront = record === (front === 0 ? queue.findFront(IF_NEW, record) : queue.first + front - 1);
    return seen;
  }

  beforeSleep(waiter: Waiter): number {
    const queue = this.#queue;
    const { view, index } = queue;
    const head = load(view, index);
    if (head & HAS_FOREIGN || waiter.isAside !== ((this.#state & ASIDE) !== 0)) return REJOIN;
    if (waiter !== this.#waiter) this.#moveBack(waiter);
    const time = queue.now();
    const waited = time - this.#joinedAt;
    // While wake-ups come, the queue moves, and nobody needs to ask who has died.
    if (!this.wasWoken && (this.isFront || this.#hasSlept) && !this.#check(waited)) return 0;
    this.#hasSlept = true;
    const place = this.#record - queue.first;
    if (!this.isFront) {
      let front = queue.findFront(IF_NEW);
      // One that was passed over, or was slow to join, gets its rank back.
      const isOlder = front !== 0 && isBefore(this.view[this.#record + TICKET], this.view[front + TICKET]);
      if (isOlder && !waiter.isAside) front = this.#replace(front);
      // A wake-up may have been meant for the front. Other questions get rarer, so that a long wait costs nothing extra.
      const patience = this.wasWoken
        ? 0
        : waiter.competes
          ? Math.min(GRACE + waited / 2, 2 * CHECK_INTERVAL)
          : Infinity;
      const delay = front === 0 || front === this.#record ? Infinity : queue.watch(front, patience);
      // After the front, whose code for the check is warm.
      return Math.min(delay, untilCheck(time, this.#periods, place) + 2);
    }
    // A claimed turn costs a sleep and a wake-up, so newcomers get as long again to go ahead after each.
    const mayClaim = waiter.competes && waited >= PATIENCE && (head & (FRONT | CLAIMED)) === place + 1;
    if (mayClaim && msSince(view[index + CLAIMED_AT], time) >= PATIENCE) {
      view[index + OVERTAKEN] = 0;
      if (compareExchange(view, index, head, head | CLAIMED) !== head) return 0;
      view[index + CLAIMED_AT] = stamp(time);
      // A front only asks for another attempt in order to claim.
      waiter.retryIn = Infinity;
    }
    return untilCheck(time, 1, 0);
  }

  leave(): void {
    const queue = this.#queue;
    // It keeps the record until the head has moved on, or a newcomer that took it would be the front.
    const hasWakeUp = exchange(this.view, this.#record, this.#state | ASIDE) & WOKEN;
    queue.findFront(hasWakeUp ? ALWAYS : IF_READY);
    store(this.view, this.#record, 0);
    const head = load(queue.view, queue.index);
    // A foreign thread may hold what the others wait for, and could not wake them.
    if (head & HAS_FOREIGN) queue.wakeAll();
    // Behind a front that leaves, the next two are awake already, and see to the rest at their check.
    else if (head & HAD_LONG_SLEEPS && head & FRONT && !this.isFront && !hasWakeUp && !this.wasWoken)
      queue.shareChecks(0);
  }

  /** The record stands for the next of this thread's async waiters now, which may be newer than other threads'. */
  #moveBack(waiter: Waiter): void {
    this.#waiter = waiter;
    this.view[this.#record + TICKET] = waiter.ticket ?? this.#queue.drawTicket();
    this.isFront = this.#isAmongOldest = false;
    this.#replace(this.#record);
  }

  /** If `front` is the front, has the oldest waiter appointed instead. Returns the front. */
  #replace(front: number): number {
    const { view, index, first } = this.#queue;
    for (let head = load(view, index); first + (head & FRONT) - 1 === front; head = load(view, index)) {
      if (compareExchange(view, index, head, head & ~(FRONT | CLAIMED)) === head) break;
    }
    return this.#queue.findFront(IF_NEW);
  }

  /** Looks for dead threads, and decides when to do so again. Returns false if the record must first say so. */
  #check(waited: number): boolean {
    const state = this.#state;
    const queue = this.#queue;
    queue.threads.deaths();
    // A short wait is not worth the scans.
    if (!this.isFront && waited < CHECK_INTERVAL) return true;
    if (this.#isAmongOldest || (this.isFront && (queue.view[queue.index] & HAD_LONG_SLEEPS) === 0)) return true;
    const periods = queue.shareChecks(this.#record);
    this.#isAmongOldest = periods === 0;
    this.#setPeriods(periods || 1);
    return this.#state === state;
  }

  #setPeriods(periods: number): void {
    this.#periods = periods;
    this.#state = periods === 1 ? this.#state & ~SLEEPS_LONG : this.#state | SLEEPS_LONG;
  }
}
