import { add, and, compareExchange, load, notifyAll, store } from '../support/atomics.js';
import { GRACE, msSince, stamp, TICKS_PER_MS } from '../support/stamp.js';

// Who sleeps on what, for all primitives of a thread table. A thread that waits in a line takes a record, and sleeps
// on that record's state word, so that it can be woken alone. The records of one line lie close together, from the
// start of the line's bucket on. No record points to another, so a thread can die at any step and break nothing.
//
// The scans use plain reads. Their caller has loaded the line's word, which each waiter changes after it has armed its
// record, so they miss no sleeper. They may show one that has left since, so a waker counts on a record only after an
// atomic step on its state, which also orders the reads of the record's other fields.

/** How many live threads can use primitives at once. */
export const MAX_THREADS = 1280;

// A record's state is 0 while it is free. Otherwise it is the waiter's thread id, with these bits.
const OWNER = 0x0fff_ffff;
/** The thread is blocked, so that it will answer a wake-up unless it is killed. An async waiter's may be busy. */
export const BLOCKED = 0x1000_0000;
/** Set by whoever wakes the waiter. The waiter clears it before each attempt. */
const WOKEN = 0x2000_0000;
/** The waiter patrols rarely, and leaves that to the lookouts. A wake-up clears it. */
const DOZING = 0x4000_0000;
/** The thread is blocked in several lines at once, and sleeps on its bell instead of this record. */
export const RINGS: number = 1 << 31;
/** The record is being filled in. */
const FILLING = WOKEN | DOZING;

/** What stands for no record. */
export const NOBODY = -1;
/** So many records at the start of a line's bucket are its lookouts. */
export const LOOKOUTS = 4;

const BUCKETS = 1024;
const BUCKET = 64;
/** How far from its bucket's start a record can lie. Above MAX_THREADS, so that all threads fit in one line. */
const MAX_SPAN = 2048;
const RECORDS = BUCKETS * BUCKET + MAX_SPAN;

/** The last key given to a line. Keys count up, and wrap. */
const LAST_KEY = 0;
/** For each bucket, how many records from its start its lines have ever reached. */
const SPANS = 16;
/** A count of rings for each thread that can be alive at once. */
const BELLS = SPANS + BUCKETS;
// One array for each field of a record. A record goes by the index of its state.
const STATES = BELLS + MAX_THREADS;
/** The key of the line. */
const LINE = RECORDS;
/** What the waiter needs, in the units of an offer. */
const WANT = 2 * RECORDS;
/** When it began to wait. */
const SINCE = 3 * RECORDS;
const WOKEN_AT = 4 * RECORDS;

export function waitListWords(): number {
  return STATES + 5 * RECORDS;
}

export function drawKey(words: Int32Array): number {
  return (add(words, LAST_KEY, 1) + 1) | 0 || drawKey(words);
}

export function bellOf(id: number): number {
  return BELLS + (id % MAX_THREADS);
}

/** Ends the sleep of the waiter whose record has been marked as woken. */
function signal(words: Int32Array, record: number, state: number): void {
  const word = state & RINGS ? bellOf(state & OWNER) : record;
  if (word !== record) add(words, word, 1);
  notifyAll(words, word);
}

/** Which waiters a primitive could serve now. */
export interface Offer {
  /** Those that want at most this much can go. */
  level: number;
  /** Those that want at most this much could go after more releases, and may claim a turn. */
  reach: number;
  /** If not 0, those that began to wait after this time would only yield to a claim. */
  until: number;
}

/** What a waker needs to know of a line. The fields that name a record hold NOBODY if there is none. */
export interface Survey {
  /** How many have not been woken, and how many of those can go. */
  asleep: number;
  able: number;
  /** The oldest of those that can go, and the oldest blocked one. */
  oldest: number;
  oldestBlocked: number;
  oldestSince: number;
  /** The newest of those that can go. */
  newest: number;
  /** The oldest within reach, if it cannot go yet. */
  passedOver: number;
  /** A blocked waiter that has been woken within its grace and has yet to look. */
  comingBlocked: number;
  /** How many async waiters on other threads are in that state. */
  comingAsync: number;
}

/** The records of one line. */
export class Roster {
  readonly words: Int32Array;
  readonly key: number;
  /** The first record that the line can have. */
  readonly start: number;
  readonly #span: number;

  constructor(words: Int32Array, key: number) {
    // An odd factor keeps the buckets of lines that were made together apart.
    const bucket = Math.imul(key, 633) & (BUCKETS - 1);
    this.words = words;
    this.key = key;
    this.start = STATES + bucket * BUCKET;
    this.#span = SPANS + bucket;
  }

  // For the waiter that owns a record.

