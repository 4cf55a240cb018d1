import { LEDGER_WORDS } from './core/ledger.js';
import { RawRwLock } from './core/raw-rw-lock.js';
import { Contender, TURNSTILE_WORDS } from './core/turnstile.js';
import { hasQueue, waitBlocking, waitQueued } from './core/wait.js';
import { PENDING } from './core/waiter.js';
import type { Cell, Encoded } from './data/state.js';
import { openLock } from './data/stateful-region.js';
import {
  checkIgnorePoison,
  type LockOptions,
  runHolding,
  runHoldingAsync,
  type SyncLockOptions,
  type TryLockOptions,
} from './guard.js';
import { publish } from './primitive.js';
import { type ReadGuard, Reading, type WriteGuard, Writing } from './rw-lock-guards.js';
import { checkFunction, checkSyncWait, checkWait } from './support/checks.js';

type GuardClass<T, G> = new (raw: RawRwLock, cell: Cell<T>, poisoned: boolean) => G;

/**
 * A lock for many readers or one writer, with the value that it protects.
 *
 * ```ts
 * const config = new RwLock({ level: 1 });
 * const level = await config.withRead(({ value }) => value.level);
 * ```
 *
 * A reader or writer that has waited a millisecond holds back newer ones, so neither kind starves. A dead thread's
 * read locks come back; its write lock is freed and poisoned, as a `Mutex` is. A read lock cannot be upgraded.
 */
export class RwLock<T = undefined> {
  readonly #raw: RawRwLock;
  readonly #cell: Cell<T>;

  /** `initial` fixes the value's type, as for a `Mutex`. */
  constructor(initial?: Encoded<T> | T) {
    const { region, cell } = openLock<T>('RwLock', (LEDGER_WORDS + TURNSTILE_WORDS) * 4, initial);
    this.#raw = new RawRwLock(region);
    this.#cell = cell;
    publish(this, region);
  }

  /** Waits for a read lock without blocking the thread. */
  read(options?: LockOptions): Promise<ReadGuard<T>> {
    return this.#lock(Reading<T>, 'RwLock.read', options);
  }

  /** Blocks the thread until it has a read lock. */
  readSync(options?: SyncLockOptions): ReadGuard<T> {
    if (options === undefined && this.#raw.readFast()) return new Reading(this.#raw, this.#cell, false);
    return this.#lockSync(Reading<T>, 'RwLock.readSync', options);
  }

  /** Takes a read lock if that needs no waiting. */
  tryRead(options?: TryLockOptions): ReadGuard<T> | undefined {
    return this.#take(Reading<T>, checkIgnorePoison(options), false, undefined);
  }

  /** Runs `fn` with a read lock held, until its promise settles if it returns one. */
  async withRead<R>(fn: (guard: ReadGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.read(options), fn);
  }

  /** Blocks for a read lock, and holds it until `fn` returns. */
  withReadSync<R>(fn: (guard: ReadGuard<T>) => R, options?: SyncLockOptions): R {
    checkFunction('fn', fn);
    return runHolding(this.readSync(options), fn);
  }

  /** Waits for the write lock without blocking the thread. */
  write(options?: LockOptions): Promise<WriteGuard<T>> {
    return this.#lock(Writing<T>, 'RwLock.write', options);
  }

  /** Blocks the thread until it has the write lock. */
  writeSync(options?: SyncLockOptions): WriteGuard<T> {
    return this.#lockSync(Writing<T>, 'RwLock.writeSync', options);
  }

  /** Takes the write lock if that needs no waiting. */
  tryWrite(options?: TryLockOptions): WriteGuard<T> | undefined {
    return this.#take(Writing<T>, checkIgnorePoison(options), false, undefined);
  }

  /** Runs `fn` with the write lock held, until its promise settles if it returns one. */
  async withWrite<R>(fn: (guard: WriteGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.write(options), fn);
  }

  /** Blocks for the write lock, and holds it until `fn` returns. */
  withWriteSync<R>(fn: (guard: WriteGuard<T>) => R, options?: SyncLockOptions): R {
    checkFunction('fn', fn);
    return runHolding(this.writeSync(options), fn);
  }

  /** Whether a thread died holding the write lock, and nobody has called `clearPoison()` since. */
  get isPoisoned(): boolean {
    return this.#raw.isPoisoned;
  }

  /** Declares the value sound again. */
  clearPoison(): void {
    this.#raw.clearPoison();
  }

  #lock<G>(Guard: GuardClass<T, G>, operation: string, options: LockOptions | undefined): Promise<G> {
    try {
      const timeout = checkWait(options);
      const ignorePoison = checkIgnorePoison(options);
      const { spot } = this.#raw.turnstile;
      const guard = hasQueue(spot) ? undefined : this.#take(Guard, ignorePoison, false, undefined);
      if (guard !== undefined) return Promise.resolve(guard);
      return waitQueued(spot, this.#contender(Guard, ignorePoison, false), operation, timeout, options?.signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #lockSync<G>(Guard: GuardClass<T, G>, operation: string, options: SyncLockOptions | undefined): G {
    const timeout = checkSyncWait(options);
    const ignorePoison = checkIgnorePoison(options);
    return (
      this.#take(Guard, ignorePoison, true, undefined) ??
      waitBlocking(this.#raw.turnstile.spot, this.#contender(Guard, ignorePoison, true), operation, timeout)
    );
  }

  #take<G>(
    Guard: GuardClass<T, G>,
    ignorePoison: boolean,
    blocks: boolean,
    contender: Contender<unknown> | undefined,
  ): G | undefined {
    const raw = this.#raw;
    const taken = raw.take((Guard as unknown) === Writing, ignorePoison, blocks, contender);
    return taken ? new Guard(raw, this.#cell, raw.wasPoisoned) : undefined;
  }

  #contender<G>(Guard: GuardClass<T, G>, ignorePoison: boolean, blocks: boolean): Contender<G> {
    return new Contender(this.#raw.turnstile, (self) => this.#take(Guard, ignorePoison, blocks, self) ?? PENDING);
  }
}
