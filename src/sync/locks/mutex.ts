import { InPlaceState } from '../state/in-place.js';
import { planState } from '../state/plan.js';
import type { Cell, Encoded, State } from '../state/state.js';
import { checkFunction } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions } from '../support/arguments/options.js';
import { warnIfAsync } from '../support/arguments/thenables.js';
import { forward, LOCK, readWait, SYNC_LOCK, TRY_LOCK } from '../support/arguments/wait-options.js';
import { allocate } from '../support/memory/atomics.js';
import {
  type LockOptions,
  releaseAfter,
  runHoldingAsync,
  type SyncLockOptions,
  type TryLockOptions,
} from '../support/releasing/guard.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, placeRegion, type Region } from '../threads/region.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';
import { Guard, type MutexGuard } from './mutex-guard.js';
import { RawMutex } from './raw-mutex.js';

const LOCK_WORD = 0;
const QUEUE = 1;
const BYTES = 64;

/** What one thread can do with a {@link Mutex}. */
class MutexHandle<T> {
  readonly #raw: RawMutex;
  readonly #cell: Cell<T>;

  /** @internal */
  constructor(region: Region, cell: Cell<T>) {
    this.#raw = new RawMutex(region, LOCK_WORD, QUEUE);
    this.#cell = cell;
    publish(this, region, {
      held: () => this.#raw.held(),
      waiting: () => this.#raw.queue.waiting(),
      counts: () => ({ isPoisoned: this.isPoisoned }),
    });
  }

