// The time that a user's async `timeout` or `rate` counts in: the global timers, whichever those are at the call. So a
// test that fakes them moves it. The library's own housekeeping uses clock.ts instead.

/** The longest delay that `setTimeout` takes; it fires a longer one at once. */
export const MAX_DELAY = 0x7fff_ffff;
/** Node rounds its timers to whole milliseconds, so that one can fire up to this much too early. */
const MAX_ROUNDING = 2;

function isMock(timer: object | undefined): boolean {
  return timer !== undefined && '_isMockFunction' in timer;
}

function isOfNodeTest(timer: { name: string }): boolean {
  return /^bound (?!(set|clear)(Timeout|Immediate)$)/.test(timer.name);
}

/** Whether `timer` may be a fake: of sinon (which Jest and vitest use), of Jest's legacy timers or of node:test. */
export function isFake(timer: { name: string }): boolean {
  return 'clock' in timer || isMock(timer) || isOfNodeTest(timer);
}

function sinonClock(): unknown {
  return (setTimeout as { clock?: unknown }).clock ?? (clearTimeout as { clock?: unknown }).clock;
}

/** What tells the fake timers in force from all others, or undefined. A spy on a timer function changes nothing here. */
export function fakeTimers(): unknown {
  if (!isFake(setTimeout)) return undefined;
  if (isMock(setTimeout) && isMock(globalThis.clearInterval)) return sinonClock() ?? clearInterval;
  return sinonClock() ?? (isOfNodeTest(clearTimeout) ? clearTimeout : undefined);
}

/** Whether `userNow` keeps step with the timers. It does not if a test fakes those alone, as node:test does. */
export function isClockInStep(): boolean {
  // The real `now` is inherited.
  return fakeTimers() === undefined || (sinonClock() !== undefined && Object.hasOwn(performance, 'now'));
}

export function userNow(): number {
  return performance.now();
}

/** Calls `callback` once, no sooner than `delay` ms from now, and keeps the thread alive. Returns the cancel function. */
export function afterUserTime(delay: number, callback: () => void): () => void {
  // Kept, since a test may swap them before this timer is through.
  const start = setTimeout;
  const stop = clearTimeout;
  const clock = performance;
  const deadline = clock.now() + delay;
  let left = Math.ceil(delay);
  let shortBy = Infinity;
  let timer: ReturnType<typeof setTimeout>;

  const step = (): void => {
    const ms = Math.min(left, MAX_DELAY);
    left -= ms;
    timer = start(left > 0 ? step : finish, ms);
  };
  // The timer decides that the time is up. A clock that runs only makes up for its rounding.
  const finish = (): void => {
    const before = shortBy;
    shortBy = deadline - clock.now();
    if (shortBy > 0 && shortBy <= MAX_ROUNDING && shortBy < before && !isFake(start)) timer = start(finish, 1);
    else callback();
  };
  step();
  return () => stop(timer);
}
