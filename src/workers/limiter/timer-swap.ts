import { fakeTimers } from '../../sync/support/time/user-clock.js';

/** Real milliseconds between two looks at the timers. */
const INTERVAL = 10;

/** Each callback, with the fake timers that it waits to see gone. */
const waiting: Map<() => void, unknown> = /* @__PURE__ */ new Map();
let isPolling = false;

function check(): void {
  for (const [callback, fake] of waiting) if (fake !== fakeTimers() && waiting.delete(callback)) callback();
}

async function poll(): Promise<void> {
  isPolling = true;
  // The polling keeps no thread alive, so there is a last look before the thread would end.
  globalThis.process?.on?.('beforeExit', check);
  const word = new Int32Array(new SharedArrayBuffer(4));
  while (waiting.size > 0) {
    // The one timer that no test tool fakes, and that needs no import.
    await Atomics.waitAsync(word, 0, 0, INTERVAL).value;
    check();
  }
  globalThis.process?.off?.('beforeExit', check);
  isPolling = false;
}

/** Calls `callback` once the timers `fake` have been removed. Their pending timers go with them, and nothing says so. */
export function onTimerSwap(fake: unknown, callback: () => void): void {
  waiting.set(callback, fake);
  if (!isPolling && typeof SharedArrayBuffer === 'function' && Atomics.waitAsync !== undefined) void poll();
}

export function offTimerSwap(callback: () => void): void {
  waiting.delete(callback);
}
