import { fakeTimers } from '../sync/support/time/user-clock.js';

/** Up to so many ms, only the timer decides, so that a task which starts at once passes even a `queueTimeout` of 0. */
const TIMER_TICK = 16;

/**
 * A timer ends a wait at its `queueTimeout`, but a busy thread runs no timer. So a task also looks at the clock as it
 * starts. Returns after how many ms it is then too late.
 */
export function latestStart(queueTimeout: number): number {
  return fakeTimers() === undefined ? Math.max(queueTimeout, TIMER_TICK) : Infinity;
}
