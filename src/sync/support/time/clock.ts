// Real time, for blocking forms and housekeeping. A test's fake timers do not reach it: see user-clock.ts for those.
import { hasProcessClock, now, sharedNow, startTimer } from '../node/timers.js';

export { hasProcessClock, now, sharedNow };

/**
 * A sleeper looks again this often (ms), since a dead thread wakes nobody. That is all the check is for: the test
 * scheduler turns it off to show that no other wake-up depends on it.
 */
export const CHECK_INTERVAL: number = 70;

/** Calls `callback` once, no sooner than `delay` ms from now, and keeps the thread alive. Returns the cancel function. */
export function after(delay: number, callback: () => void): () => void {
  const deadline = now() + delay;
  const check = (): void => {
    const left = deadline - now();
    if (left > 0) cancel = startTimer(left, check, true);
    else callback();
  };
  let cancel = startTimer(delay, check, true);
  return () => cancel();
}

/** A timer that does not keep the thread alive, and may fire early. Returns the cancel function. */
export function afterUnlessIdle(delay: number, callback: () => void): () => void {
  return startTimer(delay, callback, false);
}
