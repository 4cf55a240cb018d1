import { checkFlag, checkOptions } from '../support/checks.js';
import type { SyncWaitOptions, WaitOptions } from '../support/options.js';

/** Options of a `try` form of a lock. */
export interface TryLockOptions {
  /** Takes a poisoned lock, with `guard.poisoned` set, instead of throwing `PoisonedError`. */
  ignorePoison?: boolean | undefined;
}

/** Options of a blocking form of a lock. */
export interface SyncLockOptions extends TryLockOptions, SyncWaitOptions {}

/** Options of an async form of a lock. */
export interface LockOptions extends TryLockOptions, WaitOptions {}

export function checkIgnorePoison(options: TryLockOptions | undefined): boolean {
  if (options === undefined) return false;
  checkOptions(options);
  return checkFlag('ignorePoison', options.ignorePoison, false);
}

export function released(): TypeError {
  return new TypeError('this guard has been released, so it no longer gives access to the lock or its value');
}

/** Runs `fn` with something held, and lets go of it however `fn` ends. */
export function runHolding<Held extends Disposable, R>(held: Held, fn: (held: Held) => R): R {
  try {
    return fn(held);
  } finally {
    held[Symbol.dispose]();
  }
}

export async function runHoldingAsync<Held extends Disposable, R>(
  taking: Promise<Held>,
  fn: (held: Held) => R | PromiseLike<R>,
): Promise<R> {
  const held = await taking;
  try {
    return await fn(held);
  } finally {
    held[Symbol.dispose]();
  }
}
