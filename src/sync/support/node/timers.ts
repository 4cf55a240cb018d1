// The runtime's own clock and timers. Test tools replace the globals and the exports of node:timers, so these are
// taken once, on load.
import type timers from 'node:timers';
import { isFake, MAX_DELAY } from '../time/user-clock.js';
import { builtinModule, process } from './builtins.js';

function takeTimers(): Pick<typeof timers, 'setTimeout' | 'clearTimeout' | 'setImmediate'> | undefined {
  const { setTimeout, clearTimeout, setImmediate } = builtinModule<typeof timers>('node:timers');
  return isFake(setTimeout) || isFake(setImmediate) ? undefined : { setTimeout, clearTimeout, setImmediate };
}

/** Undefined if the library was loaded under fake timers. The scheduler's class, which is slower, is real even then. */
const real: ReturnType<typeof takeTimers> = /* @__PURE__ */ takeTimers();

function isNode(): boolean {
  return !process.versions.bun && !process.versions.deno;
}

/** Whether `sharedNow` is one clock for all threads. See clock-offset.ts for the others. */
export const hasProcessClock: boolean = /* @__PURE__ */ isNode();

/** The milliseconds since the process began, on Node. In code that runs cold, no other clock is as cheap. */
function takeUptime(): (() => number) | undefined {
  const { uptime } = globalThis.process ?? {};
  const isReal = uptime?.name === 'uptime' && String(uptime).includes('[native code]');
  return isReal && hasProcessClock ? () => uptime() * 1000 : undefined;
}

/** On Node it counts from the start of the process too, and elsewhere from that of the thread. */
function takePerformance(): () => number {
  const { performance } = builtinModule<typeof import('node:perf_hooks')>('node:perf_hooks');
  // A spy would sit on the object itself.
  const read = (Object.getPrototypeOf(performance).now ?? performance.now).bind(performance);
  const origin = hasProcessClock ? 0 : performance.timeOrigin;
  return () => origin + read();
}

function takeClock(): () => number {
  return takeUptime() ?? takePerformance();
}

/** This thread's monotonic milliseconds, from an origin that is the same for all threads until the machine sleeps. */
export const sharedNow: () => number = /* @__PURE__ */ takeClock();
/** The same, for use within one thread. */
export const now: () => number = sharedNow;

function scheduler(): typeof import('node:timers/promises').scheduler {
  return builtinModule<typeof import('node:timers/promises')>('node:timers/promises').scheduler;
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
  const wait = Object.getPrototypeOf(scheduler()).wait ?? scheduler().wait;
  wait.call(scheduler(), ms, { signal, ref: keepsAlive }).then(
    () => signal.aborted || callback(),
    () => {},
  );
  return () => stop.abort();
}

/** Calls `callback` after a turn of the event loop. */
export function nextTurn(callback: () => void): void {
  if (real !== undefined) real.setImmediate(callback);
  else void scheduler().yield().then(callback);
}
