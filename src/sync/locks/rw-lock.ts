import { planState } from '../state/plan.js';
import type { Cell, Encoded, State } from '../state/state.js';
import { checkFunction } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions } from '../support/arguments/options.js';
import { forward, LOCK, readWait, SYNC_LOCK, TRY_LOCK } from '../support/arguments/wait-options.js';
import type { Entry } from '../support/errors/call-site.js';
import {
  type LockOptions,
  runHolding,
  runHoldingAsync,
  type SyncLockOptions,
  type TryLockOptions,
} from '../support/releasing/guard.js';
import { LEDGER_WORDS } from '../threads/ledger.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';
import { RawRwLock } from './raw-rw-lock.js';
import { type ReadGuard, Reading, type WriteGuard, Writing } from './rw-lock-guards.js';

/** The queue comes first, then the value, then the ledger. */
const VALUE_OFFSET = 64;

type GuardClass<T, G> = new (raw: RawRwLock, cell: Cell<T>, poisoned: boolean) => G;

/** What one thread can do with a {@link RwLock}. */
class RwLockHandle<T> {
  readonly #raw: RawRwLock;
  readonly #cell: Cell<T>;

  /** @internal */
  constructor(region: Region, cell: Cell<T>) {
    this.#raw = new RawRwLock(region);
    this.#cell = cell;
    publish(this, region, {
      held: () => this.#raw.held(),
      waiting: () => this.#raw.queue.waiting(),
      counts: () => this.#raw.counts(),
    });
  }

  /**
   * Waits for a read lock without blocking the thread, and resolves to a guard. Release it with `guard.unlock()` or
   * `using`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the write lock.
   */
  read(options?: LockOptions): Promise<ReadGuard<T>> {
    return this.#lock(Reading<T>, 'RwLock.read', options, this.read);
  }

