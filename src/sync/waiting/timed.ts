// Waits that time ends, as a RateLimit's do. No thread changes the primitive when such a wait could end, so no thread
// would wake the waiter. A timed queue therefore has three further rules.
//
// 1. A waiter whose attempt finds that it is too early says when it is due, in `Waiter.readyIn`, and sleeps no longer than
//    that. Its record shows that time for as long as it sleeps, and otherwise a time in the past.
// 2. The record stands in for `isReady`: a front is woken if it is due. So a new front, which has not been allowed to attempt
//    yet, is always woken, and a thread that covers for an async front knows when to look.
// 3. A front has claimed its turn from the moment that it is appointed. What a newcomer takes of a quota does not come back
//    as a lock does, so a free millisecond could cost those who wait a whole interval.
import { load, store } from '../support/memory/atomics.js';
import { msUntil, stamp } from '../support/time/stamp.js';
import { DUE_AT, WOKEN } from '../threads/waiter-records.js';
import type { QueueRecords } from './queue-records.js';

/** A record shows no more ms ahead than this, since stamps wrap. Its waiter renews that at each periodic check. */
const MAX_AHEAD = 3_600_000;

/** In how many ms the waiter that has `record` is due. It is 0 or less if that waiter should be running. */
export function dueIn(queue: QueueRecords, record: number): number {
  return msUntil(load(queue.records, record + DUE_AT), queue.now());
}

/** A waiter calls it with 0 before each round, and with its `readyIn` before it sleeps. */
export function showDueIn(queue: QueueRecords, record: number, ms: number): void {
  const { records } = queue;
  // A waiter that has been woken is due now. `isLate` goes by the distance to that time, in either direction.
  if (ms === 0 || (load(records, record) & WOKEN) === 0) {
    store(records, record + DUE_AT, stamp(queue.now() + Math.min(ms, MAX_AHEAD)));
  }
}
