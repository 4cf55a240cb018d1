// The only module that touches Atomics. The test scheduler stands in for it, and for clock.ts.

import { afterUnlessIdle } from '../time/clock.js';

export type SharedView = Int32Array | BigInt64Array;

/** Mapping a smaller buffer saves little and takes 20 µs. A larger one is always mapped, and Node 20 cannot grow past 4 GiB. */
const MIN_GROWABLE = 0x4000;
const MAX_GROWABLE = 0x1000_0000;

/**
 * A buffer that `isSparse` takes memory only for the pages that get used. It is declared growable for that, since V8 maps
 * those straight from the operating system, while it often clears an ordinary one byte by byte. Give each view of it a
 * length, or the view is a slower kind.
 */
export function allocate(byteLength: number, isSparse = false): SharedArrayBuffer {
  if (typeof SharedArrayBuffer === 'undefined') {
    throw new TypeError(
      'threadgate needs SharedArrayBuffer, which a page only gets when it is served with the headers ' +
        '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp"',
    );
  }
  return isSparse && byteLength >= MIN_GROWABLE && byteLength <= MAX_GROWABLE
    ? new SharedArrayBuffer(byteLength, { maxByteLength: byteLength })
    : new SharedArrayBuffer(byteLength);
}

type Read<View, Value> = (words: View, index: number) => Value;
/** These return the previous value. */
type Change = (words: Int32Array, index: number, operand: number) => number;
type Exchange<View, Value> = (words: View, index: number, expected: Value, value: Value) => Value;

function builtin<Name extends keyof Atomics>(name: Name): Atomics[Name] {
  // Node 20 has no Atomics while it builds a start-up snapshot.
  return (
    globalThis.Atomics?.[name] ?? ((...args: unknown[]) => Reflect.apply(Atomics[name] as () => unknown, Atomics, args))
  );
}

// The built-ins themselves. A thread that has just been woken runs cold code, in which a wrapper doubles their cost.
export const load: Read<Int32Array, number> = /* @__PURE__ */ builtin('load');
export const store: (words: Int32Array, index: number, value: number) => void = /* @__PURE__ */ builtin('store');
export const add: Change = /* @__PURE__ */ builtin('add');
export const or: Change = /* @__PURE__ */ builtin('or');
export const and: Change = /* @__PURE__ */ builtin('and');
export const exchange: Change = /* @__PURE__ */ builtin('exchange');
export const compareExchange: Exchange<Int32Array, number> = /* @__PURE__ */ builtin('compareExchange');
export const load64: Read<BigInt64Array, bigint> = /* @__PURE__ */ builtin('load');
export const compareExchange64: Exchange<BigInt64Array, bigint> = /* @__PURE__ */ builtin('compareExchange');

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

/** Resolves to a string at the next notify, or perhaps earlier. Returns undefined if the word is no longer `expected`. */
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
  return new Promise((resolve) => {
    const lookAfter = (delay: number): void =>
      void afterUnlessIdle(delay, () => (delay === LAST_LOOK || hasChanged() ? resolve('ok') : lookAfter(2 * delay)));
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
