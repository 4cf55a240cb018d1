import type { Cell } from '../state/state.js';
import { released } from '../support/releasing/guard.js';
import type { RawRwLock } from './raw-rw-lock.js';

/** A read lock on an {@link RwLock}. It lets you read the value until you release it with `unlock()` or `using`. */
export interface ReadGuard<T> extends Disposable {
  /** The shared value, which you must not change. Throws a `TypeError` once the guard is released. */
  readonly value: Readonly<T>;
  /**
   * Whether the lock was poisoned when this guard took it, in which case the value may be half written. Locking gives
   * such a guard only with `{ ignorePoison: true }`.
   */
  readonly poisoned: boolean;
  /**
   * Releases the read lock. A second call does nothing. Throws a `TypeError` if you changed an `encoded` value, since
   * that change is not stored.
   */
  unlock(): void;
}

/**
 * The write lock on an {@link RwLock}. It lets you change the value until you release it with `unlock()` or `using`.
 */
export interface WriteGuard<T> extends Disposable {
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
  /**
   * Gives up the write lock and returns a read guard, without letting another writer in between. This guard is then
   * released, and you must release the returned one.
   */
  downgrade(): ReadGuard<T>;
}

export class Reading<T> implements ReadGuard<T> {
  readonly poisoned: boolean;
  #raw: RawRwLock | undefined;
  readonly #cell: Cell<T>;
  #view: { value: T } | undefined;

  constructor(raw: RawRwLock, cell: Cell<T>, poisoned: boolean) {
    this.poisoned = poisoned;
    this.#raw = raw;
    this.#cell = cell;
  }

  get value(): Readonly<T> {
    if (this.#raw === undefined) throw released();
    this.#view ??= { value: this.#cell.view() };
    return this.#view.value;
  }

  // Without a setter, sloppy-mode code would assign in silence.
  set value(_: Readonly<T>) {
    throw new TypeError('value cannot be written under a read lock');
  }

  unlock(): void {
    const raw = this.#raw;
    if (raw === undefined) return;
    this.#raw = undefined;
    try {
      if (this.#view !== undefined) this.#cell.checkView(this.#view.value);
    } finally {
      raw.releaseRead();
    }
  }

  [Symbol.dispose](): void {
    this.unlock();
  }
}

export class Writing<T> implements WriteGuard<T> {
  readonly poisoned: boolean;
  #raw: RawRwLock | undefined;
  readonly #cell: Cell<T>;

  constructor(raw: RawRwLock, cell: Cell<T>, poisoned: boolean) {
    this.poisoned = poisoned;
    this.#raw = raw;
    this.#cell = cell;
  }

  get value(): T {
    this.#held();
    return this.#cell.get();
  }

  set value(value: T) {
    this.#held();
    this.#cell.set(value);
  }

  unlock(): void {
    if (this.#raw !== undefined) this.#end(this.#raw, 0);
  }

  downgrade(): ReadGuard<T> {
    const raw = this.#held();
    this.#end(raw, 1);
    return new Reading(raw, this.#cell, this.poisoned);
  }

  [Symbol.dispose](): void {
    this.unlock();
  }

  #held(): RawRwLock {
    if (this.#raw === undefined) throw released();
    return this.#raw;
  }

  #end(raw: RawRwLock, readers: number): void {
    this.#raw = undefined;
    try {
      this.#cell.flush();
    } catch (error) {
      // The caller gets no read guard, so it must keep no read lock.
      raw.releaseWrite(0);
      throw error;
    }
    raw.releaseWrite(readers);
  }
}