  /**
   * Blocks the thread until it has a read lock, and returns a guard. Release it with `guard.unlock()` or `using`.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the write lock. Without a
   * timeout, throws `DeadlockError` if this thread holds the write lock.
   */
  readSync(options?: Blocking<SyncLockOptions>): ReadGuard<T> {
    if (options === undefined && this.#raw.readFast()) return new Reading(this.#raw, this.#cell, false);
    return this.#lockSync(Reading<T>, 'RwLock.readSync', options, this.readSync);
  }

  /**
   * Takes a read lock and returns a guard, or returns `undefined` if it would have to wait. Release it with
   * `guard.unlock()` or `using`. Throws `PoisonedError` if a thread died holding the write lock.
   */
  tryRead(options?: TryLockOptions): ReadGuard<T> | undefined {
    return this.#take(Reading<T>, readWait(options, 'RwLock.tryRead', TRY_LOCK).ignorePoison, false, undefined);
  }

  /**
   * Waits for a read lock, awaits `fn(guard)`, and unlocks even if `fn` throws. Resolves to the result of `fn`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the write lock. The timeout and the signal limit only the wait, not `fn`.
   */
  async withRead<R>(fn: (guard: ReadGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.read(options && forward(options, 'RwLock.withRead', this.withRead)), fn);
  }

  /**
   * Blocks the thread until it has a read lock, calls `fn(guard)`, and unlocks even if `fn` throws. Returns the result
   * of `fn`. It does not await `fn`, so use `withRead` for an async function.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the write lock. Without a
   * timeout, throws `DeadlockError` if this thread holds the write lock.
   */
  withReadSync<R>(fn: (guard: ReadGuard<T>) => R, options?: Blocking<SyncLockOptions>): R {
    checkFunction('fn', fn);
    const call = 'RwLock.withReadSync';
    return runHolding(this.readSync(options && forward(options, call, this.withReadSync)), fn, call);
  }

  /**
   * Waits for the write lock without blocking the thread, and resolves to a guard. Release it with `guard.unlock()` or
   * `using`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the write lock.
   */
  write(options?: LockOptions): Promise<WriteGuard<T>> {
    return this.#lock(Writing<T>, 'RwLock.write', options, this.write);
  }

  /**
   * Blocks the thread until it has the write lock, and returns a guard. Release it with `guard.unlock()` or `using`.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the write lock. Without a
   * timeout, throws `DeadlockError` if this thread already holds a read lock or the write lock, or if blocked writers
   * wait for each other in a cycle.
   */
  writeSync(options?: Blocking<SyncLockOptions>): WriteGuard<T> {
    return this.#lockSync(Writing<T>, 'RwLock.writeSync', options, this.writeSync);
  }

  /**
   * Takes the write lock and returns a guard, or returns `undefined` if it would have to wait. Release it with
   * `guard.unlock()` or `using`. Throws `PoisonedError` if a thread died holding the write lock.
   */
  tryWrite(options?: TryLockOptions): WriteGuard<T> | undefined {
    return this.#take(Writing<T>, readWait(options, 'RwLock.tryWrite', TRY_LOCK).ignorePoison, false, undefined);
  }

  /**
   * Waits for the write lock, awaits `fn(guard)`, and unlocks even if `fn` throws. Resolves to the result of `fn`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the write lock. The timeout and the signal limit only the wait, not `fn`.
   */
  async withWrite<R>(fn: (guard: WriteGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.write(options && forward(options, 'RwLock.withWrite', this.withWrite)), fn);
  }

  /**
   * Blocks the thread until it has the write lock, calls `fn(guard)`, and unlocks even if `fn` throws. Returns the
   * result of `fn`. It does not await `fn`, so use `withWrite` for an async function.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the write lock. Without a
   * timeout, throws `DeadlockError` if this thread already holds a read lock or the write lock, or if blocked writers
   * wait for each other in a cycle.
   */
  withWriteSync<R>(fn: (guard: WriteGuard<T>) => R, options?: Blocking<SyncLockOptions>): R {
    checkFunction('fn', fn);
    const call = 'RwLock.withWriteSync';
    return runHolding(this.writeSync(options && forward(options, call, this.withWriteSync)), fn, call);
  }

  /**
   * Whether a thread died holding the write lock, and nobody has called `clearPoison()` since. While this is true,
   * locking fails with `PoisonedError` unless you pass `{ ignorePoison: true }`.
   */
  get isPoisoned(): boolean {
    return this.#raw.isPoisoned;
  }

  /**
   * Removes the poisoned mark, so that locking works again. First lock with `{ ignorePoison: true }` and repair the
   * value.
   */
  clearPoison(): void {
    this.#raw.clearPoison();
  }

  #lock<G>(Guard: GuardClass<T, G>, operation: string, options: LockOptions | undefined, from: Entry): Promise<G> {
    try {
      const { timeout, signal, ignorePoison, entry } = readWait(options, operation, LOCK, from);
      const { queue } = this.#raw;
      const guard = hasLocalWaiters(queue) ? undefined : this.#take(Guard, ignorePoison, false, undefined);
      if (guard !== undefined) return Promise.resolve(guard);
      return waitQueued(queue, this.#waiter(Guard, ignorePoison, false), operation, timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #lockSync<G>(Guard: GuardClass<T, G>, operation: string, options: SyncLockOptions | undefined, from: Entry): G {
    const { timeout, signal, ignorePoison, entry } = readWait(options, operation, SYNC_LOCK, from);
    return (
      this.#take(Guard, ignorePoison, true, undefined) ??
      waitBlocking(this.#raw.queue, this.#waiter(Guard, ignorePoison, true), operation, timeout, signal, entry)
    );
  }

  #take<G>(Guard: GuardClass<T, G>, ignorePoison: boolean, blocks: boolean, waiter: Waiter | undefined): G | undefined {
    const raw = this.#raw;
    const taken = raw.take((Guard as unknown) === Writing, ignorePoison, blocks, waiter);
    return taken ? new Guard(raw, this.#cell, raw.wasPoisoned) : undefined;
  }

  #waiter<G>(Guard: GuardClass<T, G>, ignorePoison: boolean, blocks: boolean): Waiter<G> {
    return new Waiter(COMPETES, (self) => this.#take(Guard, ignorePoison, blocks, self) ?? PENDING);
  }
}

/**
 * A reader-writer lock that works across threads, together with the shared value that it protects. It admits any number
 * of readers at once, or one writer.
 *
 * ```ts
 * const config = new RwLock({ level: 1 });
 * await config.withWrite(({ value }) => { value.level = 2; });
 * const level = await config.withRead(({ value }) => value.level);
 * ```
 *
 * Neither readers nor writers starve. A read lock cannot be upgraded, and a task that holds one must not await a
 * second, which could queue behind a writer. If a thread dies, its read locks are released, and its write lock is freed
 * but poisoned: locking fails with `PoisonedError` until somebody calls `clearPoison()`.
 */
export class RwLock<T = undefined> extends RwLockHandle<T> {
  /**
   * `initial` is the first value, and fixes the value's type. It can be a number, a boolean, a bigint, a typed array,
   * or nested plain objects of those. Wrap anything else, such as a value with strings or arrays, in `encoded(value)`,
   * or the constructor throws a `TypeError`. Leave it out for a lock without a value.
   */
  constructor(initial?: Encoded<T> | T, options?: PrimitiveOptions) {
    const { layout, state, value } = planState<T>(initial);
    const region = createRegion('RwLock', VALUE_OFFSET + state.cellBytes + LEDGER_WORDS * 4, layout, options);
    super(region, state.cell(region.descriptor.buffer, VALUE_OFFSET, { value }));
  }
}

export function openRwLock<T>(region: Region, state: State<T>): RwLock<T> {
  return handleOf(RwLock<T>, RwLockHandle<T>, region, state.cell(region.descriptor.buffer, VALUE_OFFSET));
}
