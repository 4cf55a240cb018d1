// The runtime's own clock and timers. Test tools replace the globals and the exports of node:timers, so these are
// taken once, on load.
import { performance } from 'node:perf_hooks';
import timers from 'node:timers';
import { scheduler } from 'node:timers/promises';
import { isFake, MAX_DELAY } from './user-clock.js';

function takeTimers(): Pick<typeof timers, 'setTimeout' | 'clearTimeout' | 'setImmediate'> | undefined {
  const { setTimeout, clearTimeout, setImmediate } = timers;
  return isFake(setTimeout) || isFake(setImmediate) ? undefined : { setTimeout, clearTimeout, setImmediate };
}

/** Undefined if the library was loaded under fake timers. The scheduler's class, which is slower, is real even then. */
const real: ReturnType<typeof takeTimers> = /* @__PURE__ */ takeTimers();

function takeClock(): () => number {
  // A spy would sit on the object itself.
  return (Object.getPrototypeOf(performance).now ?? performance.now).bind(performance);
}

/** Monotonic milliseconds, comparable within one thread. */
export const now: () => number = /* @__PURE__ */ takeClock();

function takeUptime(): (() => number) | undefined {
  const { uptime, versions } = globalThis.process ?? {};
  const isReal = uptime?.name === 'uptime' && String(uptime).includes('[native code]');
  return isReal && !versions.bun && !versions.deno ? uptime : undefined;
}

/** On Node it is one native call. In code that runs cold, `now` costs several times as much. */
const uptime: ReturnType<typeof takeUptime> = /* @__PURE__ */ takeUptime();
let origin = 0;

/** Counting from 1970 keeps a thread whose `uptime` is mocked in step with the others. */
function findOrigin(): number {
  // Twice, since the thread may lose its core between the two clocks.
  return performance.timeOrigin + (uptime ? Math.max(now() - uptime() * 1000, now() - uptime() * 1000) : 0);
}

/** Milliseconds that threads can compare with each other. Drift between threads may cost fairness, never safety. */
export function sharedNow(): number {
  origin ||= findOrigin();
  return origin + (uptime === undefined ? now() : uptime() * 1000);
}

/** Returns the cancel function. */
export function startTimer(delay: number, callback: () => void, keepsAlive: boolean): () => void {
  const ms = Math.min(Math.ceil(delay), MAX_DELAY);
  if (real !== undefined) {
    const timer = real.setTimeout(callback, ms);
    if (!keepsAlive) timer.unref();
    return () => real.clearTimeout(timer);
  }
  const stop = new AbortController();
  const { signal } = stop;
  const wait = Object.getPrototypeOf(scheduler).wait ?? scheduler.wait;
  wait.call(scheduler, ms, { signal, ref: keepsAlive }).then(
    () => signal.aborted || callback(),
    () => {},
  );
  return () => stop.abort();
}

/** Calls `callback` after a turn of the event loop. */
export function nextTurn(callback: () => void): void {
  if (real !== undefined) real.setImmediate(callback);
  else void scheduler.yield().then(callback);
}
