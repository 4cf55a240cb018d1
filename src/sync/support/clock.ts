/**
 * A sleeper looks again this often (ms), since a dead thread wakes nobody. That is all the patrol is for: the test
 * scheduler turns it off to show that no other wake-up depends on it.
 */
export const PATROL: number = 70;

/** The longest delay that `setTimeout` takes; it fires a longer one at once. */
export const MAX_DELAY = 0x7fff_ffff;

/** Monotonic milliseconds, comparable within one thread. */
export function now(): number {
  return performance.now();
}

let origin = 0;

/** Milliseconds that threads can compare with each other. Drift between threads may cost fairness, never safety. */
export function sharedNow(): number {
  origin ||= performance.timeOrigin;
  return origin + performance.now();
}

/** Calls `callback` once, no sooner than `delay` ms from now, and keeps the thread alive. Returns the cancel function. */
export function after(delay: number, callback: () => void): () => void {
  const deadline = now() + delay;
  const check = (): void => {
    const left = deadline - now();
    if (left > 0) timer = setTimeout(check, Math.min(Math.ceil(left), MAX_DELAY));
    else callback();
  };
  let timer = setTimeout(check, Math.min(Math.ceil(delay), MAX_DELAY));
  return () => clearTimeout(timer);
}
