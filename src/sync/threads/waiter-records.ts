// The part of the thread table that lists who waits. A waiting thread has one record for each queue that it is in. The
// records of one queue lie close together, from the start of its bucket on. No record points to another, so a thread can
// die at any step and break nothing. waiting/front.ts has the protocol.
//
// Two bits give a record its state. The test scheduler reads the second table, and holds every step to it. The owner is the
// thread whose id the record has, and a survivor is any thread that knows the owner to be dead.
//
// | State   | ASIDE | WOKEN | Meaning                                                                            |
// | free    | clear | clear | The whole word is 0                                                                |
// | waiting | clear | clear | The waiter is making an attempt or sleeping, and can be the front                  |
// | woken   | clear | set   | It owes an answer, and can be the front until that is late                         |
// | aside   | set   | clear | It cannot be the front: it is joining, is leaving, or wants more than there is     |
// | passed  | set   | set   | It owes an answer and cannot be the front: it is late, or was woken while aside    |
//
// | From                          | To             | Who      | When                                            |
// | free                          | aside          | owner    | It takes the record                             |
// | waiting, woken, aside, passed | waiting, aside | owner    | It begins a round, or begins to leave           |
// | waiting                       | woken          | anybody  | It wakes the waiter                             |
// | aside                         | passed         | anybody  | It wakes the waiter                             |
// | woken                         | passed         | anybody  | It finds the front late                         |
// | aside, passed                 | free           | owner    | It has left                                     |
// | waiting, woken, aside, passed | free           | survivor | It announces the owner's death                  |
//
// The id and BLOCKED stay as they are until the record is free. Only the owner sets SLEEPS_LONG, and a waker may clear it.
import { add, compareExchange, load, notifyAll } from '../support/memory/atomics.js';
import { stamp } from '../support/time/stamp.js';

/** How many live threads can use primitives at once. */
export const MAX_THREADS = 1280;

// A record goes by the index of its state, which is 0 while it is free. Otherwise it is a thread's id with these bits.
export const OWNER = 0x0fff_ffff;
/** The thread sleeps on its own word, and answers unless it is killed. An async waiter sleeps on the record, and may be busy. */
export const BLOCKED = 0x1000_0000;
/** Set by whoever wakes the waiter. The waiter clears it before each attempt. */
export const WOKEN = 0x2000_0000;
/** It cannot be the front. */
export const ASIDE = 0x4000_0000;
/** It may skip periodic checks for dead threads: see waiting/lookouts.ts. */
export const SLEEPS_LONG: number = 1 << 31;

const BUCKETS = 1024;
const BUCKET = 64;
/** How far from its bucket's start a record can lie. Above MAX_THREADS, so that all threads fit in one queue. */
export const MAX_SPAN = 2048;
const RECORDS = BUCKETS * BUCKET + MAX_SPAN;

/** Keys of queues are drawn from this count. It goes up by 2, and wraps. */
const LAST_KEY = 0;
/** A bucket goes by the index of its span: how many records from its start its queues have ever reached. */
const SPANS = 16;
/** From a bucket to the last rank that it has given out. Ranks count up, and wrap. */
export const LAST_RANK: number = BUCKETS;
/** For each live thread, a count that goes up to end its blocking sleep. */
export const THREAD_WORDS: number = SPANS + 2 * BUCKETS;
const STATES = THREAD_WORDS + MAX_THREADS;
// The other fields of a record. They are written plainly, and the next atomic step on its state publishes them.
/** The key of the queue. */
export const QUEUE: number = RECORDS;
/** The waiter with the lowest rank is the oldest. */
export const RANK: number = 2 * RECORDS;
/** From when the waiter should be running: when it joined or was last woken, or as waiting/timed.ts says. */
export const DUE_AT: number = 3 * RECORDS;

/** In a queue's key: any death may matter to each of its waiters. */
export const WAKES_ALL = 1;

export function recordWords(): number {
  return STATES + 4 * RECORDS;
}

/** Even, and never 0. */
export function drawKey(records: Int32Array): number {
  return add(records, LAST_KEY, 2) || drawKey(records);
}

export function bucketOf(key: number): number {
  return SPANS + ((Math.imul(key, 0x9e37_79b1) >>> 22) % BUCKETS);
}

export function firstRecordOf(bucket: number): number {
  return STATES + (bucket - SPANS) * BUCKET;
}

export function wordOfThread(id: number): number {
  return THREAD_WORDS + (id % MAX_THREADS);
}

/** Ends the sleep of the thread `id`, if it is blocked in one of our waits. */
export function unblock(records: Int32Array, id: number): void {
  const word = wordOfThread(id);
  add(records, word, 1);
  notifyAll(records, word);
}

/** It notifies a waiter that is marked as woken too, since its waker may have died between the two steps. */
function wakeAnyway(records: Int32Array, record: number, state: number, time: number): void {
  if ((state & WOKEN) === 0) records[record + DUE_AT] = stamp(time);
  // It fails if the waiter has left, is looking or is marked already. One that has been set aside still needs the notify.
  compareExchange(records, record, state, state | WOKEN);
  if (state & BLOCKED) unblock(records, state & OWNER);
  else notifyAll(records, record);
}

/**
 * Follows every death. It frees the records of the dead, and in each queue wakes a blocked waiter or else two async ones.
 * Those pass on whatever wake-up the dead thread owed.
 */
export function recoverWaiters(records: Int32Array, isDead: (id: number) => boolean, now: () => number): void {
  for (let bucket = SPANS; bucket < SPANS + BUCKETS; bucket++) {
    if (load(records, bucket) === 0) continue;
    const first = firstRecordOf(bucket);
    for (let record = first, end = first + load(records, bucket); record < end; record++) {
      // A waker may set WOKEN meanwhile.
      for (let state = load(records, record); state !== 0 && isDead(state & OWNER); state = load(records, record)) {
        compareExchange(records, record, state, 0);
      }
    }
    // Only now: until a dead thread's record is free, it can swallow the wake-up of a waiter that has just come.
    const sleepers = new Map<number, [record: number, state: number][]>();
    for (let record = first, end = first + load(records, bucket); record < end; record++) {
      const state = load(records, record);
      const key = records[record + QUEUE];
      if (state === 0 || bucketOf(key) !== bucket) continue;
      if (state & (WOKEN | ASIDE) || key & WAKES_ALL) wakeAnyway(records, record, state, now());
      else if (sleepers.get(key)?.push([record, state]) === undefined) sleepers.set(key, [[record, state]]);
    }
    for (const queue of sleepers.values()) {
      const blocked = queue.find(([, state]) => state & BLOCKED);
      for (const [record, state] of blocked ? [blocked] : queue.slice(0, 2)) wakeAnyway(records, record, state, now());
    }
  }
}
