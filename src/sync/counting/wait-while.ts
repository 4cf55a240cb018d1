import { checkCount, checkFunction, wrongType } from '../support/arguments/checks.js';
import type { Blocking, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { isSharedBuffer } from '../support/arguments/realms.js';
import { checkNotAsync } from '../support/arguments/thenables.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { load, load64, type SharedView } from '../support/memory/atomics.js';
import { CHECK_INTERVAL } from '../support/time/clock.js';
import { randomWord } from '../threads/this-thread.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { OBSERVES, PENDING, type Place, Waiter, type WaitTarget, type Word } from '../waiting/waiter.js';

const bufferNames: WeakMap<object, string> = /* @__PURE__ */ new WeakMap();

/** A word of the user's, who does the notifying. */
class UserWord implements WaitTarget, Place {
  readonly view: SharedView;
  readonly index: number;
  wasWoken = true;
  readonly isFront: boolean = false;
  #seen: Word | undefined;

  constructor(view: SharedView, index: number) {
    const type: unknown = ArrayBuffer.isView(view) && view[Symbol.toStringTag];
    if (type !== 'Int32Array' && type !== 'BigInt64Array') {
      throw wrongType('view', 'an Int32Array or a BigInt64Array', view);
    }
    if (!isSharedBuffer(view.buffer)) {
      throw new TypeError('view must be on a SharedArrayBuffer, got one on memory that is not shared');
    }
    this.view = view;
    this.index = checkCount('index', index, 0, view.length - 1);
  }

  get id(): string {
    const { buffer, byteOffset, BYTES_PER_ELEMENT } = this.view;
    if (!bufferNames.has(buffer)) bufferNames.set(buffer, `${randomWord()}:${randomWord()}`);
    return `${bufferNames.get(buffer)}:${byteOffset + this.index * BYTES_PER_ELEMENT}:${BYTES_PER_ELEMENT}`;
  }

  join(): Place {
    return this;
  }

  prepare(): Word {
    const { view, index } = this;
    const seen = view.BYTES_PER_ELEMENT === 4 ? load(view as Int32Array, index) : load64(view as BigInt64Array, index);
    this.wasWoken = seen !== this.#seen;
    this.#seen = seen;
    return seen;
  }

  beforeSleep(): number {
    return CHECK_INTERVAL;
  }

  leave(): void {}
}

function observer(predicate: (value: never) => unknown): Waiter<Word> {
  checkFunction('predicate', predicate);
  // The predicate gets the very value that we then sleep on, so no change slips between the two.
  return new Waiter(OBSERVES, (_, seen) =>
    checkNotAsync(predicate(seen as never), 'predicate', 'waitWhile') ? PENDING : seen,
  );
}

/**
 * Waits, without blocking the thread, as long as `predicate(view[index])` is true. Resolves to the value that ended the
 * wait. `view` must be on a `SharedArrayBuffer`.
 *
 * ```ts
 * const percent = await waitWhile(progress, 0, (value) => value < 100);
 * ```
 *
 * The code that changes the element must call `Atomics.notify(view, index)`. A value that is quickly replaced may be
 * missed. Rejects with `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort.
 */
export function waitWhile(
  view: Int32Array,
  index: number,
  predicate: (value: number) => unknown,
  options?: WaitOptions,
): Promise<number>;
/**
 * Waits, without blocking the thread, as long as `predicate(view[index])` is true. Resolves to the value that ended the
 * wait. `view` must be on a `SharedArrayBuffer`.
 *
 * ```ts
 * const percent = await waitWhile(progress, 0, (value) => value < 100n);
 * ```
 *
 * The code that changes the element must call `Atomics.notify(view, index)`. A value that is quickly replaced may be
 * missed. Rejects with `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort.
 */
export function waitWhile(
  view: BigInt64Array,
  index: number,
  predicate: (value: bigint) => unknown,
  options?: WaitOptions,
): Promise<bigint>;
export async function waitWhile(
  view: SharedView,
  index: number,
  predicate: (value: never) => unknown,
  options?: WaitOptions,
): Promise<Word> {
  const [word, waiter] = [new UserWord(view, index), observer(predicate)];
  const { timeout, signal, entry } = readWait(options, 'waitWhile', WAIT, waitWhile);
  return waitQueued(word, waiter, 'waitWhile', timeout, signal, entry);
}

/**
 * Blocks the thread as long as `predicate(view[index])` is true, and returns the value that ended the wait. `view` must
 * be on a `SharedArrayBuffer`.
 *
 * The code that changes the element must call `Atomics.notify(view, index)`. A value that is quickly replaced may be
 * missed. Throws `TimeoutError` after `timeout` ms.
 */
export function waitWhileSync(
  view: Int32Array,
  index: number,
  predicate: (value: number) => unknown,
  options?: Blocking<SyncWaitOptions>,
): number;
/**
 * Blocks the thread as long as `predicate(view[index])` is true, and returns the value that ended the wait. `view` must
 * be on a `SharedArrayBuffer`.
 *
 * The code that changes the element must call `Atomics.notify(view, index)`. A value that is quickly replaced may be
 * missed. Throws `TimeoutError` after `timeout` ms.
 */
export function waitWhileSync(
  view: BigInt64Array,
  index: number,
  predicate: (value: bigint) => unknown,
  options?: Blocking<SyncWaitOptions>,
): bigint;
export function waitWhileSync(
  view: SharedView,
  index: number,
  predicate: (value: never) => unknown,
  options?: Blocking<SyncWaitOptions>,
): Word {
  const [word, waiter] = [new UserWord(view, index), observer(predicate)];
  const { timeout, signal, entry } = readWait(options, 'waitWhileSync', SYNC_WAIT, waitWhileSync);
  return waitBlocking(word, waiter, 'waitWhileSync', timeout, signal, entry);
}