  /** Takes the first free record for `owner`, a thread id with or without BLOCKED. Returns NOBODY if there is none. */
  enlist(owner: number, want: number, since: number): number {
    const { words, start } = this;
    // The plain search only proposes a record to the exchange.
    for (let record = words.indexOf(0, start); record >= 0 && record < start + MAX_SPAN; ) {
      // The span first, so that a death in between hides no record from `sweep`.
      for (let span = load(words, this.#span); span <= record - start; ) {
        span = compareExchange(words, this.#span, span, record - start + 1);
      }
      if (compareExchange(words, record, 0, owner | FILLING) === 0) {
        words[record + LINE] = this.key;
        this.describe(record, want, since);
        return record;
      }
      record = words.indexOf(0, record + 1);
    }
    return NOBODY;
  }

  /** The owner's next `reset` publishes these. */
  describe(record: number, want: number, since: number): void {
    this.words[record + WANT] = want;
    this.words[record + SINCE] = since;
  }

  /** Makes the record ready for the next wake-up, and returns whether there has been one. */
  reset(record: number): boolean {
    return (and(this.words, record, ~FILLING) & WOKEN) !== 0;
  }

  /** Changes whether a record dozes, unless it has been woken. Returns the state to sleep on. */
  setDozing(record: number, owner: number, dozes: boolean): number {
    const state = dozes ? owner | DOZING : owner;
    compareExchange(this.words, record, state ^ DOZING, state);
    return state;
  }

  delist(record: number): void {
    store(this.words, record, 0);
  }

  // For anybody.

  /** Wakes a sleeper. Returns the owner with its BLOCKED bit, or 0 if nobody of this line was asleep there. */
  wake(record: number, time: number): number {
    const { words } = this;
    for (let state = load(words, record); state !== 0 && (state & WOKEN) === 0; ) {
      const owner = state & ~DOZING;
      words[record + WOKEN_AT] = time;
      const found = compareExchange(words, record, state, owner | WOKEN);
      if (found === state) {
        signal(words, record, state);
        return words[record + LINE] === this.key ? owner : 0;
      }
      state = found;
    }
    return 0;
  }

  /** Wakes a blocked waiter that was the oldest, if it is still there and wants at most `level`. */
  wakeAgain(record: number, since: number, level: number, time: number): boolean {
    const { words } = this;
    if (since === 0 || words[record + SINCE] !== since || words[record + LINE] !== this.key) return false;
    return (
      (words[record] & BLOCKED) !== 0 && ((level - words[record + WANT]) | 0) >= 0 && this.wake(record, time) !== 0
    );
  }

  /** Whether the waiter has been woken and has yet to look. */
  isWoken(record: number): boolean {
    return (load(this.words, record) & FILLING) === WOKEN && this.words[record + LINE] === this.key;
  }

  isInGrace(record: number): boolean {
    return msSince(this.words[record + WOKEN_AT]) < GRACE;
  }

  /** Whether the waiter is blocked, woken and within its grace, so that its look can be counted on. */
  isComing(record: number): boolean {
    const isWoken = (load(this.words, record) & (FILLING | BLOCKED)) === (WOKEN | BLOCKED);
    return isWoken && this.words[record + LINE] === this.key && this.isInGrace(record);
  }

  /** The record of `owner`. The native search finds the usual case, a plain sleeper, at a fraction of the cost. */
  find(owner: number): number {
    const { words } = this;
    const states = words.subarray(this.start, this.start + words[this.#span]);
    for (let at = states.indexOf(owner); at >= 0; at = states.indexOf(owner, at + 1)) {
      if (words[this.start + at + LINE] === this.key) return this.start + at;
    }
    return this.records().find((record) => (words[record] & ~FILLING) === owner) ?? NOBODY;
  }

  records(): number[] {
    const { words, key } = this;
    const found: number[] = [];
    for (let record = this.start, end = record + words[this.#span]; record < end; record++) {
      if (words[record] !== 0 && words[record + LINE] === key) found.push(record);
    }
    return found;
  }

  owners(): number[] {
    return this.records().flatMap((record) => this.words[record] & OWNER || []);
  }

  /** The records that have not been woken, and whose want passes `test`. */
  sleepers(test?: (want: number) => boolean): number[] {
    const { words } = this;
    return this.records().filter((record) => (words[record] & WOKEN) === 0 && (test?.(words[record + WANT]) ?? true));
  }

  dozers(): number[] {
    return this.records().filter((record) => (this.words[record] & FILLING) === DOZING);
  }

  /** How many lookouts the line has, and whether there is room for another. */
  lookouts(): { count: number; hasRoom: boolean } {
    const { words } = this;
    let count = 0;
    let hasRoom = false;
    for (let record = this.start; record < this.start + LOOKOUTS; record++) {
      // A lookout that leaves does not change the line's word.
      if (load(words, record) === 0) hasRoom = true;
      else if (words[record + LINE] === this.key) count++;
    }
    return { count, hasRoom };
  }

  survey({ level, reach, until }: Offer, me: number, time: number): Survey {
    const { words, key } = this;
    let asleep = 0;
    let able = 0;
    let comingAsync = 0;
    let comingBlocked = NOBODY;
    // A record's age is the ticks from its start to `time`.
    let oldest = NOBODY;
    let oldestAge = -Infinity;
    let oldestBlocked = NOBODY;
    let oldestBlockedAge = oldestAge;
    let newest = NOBODY;
    let newestAge = Infinity;
    let passedOver = NOBODY;
    let passedOverAge = oldestAge;
    for (let record = this.start, end = record + words[this.#span]; record < end; record++) {
      const state = words[record];
      if (state === 0 || words[record + LINE] !== key) continue;
      if ((state & WOKEN) !== 0) {
        if (!this.isWoken(record) || Math.abs((time - words[record + WOKEN_AT]) | 0) >= GRACE * TICKS_PER_MS) continue;
        if ((state & BLOCKED) !== 0) comingBlocked = record;
        else if ((state & OWNER) !== me) comingAsync++;
        continue;
      }
      asleep++;
      const want = words[record + WANT];
      const since = words[record + SINCE];
      const age = (time - since) | 0;
      if (((level - want) | 0) < 0) {
        if (age <= passedOverAge || ((reach - want) | 0) < 0) continue;
        passedOver = record;
        passedOverAge = age;
      } else if (until === 0 || ((until - since) | 0) >= 0) {
        able++;
        if (age > oldestAge) {
          oldest = record;
          oldestAge = age;
        }
        if (age <= newestAge) {
          newest = record;
          newestAge = age;
        }
        if (age > oldestBlockedAge && (state & BLOCKED) !== 0) {
          oldestBlocked = record;
          oldestBlockedAge = age;
        }
      }
    }
    if (passedOverAge < oldestAge) passedOver = NOBODY;
    const oldestSince = (time - oldestAge) | 0;
    return { asleep, able, oldest, oldestSince, oldestBlocked, newest, passedOver, comingBlocked, comingAsync };
  }

  /** Frees the records in this line's bucket whose threads are dead. */
  freeDead(isDead: (id: number) => boolean): void {
    const { words } = this;
    for (let record = this.start, end = record + load(words, this.#span); record < end; record++) {
      let state = load(words, record);
      // A waker may set WOKEN meanwhile.
      while (state !== 0 && isDead(state & OWNER)) {
        const found = compareExchange(words, record, state, 0);
        state = found === state ? 0 : found;
      }
    }
  }

  /** The keys of the lines that have records in this line's bucket. A burial has no line's word, so these loads order its scans. */
  keysInBucket(): number[] {
    const { words } = this;
    const keys: number[] = [];
    for (let record = this.start, end = record + load(words, this.#span); record < end; record++) {
      if (load(words, record) !== 0) keys.push(words[record + LINE]);
    }
    return keys;
  }

  /** Wakes a blocked waiter, or else two async ones, who pass on whatever wake-up a dead thread owed. */
  makeUpForDeath(): void {
    const { words } = this;
    // A waker may have died between setting the bit and the notify.
    for (const record of this.records()) if (this.isWoken(record)) signal(words, record, words[record]);
    const sleepers = this.sleepers();
    const blocked = sleepers.find((record) => words[record] & BLOCKED);
    for (const record of blocked === undefined ? sleepers.slice(0, 2) : [blocked]) this.wake(record, stamp());
  }
}

/** Wakes the blocked thread `id`, if it dozes on `record`. */
export function rouse(words: Int32Array, record: number, id: number): void {
  const dozing = id | BLOCKED | DOZING;
  if (compareExchange(words, record, dozing, id | BLOCKED | WOKEN) === dozing) notifyAll(words, record);
}

/** What follows every death. All records are freed first, so that nobody who is woken counts on a dead waiter. */
export function sweep(words: Int32Array, isDead: (id: number) => boolean): void {
  const lines = new Set<number>();
  // These keys have one bucket each.
  for (let key = Math.min(load(words, LAST_KEY) >>> 0, BUCKETS); key > 0; key--) {
    const bucket = new Roster(words, key);
    bucket.freeDead(isDead);
    // Only now: until a dead thread's record is free, it can swallow the wake-up of a waiter that has just come.
    for (const line of bucket.keysInBucket()) lines.add(line);
  }
  for (const key of lines) new Roster(words, key).makeUpForDeath();
}
