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

  /** Waits for the lock without blocking the thread. */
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

  /** Blocks the thread until it has the lock. Without a timeout, throws `DeadlockError` if that can never be. */
  lockSync(options?: Blocking<SyncLockOptions>): MutexGuard<T> {
    if (options === undefined && this.#raw.takeFast()) return new Guard(this.#raw, this.#cell, false);
    return this.#lockSlowly(options);
  }

  /** Takes the lock if that needs no waiting. */
  tryLock(options?: TryLockOptions): MutexGuard<T> | undefined {
    const { ignorePoison } = readWait(options, 'Mutex.tryLock', TRY_LOCK);
    const raw = this.#raw;
    if (raw.takeFast()) return new Guard(raw, this.#cell, false);
    return raw.take(ignorePoison, undefined) ? new Guard(raw, this.#cell, ignorePoison && raw.isPoisoned) : undefined;
  }

  /** Runs `fn` with the lock held, until its promise settles if it returns one. */
  async withLock<R>(fn: (guard: MutexGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.lock(options && forward(options, 'Mutex.withLock', this.withLock)), fn);
  }

  /** Blocks for the lock, and holds it until `fn` returns. */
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

  /** Whether a live thread holds the lock right now. */
  get isLocked(): boolean {
    return this.#raw.isLocked;
  }

  /** Whether a thread died holding the lock, and nobody has called `clearPoison()` since. */
  get isPoisoned(): boolean {
    return this.#raw.isPoisoned;
  }

  /** Declares the value sound again. */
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
 * A lock across threads, with the value that it protects.
 *
 * ```ts
 * const totals = new Mutex({ files: 0 });
 * await totals.withLock(({ value }) => { value.files++; });
 * ```
 *
 * Newcomers may barge until somebody has waited a millisecond; then the oldest waiter goes next. One thread's async
 * waiters go in order. If a thread dies holding the lock, it is freed and poisoned: locking throws `PoisonedError`
 * until `clearPoison()`. A wait that times out or is aborted has taken nothing. It is not re-entrant.
 */
export class Mutex<T = undefined> extends MutexHandle<T> {
  /** The bytes that {@link Mutex.at} takes. */
  static readonly byteLength: number = BYTES;

  /** `initial` fixes the value's type: numbers, booleans, bigints, typed arrays and plain objects of those, or `encoded(...)`. */
  constructor(initial?: Encoded<T> | T, options?: PrimitiveOptions) {
    const { layout, state, value } = planState<T>(initial);
    // A value in place fills its memory, and some APIs would refuse its typed arrays on a growable buffer.
    const bytes = BYTES + state.cellBytes;
    const region = createRegion('Mutex', bytes, layout, options, allocate(bytes, !(state instanceof InPlaceState)));
    super(region, state.cell(region.descriptor.buffer, BYTES, { value }));
  }

  /** A handle to the mutex at `byteOffset`, a multiple of 4, in your own memory. Zeroed bytes are an unlocked one. */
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
