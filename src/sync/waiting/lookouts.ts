// Who looks for dead threads. A dead thread wakes nobody, so sleepers wake by themselves once in each period of
// CHECK_INTERVAL, and ask who has died. That is the periodic check, and a waiter that makes every one is a lookout.
//
// In a short queue all are lookouts. In a long one that would keep a core busy, so most set SLEEPS_LONG and skip periods.
// Two rules keep two lookouts beside them:
//
// 1. A waiter sets SLEEPS_LONG, and then counts the lookouts before each long sleep. If it finds too few, it becomes one.
// 2. A waiter frees its record, and then counts them too. If it finds too few, it wakes others to take over.
//
// Of a sleeper and a leaver, at least one sees what the other has done. Rule 2 picks the newest waiters, since those will
// stay longest, and so a hand-over seldom wakes anybody for this. Once the queue stands still, the two oldest take over.
import { load } from '../support/memory/atomics.js';
import { isBefore } from '../support/time/stamp.js';
import { ASIDE, QUEUE, RANK, SLEEPS_LONG, WOKEN } from '../threads/waiter-records.js';
import type { QueueRecords } from './queue-records.js';

/** In a queue up to this long, every waiter is a lookout. */
const SHORT_QUEUE = 12;
const LOOKOUTS = 2;
const MAX_PERIODS = 64;
/** A waiter with both bits has not answered a wake-up, so it cannot be counted on. */
const PASSED = ASIDE | WOKEN;

/** In how many periods a waiter makes one check, in a queue of `length`, unless it is a lookout. */
export function periodsFor(length: number): number {
  return Math.min(Math.ceil((length / SHORT_QUEUE) ** 2), MAX_PERIODS) || 1;
}

export function missingLookouts(queue: QueueRecords): number {
  const { records, key } = queue;
  let missing = LOOKOUTS;
  for (let record = queue.first, end = record + records[queue.bucket]; record < end && missing > 0; record++) {
    // The plain read only picks the records that are worth an atomic one.
    if (records[record] === 0 || records[record] & SLEEPS_LONG) continue;
    const state = load(records, record);
    if (state === 0 || state & SLEEPS_LONG || (state & PASSED) === PASSED) continue;
    if (records[record + QUEUE] === key) missing--;
  }
  return missing;
}

/** Rule 2. */
export function keepLookouts(queue: QueueRecords): void {
  const { records } = queue;
  if (records[queue.bucket] <= SHORT_QUEUE) return;
  for (let missing = missingLookouts(queue); missing > 0; missing--) {
    let newest = 0;
    for (const record of queue.list()) {
      if ((records[record] & SLEEPS_LONG) === 0 || (records[record] & PASSED) === PASSED) continue;
      if (newest === 0 || isBefore(records[newest + RANK], records[record + RANK])) newest = record;
    }
    if (newest === 0) return;
    queue.signal(newest, SLEEPS_LONG);
  }
}

/**
 * For a waiter that has not been woken for a whole period. It makes lookouts of the two oldest, or of all if the queue has
 * become short. Returns in how many periods `own` must make one check.
 */
export function shareChecks(queue: QueueRecords, own: number): number {
  const { records } = queue;
  if (records[queue.bucket] <= SHORT_QUEUE) return 1;
  const all = queue.list();
  const periods = periodsFor(all.length);
  const first = queue.oldest(0);
  const lookouts = periods === 1 ? all : [first, queue.oldest(first)];
  for (const record of lookouts) {
    if (record !== 0 && record !== own && records[record] & SLEEPS_LONG) queue.signal(record, SLEEPS_LONG);
  }
  return lookouts.includes(own) ? 1 : periods;
}
