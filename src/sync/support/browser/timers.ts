// The browser's side of node/timers.ts, which documents these functions.
import { MAX_DELAY } from '../time/user-clock.js';

function takeGlobals(): Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> & { clock: Partial<Performance> } {
  // An AudioWorklet has none of the three, and its try forms only need a rough clock.
  const { setTimeout, clearTimeout, performance } = globalThis;
  return { setTimeout, clearTimeout, clock: performance ?? Date };
}

const real: ReturnType<typeof takeGlobals> = /* @__PURE__ */ takeGlobals();

export const hasProcessClock: boolean = false;

export function now(): number {
  return (real.clock as Performance).now();
}

export function sharedNow(): number {
  return (real.clock.timeOrigin ?? 0) + now();
}

export function startTimer(delay: number, callback: () => void, keepsAlive: boolean): () => void {
  const { setTimeout, clearTimeout } = real;
  // Nobody depends on a timer of that kind, and an unlock in a worklet may ask for one.
  if (setTimeout === undefined && !keepsAlive) return () => {};
  const timer = setTimeout(callback, Math.min(Math.ceil(delay), MAX_DELAY));
  return () => clearTimeout(timer);
}

const turnCallbacks: (() => void)[] = [];
let turns: MessageChannel | undefined;

export function nextTurn(callback: () => void): void {
  // A message, since nested timers are slowed to 4 ms.
  if (turns === undefined) {
    turns = new MessageChannel();
    turns.port1.onmessage = () => turnCallbacks.shift()?.();
  }
  turnCallbacks.push(callback);
  turns.port2.postMessage(0);
}
