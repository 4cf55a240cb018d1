// Covering for a front that may be busy. A blocked thread answers a wake-up, but an async waiter only does when its thread's
// event loop runs. A front that has not answered within GRACE is late, and whoever then looks at the head sets it aside.
//
// So somebody must look. Whoever wakes an async front also wakes a second waiter (`coverFor`). A waiter that finds the
// primitive ready behind an async front sleeps only until that one would be late (`watchFront`). In case the second
// waiter is busy too, the waker sets a timer.
import { load } from '../support/memory/atomics.js';
import { afterUnlessIdle, CHECK_INTERVAL } from '../support/time/clock.js';
import { isBefore, msSince } from '../support/time/stamp.js';
import { ASIDE, BLOCKED, DUE_AT, LAST_RANK, OWNER, RANK, WOKEN } from '../threads/waiter-records.js';
import { GRACE, HAD_BLOCKED } from './head.js';
import type { QueueRecords } from './queue-records.js';
import { dueIn } from './timed.js';

/** For a waiter that has been woken and has not answered. */
export function isLate(queue: QueueRecords, record: number): boolean {
  return msSince(queue.records[record + DUE_AT], queue.now()) >= GRACE;
}

/** Whether the waiter is not late, and is not one of this thread's async ones, which is busy whenever this thread is. */
function mayAnswer(queue: QueueRecords, record: number): boolean {
  const state = queue.records[record];
  if (state === 0 || state & ASIDE || (state & WOKEN && isLate(queue, record))) return false;
  return (state & BLOCKED) !== 0 || (state & OWNER) !== queue.threads.id;
}

/**
 * Wakes a second waiter for an async `front`: a blocked one, or else the newest, whose thread was last known not to be busy.
 * If that one may be busy too and others wait, a timer of this thread calls `lookAgain`.
 */
export function coverFor(
  queue: QueueRecords,
  front: number,
  head: number,
  lookAgain: (queue: QueueRecords) => void,
): void {
  const { records, bucket } = queue;
  // No more than this many wait.
  let length = records[bucket];
  if (length === 1) return;
  let second = head & HAD_BLOCKED ? 0 : queue.withRank(records[bucket + LAST_RANK]);
  if (second === 0 || second === front || !mayAnswer(queue, second)) {
    const all = queue.list();
    length = all.length;
    second = 0;
    for (const record of all) {
      if (record === front || !mayAnswer(queue, record)) continue;
      const isNewer = second === 0 || isBefore(records[second + RANK], records[record + RANK]);
      if (isNewer || records[record] & BLOCKED) second = record;
      if (records[second] & BLOCKED) break;
    }
  }
  if (second !== 0) queue.signal(second);
  // The timer is for those who are still asleep, so it is needless if none is left, or if the second is sure to answer.
  if (queue.hasTimer || (second === 0 ? length <= 1 : length <= 2 || records[second] & BLOCKED)) return;
  queue.hasTimer = true;
  afterUnlessIdle(GRACE + 1, () => {
    queue.hasTimer = false;
    lookAgain(queue);
  });
}

/**
 * For a thread behind the front. If the front could go on but has slept for `patience` ms, this wakes it, which shows
 * whether it is busy. Returns after how many ms to look again. In a timed queue, only a thread that `follows` this front,
 * having come or been woken during its time, looks again when it is due, or every waiter would wake for every grant.
 */
export function watchFront(queue: QueueRecords, front: number, patience: number, follows: boolean): number {
  const { records, isTimed } = queue;
  if (!isTimed && !queue.isReady()) return Infinity;
  const state = load(records, front);
  const early = isTimed && (state & WOKEN) === 0 ? dueIn(queue, front) : 0;
  if (early > 0) return follows && (state & BLOCKED) === 0 ? early : Infinity;
  const age = msSince(records[front + DUE_AT], queue.now());
  if (state & BLOCKED) {
    // It may have been killed, on a runtime that cannot tell.
    if (patience === 0 || age >= Math.max(patience, 2 * CHECK_INTERVAL)) queue.signal(front);
    return Infinity;
  }
  if (state & WOKEN) return Math.max(GRACE - age, 0);
  if (age < patience && !isTimed) return patience - age;
  queue.signal(front);
  return GRACE;
}
