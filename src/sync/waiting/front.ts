// Who is woken. A change of the primitive wakes one waiter, the front, and a front that leaves appoints the next.
//
// Terms. A waiter goes in rounds: it prepares its record, attempts to take what it wants, and sleeps. A primitive is ready
// if some waiter's attempt might succeed. To wake a waiter is to set WOKEN in its record and notify it, and the waiter
// answers by beginning a round. To appoint a waiter is to put its record in the head.
//
// No wake-up is lost: whenever a sleeper could go on, some thread that is going to run will wake the front, or will ask
// whether the primitive is ready.
//
// 1. A change is seen or heard. A waiter clears WOKEN, makes a step on the head, and then attempts. A waker changes the
//    primitive, and then reads the head and sets WOKEN in the front's record. So either the front's attempt sees the change,
//    or its sleep ends. A Mutex is released without a look at the head unless its WAITERS bit is set. A failed attempt sets
//    that bit, and so does an `isReady` that returns false.
// 2. Whoever moves the head asks afterwards. A waker that finds no front, or one that is leaving, may do nothing, because
//    whoever appoints a front then asks `isReady`, and wakes it if so. So does every waiter that leaves, whether it was served,
//    timed out or was aborted. One that leaves with a wake-up unanswered passes it on without asking.
// 3. A front that does not answer is replaced, which leads to step 2. busy-front.ts has somebody awake to do that.
// 4. A dead thread's work is done for it. Whoever announces a death frees that thread's records, repeats any notify that it
//    may have left half done, and wakes somebody in every queue: see `recoverWaiters`. That waiter recovers what the dead
//    thread held, replaces a dead front, and passes the wake-up on to a living one.
//
// Two cases rest on the periodic check of lookouts.ts: a death that nobody announces, and step 3 when all the threads that
// were asked to help are busy too. The test scheduler explores the rest with that check switched off.
import { compareExchange, load } from '../support/memory/atomics.js';
import { ASIDE, BLOCKED, QUEUE, RANK, WOKEN } from '../threads/waiter-records.js';
import { coverFor, isLate } from './busy-front.js';
import { CLAIMED, FRONT, KEY, OVERTAKEN } from './head.js';
import type { QueueRecords } from './queue-records.js';
import { dueIn } from './timed.js';

// When `findFront` wakes the front. One that it has appointed is always woken if the primitive is ready.
export const IF_NEW = 0;
export const IF_READY = 1;
export const ALWAYS = 2;

/**
 * Returns the front's record, or 0 if nobody can be the front. It first replaces one that has left, has died or is late.
 * `own` is a record whose waiter is about to make an attempt, and so needs no wake-up.
 */
export function findFront(queue: QueueRecords, wakes: number, own = 0): number {
  const { view, index, records, isTimed } = queue;
  for (let isNew = false; ; ) {
    const head = load(view, index);
    if (view[index + KEY] !== queue.key && !queue.readKey()) return 0;
    const front = head & FRONT ? queue.first + (head & FRONT) - 1 : 0;
    const state = front === 0 ? 0 : load(records, front);
    if (state === 0 || state & ASIDE || records[front + QUEUE] !== queue.key) {
      // A front that is leaving or late is set aside. It was the oldest, so a waiter with the next rank is the oldest now.
      // Any other search needs an empty head first, so that a waiter which the scan misses finds no front and appoints one.
      let next = 0;
      if (front === 0) next = queue.oldest(0);
      else if (state & ASIDE) next = queue.withRank(records[front + RANK] + 1);
      if (front === 0 && next === 0) return 0;
      const appointed = next === 0 ? 0 : (next - queue.first + 1) | (isTimed ? CLAIMED : 0);
      if (compareExchange(view, index, head, (head & ~(FRONT | CLAIMED)) | appointed) !== head || next === 0) continue;
      if (isTimed) view[index + OVERTAKEN] = 0;
      isNew = true;
    } else if (state & WOKEN && isLate(queue, front)) {
      compareExchange(records, front, state, state | ASIDE);
    } else {
      if (front === own || (wakes === IF_NEW && !isNew)) return front;
      const isDue = isTimed ? dueIn(queue, front) <= 0 : wakes === ALWAYS || queue.isReady();
      if (isDue) queue.signal(front);
      if ((state & BLOCKED) === 0 && (isDue || isTimed)) coverFor(queue, front, head, lookAgain);
      return front;
    }
  }
}

/** If `front` is the front, has the oldest waiter appointed instead. Returns what `findFront` does. */
export function replaceFront(queue: QueueRecords, front: number, own: number): number {
  const { view, index, first } = queue;
  for (let head = load(view, index); first + (head & FRONT) - 1 === front; head = load(view, index)) {
    if (compareExchange(view, index, head, head & ~(FRONT | CLAIMED)) === head) break;
  }
  return findFront(queue, IF_NEW, own);
}

/** Replaces a front that is late. If the front has yet to answer but is not late, it is covered for anew. */
function lookAgain(queue: QueueRecords): void {
  const front = findFront(queue, IF_NEW);
  if (front !== 0 && load(queue.records, front) & WOKEN) findFront(queue, IF_READY);
}
