import type { Cell } from '../state/state.js';
import { released } from '../support/releasing/guard.js';
import { LAYOUT } from '../threads/this-thread.js';
import type { RawMutex } from './raw-mutex.js';

/**
 * What you get from locking a {@link Mutex}. It gives access to the value until you release it with `unlock()` or
 * `using`.
 */
export interface MutexGuard<T> extends Disposable {
  /**
   * The shared value, which you can change or assign to while you hold the lock. Throws a `TypeError` once the guard is
   * released.
   */
  value: T;
  /**
   * Whether the lock was poisoned when this guard took it, in which case the value may be half written. Locking gives
   * such a guard only with `{ ignorePoison: true }`.
   */
  readonly poisoned: boolean;
  /**
   * Releases the lock. A second call does nothing. An `encoded` value is stored at this point: if it exceeds its
   * `maxBytes`, this throws a `RangeError`, and the lock is released with its previous value.
   */
  unlock(): void;
}

/** A Condvar knows a guard by this method, and so refuses that of another layout. */
export const HELD_LOCK: unique symbol = /* @__PURE__ */ Symbol.for(`threadgate.heldLock.v${LAYOUT}`);

const RELEASED = 0;
const HELD = 1;
/** Held, and the cell needs a flush. */
const TOUCHED = 2;
/** The lock is given up for a Condvar wait, and comes back at its end. */
const SUSPENDED = 3;

export type Suspension = (() => void) | undefined;

export class Guard<T> implements MutexGuard<T> {
  #status = HELD;
  #poisoned: boolean;
  readonly #raw: RawMutex;
  readonly #cell: Cell<T>;

  constructor(raw: RawMutex, cell: Cell<T>, poisoned: boolean) {
    this.#raw = raw;
    this.#cell = cell;
    this.#poisoned = poisoned;
  }

  get poisoned(): boolean {
    return this.#poisoned;
  }

  get value(): T {
    return this.#touch().get();
  }

  set value(value: T) {
    this.#touch().set(value);
  }

  unlock(): void {
    const status = this.#status;
    this.#status = RELEASED;
    if (status === HELD) this.#raw.release();
    else if (status === TOUCHED) this.#flushAndRelease();
  }

  [Symbol.dispose](): void {
    this.unlock();
  }

  // The rest is for Condvar, which may come from another copy of the library.

  /** The lock, which must be held. */
  [HELD_LOCK](): RawMutex {
    if (this.#status === RELEASED) throw released();
    if (this.#status === SUSPENDED) throw new TypeError('this guard is in a Condvar wait: await that first');
    return this.#raw;
  }

  /** Gives the lock up until `resume`, which needs the result. If the value cannot be stored, throws with the guard released. */
  suspend(): Suspension {
    const reopen = this.#cell.reserve?.();
    this.unlock();
    this.#status = SUSPENDED;
    return reopen;
  }

  /** Takes over the lock, which the caller has locked again. Returns whether it was poisoned in the meantime. */
  resume(reopen: Suspension): boolean {
    if (this.#status === RELEASED) {
      this.#raw.release();
      throw released();
    }
    reopen?.();
    this.#status = reopen === undefined ? HELD : TOUCHED;
    const before = this.#poisoned;
    this.#poisoned = this.#raw.isPoisoned;
    return this.#poisoned && !before;
  }

  #touch(): Cell<T> {
    if (this.#status === HELD) this.#status = TOUCHED;
    else if (this.#status !== TOUCHED) this[HELD_LOCK]();
    return this.#cell;
  }

  #flushAndRelease(): void {
    try {
      this.#cell.flush();
    } finally {
      this.#raw.release();
    }
  }
}
