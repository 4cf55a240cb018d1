// The only module that touches Atomics. The test scheduler stands in for it, and for clock.ts.

import { afterUnlessIdle } from '../support/clock.js';

export type SharedView = Int32Array | BigInt64Array;

export function allocate(byteLength: number): SharedArrayBuffer {
  if (typeof SharedArrayBuffer === 'undefined') {
    throw new TypeError(
      'threadgate needs SharedArrayBuffer, which a page only gets when it is served with the headers ' +
        '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp"',
    );
  }
  return new SharedArrayBuffer(byteLength);
}

export function load(words: Int32Array, index: number): number {
  return Atomics.load(words, index);
}

export function store(words: Int32Array, index: number, value: number): void {
  Atomics.store(words, index, value);
}

/** Returns the previous value, as do `or`, `and` and `compareExchange`. */
export function add(words: Int32Array, index: number, value: number): number {
  return Atomics.add(words, index, value);
}

export function or(words: Int32Array, index: number, bits: number): number {
  return Atomics.or(words, index, bits);
}

export function and(words: Int32Array, index: number, bits: number): number {
  return Atomics.and(words, index, bits);
}

export function compareExchange(words: Int32Array, index: number, expected: number, value: number): number {
  return Atomics.compareExchange(words, index, expected, value);
}

export function load64(words: BigInt64Array, index: number): bigint {
  return Atomics.load(words, index);
}

export function compareExchange64(words: BigInt64Array, index: number, expected: bigint, value: bigint): bigint {
  return Atomics.compareExchange(words, index, expected, value);
}

export function notifyAll(view: SharedView, index: number): void {
  Atomics.notify(view as Int32Array, index);
}

/** Sleeps while the word is `expected`. Returns false on a thread that may not block, such as a page's main thread. */
export function wait(view: SharedView, index: number, expected: number | bigint, timeout: number): boolean {
  try {
    Atomics.wait(view as Int32Array, index, expected as number, timeout);
    return true;
  } catch {
    return false;
  }
}

/** Resolves at the next notify, or perhaps earlier. Returns undefined if the word is no longer `expected`. */
export function waitAsync(view: SharedView, index: number, expected: number | bigint): Promise<unknown> | undefined {
  if (Atomics.waitAsync === undefined) return watchWord(view, index, expected);
  const result = Atomics.waitAsync(view as Int32Array, index, expected as number);
  return result.async ? result.value : undefined;
}

/** The pauses (ms) between the looks of `watchWord` double up to this. */
const LAST_LOOK = 16;

/** Stands in for `waitAsync`, which Firefox lacks before 145. It cannot hear a notify, so it ends by itself too. */
function watchWord(view: SharedView, index: number, expected: number | bigint): Promise<unknown> | undefined {
  const hasChanged = (): boolean => Atomics.load(view as Int32Array, index) !== expected;
  if (hasChanged()) return undefined;
  return new Promise<void>((resolve) => {
    const lookAfter = (delay: number): void =>
      void afterUnlessIdle(delay, () => (delay === LAST_LOOK || hasChanged() ? resolve() : lookAfter(2 * delay)));
    lookAfter(1);
  });
}

const spinner: Int32Array = /* @__PURE__ */ new Int32Array(1);

/**
 * Lets about `steps` atomic steps' time pass, off every shared cache line, so that whoever we wait for runs at full
 * speed meanwhile. Sleeping instead costs both threads tens of microseconds.
 */
export function pause(steps: number): void {
  for (let left = steps; left > 0; left--) Atomics.load(spinner, 0);
}