  /**
   * Waits for the lock without blocking the thread, and resolves to a guard. Release it with `guard.unlock()` or
   * `using`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the lock.
   */
  lock(options?: LockOptions): Promise<MutexGuard<T>> {
    try {
      const { timeout, signal, ignorePoison, entry } = readWait(options, 'Mutex.lock', LOCK, this.lock);
      const { queue } = this.#raw;
      if (!hasLocalWaiters(queue) && this.#raw.takeFast())
        return Promise.resolve(new Guard(this.#raw, this.#cell, false));
      return waitQueued(queue, this.#waiter(ignorePoison), 'Mutex.lock', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Blocks the thread until it has the lock, and returns a guard. Release it with `guard.unlock()` or `using`.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the lock. Without a timeout,
   * throws `DeadlockError` if this thread already holds the lock, or if blocked threads wait for each other in a cycle.
   */
  lockSync(options?: Blocking<SyncLockOptions>): MutexGuard<T> {
    if (options === undefined && this.#raw.takeFast()) return new Guard(this.#raw, this.#cell, false);
    return this.#lockSlowly(options);
  }

  /**
   * Takes the lock and returns a guard, or returns `undefined` if it would have to wait. Release it with
   * `guard.unlock()` or `using`. Throws `PoisonedError` if a thread died holding the lock.
   */
  tryLock(options?: TryLockOptions): MutexGuard<T> | undefined {
    const { ignorePoison } = readWait(options, 'Mutex.tryLock', TRY_LOCK);
    const raw = this.#raw;
    if (raw.takeFast()) return new Guard(raw, this.#cell, false);
    return raw.take(ignorePoison, undefined) ? new Guard(raw, this.#cell, ignorePoison && raw.isPoisoned) : undefined;
  }

  /**
   * Waits for the lock, awaits `fn(guard)`, and unlocks even if `fn` throws. Resolves to the result of `fn`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `PoisonedError` if a
   * thread died holding the lock. The timeout and the signal limit only the wait, not `fn`.
   */
  async withLock<R>(fn: (guard: MutexGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.lock(options && forward(options, 'Mutex.withLock', this.withLock)), fn);
  }

  /**
   * Blocks the thread until it has the lock, calls `fn(guard)`, and unlocks even if `fn` throws. Returns the result of
   * `fn`. It does not await `fn`, so use `withLock` for an async function.
   *
   * Throws `TimeoutError` after `timeout` ms, and `PoisonedError` if a thread died holding the lock. Without a timeout,
   * throws `DeadlockError` if this thread already holds the lock, or if blocked threads wait for each other in a cycle.
   */
  withLockSync<R>(fn: (guard: MutexGuard<T>) => R, options?: Blocking<SyncLockOptions>): R {
    checkFunction('fn', fn);
    // `runHolding`, spelled out so that V8 can inline the whole section and do without the guard.
    const guard = this.lockSync(options && forward(options, 'Mutex.withLockSync', this.withLockSync));
    let result: R;
    try {
      result = fn(guard);
    } catch (error) {
      throw releaseAfter(guard, error);
    }
    guard.unlock();
    if (result !== undefined) warnIfAsync(result, 'Mutex.withLockSync');
    return result;
  }

  /** Whether any thread holds the lock at this moment. To take the lock only if it is free, use `tryLock()`. */
  get isLocked(): boolean {
    return this.#raw.isLocked;
  }

  /**
   * Whether a thread died holding the lock, and nobody has called `clearPoison()` since. While this is true, locking
   * fails with `PoisonedError` unless you pass `{ ignorePoison: true }`.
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

  #lockSlowly(options: SyncLockOptions | undefined): MutexGuard<T> {
    const { timeout, signal, ignorePoison, entry } = readWait(options, 'Mutex.lockSync', SYNC_LOCK, this.lockSync);
    const raw = this.#raw;
    if ((options !== undefined && raw.takeFast()) || raw.takeSoon()) return new Guard(raw, this.#cell, false);
    return waitBlocking(
      raw.queue,
      this.#waiter(ignorePoison),
      'Mutex.lockSync',
      timeout,
      signal,
      entry ?? this.lockSync,
    );
  }

  #waiter(ignorePoison: boolean): Waiter<MutexGuard<T>> {
    const raw = this.#raw;
    return new Waiter(COMPETES, (waiter) =>
      raw.take(ignorePoison, waiter) ? new Guard(raw, this.#cell, ignorePoison && raw.isPoisoned) : PENDING,
    );
  }
}

/**
 * A lock that works across threads, together with the shared value that it protects.
 *
 * ```ts
 * const totals = new Mutex({ files: 0 });
 * await totals.withLock(({ value }) => { value.files++; });
 * ```
 *
 * To share it, pass it to a pool's job, or send it to a worker and call `attach` there. It is not re-entrant, so a task
 * must not wait for a lock that it holds. No waiter starves, and the async requests of one thread are served in order.
 *
 * If a thread dies holding the lock, the lock is freed but poisoned: locking fails with `PoisonedError` until somebody
 * calls `clearPoison()`.
 */
export class Mutex<T = undefined> extends MutexHandle<T> {
  /** How many bytes to set aside in your own buffer for {@link Mutex.at}: 64. */
  static readonly byteLength: number = BYTES;

  /**
   * `initial` is the first value, and fixes the value's type. It can be a number, a boolean, a bigint, a typed array,
   * or nested plain objects of those. Wrap anything else, such as a value with strings or arrays, in `encoded(value)`,
   * or the constructor throws a `TypeError`. Leave it out for a lock without a value.
   */
  constructor(initial?: Encoded<T> | T, options?: PrimitiveOptions) {
    const { layout, state, value } = planState<T>(initial);
    // A value in place fills its memory, and some APIs would refuse its typed arrays on a growable buffer.
    const bytes = BYTES + state.cellBytes;
    const region = createRegion('Mutex', bytes, layout, options, allocate(bytes, !(state instanceof InPlaceState)));
    super(region, state.cell(region.descriptor.buffer, BYTES, { value }));
  }

  /**
   * Returns a mutex that lives in your own shared memory, and has no value. Each thread calls `at` with the same buffer
   * and offset. It takes `Mutex.byteLength` bytes from `byteOffset`, which must be a multiple of 4 and is 0 by default.
   * Bytes that are all zero are an unlocked mutex.
   *
   * ```ts
   * const mutex = Mutex.at(new SharedArrayBuffer(Mutex.byteLength));
   * ```
   */
  static at(buffer: SharedArrayBuffer, byteOffset = 0, options?: PrimitiveOptions): Mutex {
    const { layout, state } = planState<undefined>(undefined);
    return openMutex(placeRegion('Mutex', BYTES, layout, buffer, byteOffset, options), state);
  }
}

export function openMutex<T>(region: Region, state: State<T>): Mutex<T> {
  // A lock in the user's memory has no data, and may stand where data could not.
  const cell = state.cell(region.descriptor.buffer, state.cellBytes === 0 ? 0 : BYTES);
  return handleOf(Mutex<T>, MutexHandle<T>, region, cell);
}
