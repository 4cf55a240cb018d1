// What a thread must go on doing while it is blocked in a primitive. A pool with `inline` has such a chore, since the job
// that is waited for may still need a worker.
import { thisThread } from '../threads/this-thread.js';

/** A thread with chores sleeps for no more ms than this at a time. */
const CHORE_INTERVAL = 2;

/** Does this thread's chores ahead of a sleep of `delay` ms, and returns for how long it may sleep. */
export function doChores(delay: number): number {
  for (const chore of thisThread.chores) chore();
  return Math.min(delay, CHORE_INTERVAL);
}
