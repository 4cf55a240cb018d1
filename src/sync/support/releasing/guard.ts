import type { SyncWaitOptions, WaitOptions } from '../arguments/options.js';
import { warnIfAsync } from '../arguments/thenables.js';
import { suppressing } from '../errors/errors.js';

/** Options of a `try` form of a lock. */
export interface TryLockOptions {
  /**
   * A lock is poisoned if a thread has died while holding it. With `true`, the call takes such a lock and sets
   * `guard.poisoned`, instead of failing with `PoisonedError`. Default: false.
   */
  ignorePoison?: boolean | undefined;
}

/** Options of a blocking form of a lock. */
export interface SyncLockOptions extends TryLockOptions, SyncWaitOptions {}

/** Options of an async form of a lock. */
export interface LockOptions extends TryLockOptions, WaitOptions {}

export function released(): TypeError {
  return new TypeError('this guard has been released, so it no longer gives access to the lock or its value');
}

/** Lets go of `held` after a function has thrown `error`, and returns what to throw. */
export function releaseAfter(held: Disposable, error: unknown): unknown {
  try {
    held[Symbol.dispose]();
    return error;
  } catch (second) {
    return suppressing(second, error);
  }
}

/** Runs `fn` with something held, and lets go of it however `fn` ends. `call` is the `with…Sync` form. */
export function runHolding<Held extends Disposable, R>(held: Held, fn: (held: Held) => R, call: string): R {
  let result: R;
  try {
    result = fn(held);
  } catch (error) {
    throw releaseAfter(held, error);
  }
  held[Symbol.dispose]();
  if (result !== undefined) warnIfAsync(result, call);
  return result;
}

export async function runHoldingAsync<Held extends Disposable, R>(
  taking: Promise<Held>,
  fn: (held: Held) => R | PromiseLike<R>,
): Promise<R> {
  const held = await taking;
  let result: R;
  try {
    result = await fn(held);
  } catch (error) {
    throw releaseAfter(held, error);
  }
  held[Symbol.dispose]();
  return result;
}
