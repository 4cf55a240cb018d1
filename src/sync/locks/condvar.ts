import { checkFunction, wrongType } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { checkNotAsync } from '../support/arguments/thenables.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { callSite, type Entry } from '../support/errors/call-site.js';
import { suppressing, TimeoutError } from '../support/errors/errors.js';
import { now } from '../support/time/clock.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, placeRegion, type Region } from '../threads/region.js';
import { cannotBlock, mayBlock } from '../waiting/may-block.js';
import { timedOut } from '../waiting/timed-out.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { WaitLimit } from '../waiting/wait-limit.js';
import { type Guard, HELD_LOCK, type MutexGuard, type Suspension } from './mutex-guard.js';
import { notificationWaiter, RawCondvar } from './raw-condvar.js';
import { poisoned } from './raw-mutex.js';

const BYTES = 32;

function checkGuard<T>(guard: MutexGuard<T>): Guard<T> {
  const own = guard as Guard<T>;
  if (typeof own?.[HELD_LOCK] !== 'function') throw wrongType('guard', 'the guard of a locked Mutex', guard);
  own[HELD_LOCK]();
  return own;
}

/** How one round of waiting ended: whether it took a notification, or the timeout or abort that stopped it. */
type Outcome = boolean | { error: unknown };

/** What one thread can do with a {@link Condvar}. */
class CondvarHandle {
  readonly #raw: RawCondvar;

  /** @internal */
  constructor(region: Region) {
    this.#raw = new RawCondvar(region);
    publish(this, region, { waiting: () => this.#raw.queue.waiting() });
  }

  /**
   * Releases the guard's lock, waits for a notification without blocking the thread, and takes the lock back. It can
   * also return after a notification that was meant for another waiter, so prefer `waitWhile`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort. You hold the lock again in
   * both cases.
   */
  async wait<T>(guard: MutexGuard<T>, options?: WaitOptions): Promise<void> {
    const own = checkGuard(guard);
    const { timeout, signal, entry } = readWait(options, 'Condvar.wait', WAIT, this.wait);
    const outcome = await this.#round(own, false, 'Condvar.wait', timeout, signal, entry);
    if (typeof outcome === 'object') throw outcome.error;
  }

  /**
   * Releases the guard's lock, blocks the thread until a notification, and takes the lock back. It can also return
   * after a notification that was meant for another waiter, so prefer `waitWhileSync`.
   *
   * Throws `TimeoutError` after `timeout` ms, with the lock held again.
   */
  waitSync<T>(guard: MutexGuard<T>, options?: Blocking<SyncWaitOptions>): void {
    const own = checkGuard(guard);
    const { timeout, signal, entry } = readWait(options, 'Condvar.waitSync', SYNC_WAIT, this.waitSync);
    const outcome = this.#roundSync(own, false, 'Condvar.waitSync', timeout, signal, entry);
    if (typeof outcome === 'object') throw outcome.error;
  }

  /**
   * Waits, without blocking the thread, as long as `predicate(guard.value)` is true. The lock is released during the
   * wait, and is held for each test of the predicate and when the wait ends. The predicate must not be async.
   *
   * Rejects with `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort. You hold the lock again in
   * both cases.
   */
  async waitWhile<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: WaitOptions): Promise<void> {
    const own = checkGuard(guard);
    checkFunction('predicate', predicate);
    const wait = readWait(options, 'Condvar.waitWhile', WAIT, this.waitWhile);
    const limit = new WaitLimit('Condvar.waitWhile', wait, () => this.#raw.queue.subject());
    try {
      let outcome: Outcome = false;
      while (this.#test(own, predicate, outcome)) {
        if (typeof outcome === 'object') throw outcome.error;
        outcome = await this.#round(own, true, 'Condvar.waitWhile', Infinity, limit.nextWait());
      }
    } finally {
      limit.end();
    }
  }

  /**
   * Blocks the thread as long as `predicate(guard.value)` is true. The lock is released during the wait, and is held
   * for each test of the predicate and when the wait ends.
   *
   * Throws `TimeoutError` after `timeout` ms, with the lock held again.
   */
  waitWhileSync<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: Blocking<SyncWaitOptions>): void {
    const own = checkGuard(guard);
    checkFunction('predicate', predicate);
    const { timeout, signal, entry } = readWait(options, 'Condvar.waitWhileSync', SYNC_WAIT, this.waitWhileSync);
    const deadline = timeout === Infinity ? timeout : now() + timeout;
    let outcome: Outcome = false;
    while (this.#test(own, predicate, outcome)) {
      const left = timeLeft(deadline, outcome);
      if (left <= 0) throw timedOut('Condvar.waitWhileSync', timeout, this.#raw.queue.subject(), callSite(entry));
      outcome = this.#roundSync(own, true, 'Condvar.waitWhileSync', left, signal, entry);
    }
  }

  /** Wakes one waiter, usually the oldest. If nobody is waiting, the call has no effect. */
  notifyOne(): void {
    this.#raw.notify(false);
  }

  /** Wakes every waiter, on all threads. Call it after you have changed the value of the mutex. */
  notifyAll(): void {
    this.#raw.notify(true);
  }

  #test<T>(guard: Guard<T>, predicate: (value: T) => unknown, last: Outcome): unknown {
    try {
      return checkNotAsync(predicate(guard.value), 'predicate', 'waitWhile');
    } catch (error) {
      this.#passOn(last);
      throw error;
    }
  }

  async #round<T>(
    guard: Guard<T>,
    retests: boolean,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    entry?: Entry,
  ): Promise<Outcome> {
    const lock = guard[HELD_LOCK]();
    const waiter = notificationWaiter(this.#raw, lock, retests, guard.poisoned);
    const suspension = guard.suspend();
    let outcome: Outcome;
    try {
      outcome = await waitQueued(this.#raw.queue, waiter, operation, timeout, signal, entry);
    } catch (error) {
      outcome = { error };
    }
    await lock.lock(operation, Infinity, undefined);
    return this.#resume(guard, suspension, outcome);
  }

  #roundSync<T>(
    guard: Guard<T>,
    retests: boolean,
    operation: string,
    timeout: number,
    signal: AbortSignal | undefined,
    entry: Entry | undefined,
  ): Outcome {
    // Asked before the lock is given up, since such a thread could not block to take it back either.
    if (!mayBlock(this.#raw.queue))
      throw timeout === 0 ? timedOut(operation, 0, this.#raw.queue.subject(), callSite(entry)) : cannotBlock(operation);
    const lock = guard[HELD_LOCK]();
    const waiter = notificationWaiter(this.#raw, lock, retests, guard.poisoned);
    const suspension = guard.suspend();
    let outcome: Outcome;
    try {
      outcome = waitBlocking(this.#raw.queue, waiter, operation, timeout, signal, entry);
    } catch (error) {
      outcome = { error };
    }
    try {
      lock.lockSync(operation, Infinity);
    } catch (deadlock) {
      guard.unlock();
      throw this.#failAfter(outcome, deadlock);
    }
    return this.#resume(guard, suspension, outcome);
  }

  #resume<T>(guard: Guard<T>, suspension: Suspension, outcome: Outcome): Outcome {
    try {
      if (guard.resume(suspension)) throw poisoned('Mutex');
      return outcome;
    } catch (error) {
      throw this.#failAfter(outcome, error);
    }
  }

  /** A wait that fails after it took a notification owes it to the next waiter. */
  #passOn(outcome: Outcome): void {
    if (outcome === true) this.notifyOne();
  }

  /** Returns what to throw when taking the lock back has failed with `error`. */
  #failAfter(outcome: Outcome, error: unknown): unknown {
    this.#passOn(outcome);
    return typeof outcome === 'object' ? suppressing(error, outcome.error) : error;
  }
}

/**
 * A condition variable, which lets threads wait until the value of a {@link Mutex} meets a condition.
 *
 * ```ts
 * const changed = new Condvar();
 * using guard = await jobs.lock();
 * await changed.waitWhile(guard, (value) => value.left > 0);
 * // The code that changes the value calls changed.notifyAll().
 * ```
 *
 * A wait releases the lock and takes it back before it ends, so you keep using the same guard. Taking the lock back has
 * no time limit. If another holder died during the wait, the wait fails with `PoisonedError`, with the lock held.
 */
export class Condvar extends CondvarHandle {
  /** How many bytes to set aside in your own buffer for {@link Condvar.at}: 32. */
  static readonly byteLength: number = BYTES;

  constructor(options?: PrimitiveOptions) {
    super(createRegion('Condvar', BYTES, undefined, options));
  }

  /**
   * Returns a condition variable that lives in your own shared memory. Each thread calls `at` with the same buffer and
   * offset. It takes `Condvar.byteLength` bytes from `byteOffset`, which must be a multiple of 4 and is 0 by default.
   * Bytes that are all zero are ready to use.
   *
   * ```ts
   * const changed = Condvar.at(new SharedArrayBuffer(Condvar.byteLength));
   * ```
   */
  static at(buffer: SharedArrayBuffer, byteOffset = 0, options?: PrimitiveOptions): Condvar {
    const region = placeRegion('Condvar', BYTES, undefined, buffer, byteOffset, options);
    // A thread without our table may come at any time, and its first step may be a notification.
    new RawCondvar(region).queue.admitForeign();
    return openCondvar(region);
  }
}

export function openCondvar(region: Region): Condvar {
  return handleOf(Condvar, CondvarHandle, region);
}

/** The ms left for another round of `waitWhileSync`. Throws what ended the last one, unless that was the time. */
function timeLeft(deadline: number, last: Outcome): number {
  if (typeof last === 'object' && !(last.error instanceof TimeoutError)) throw last.error;
  if (typeof last === 'object') return 0;
  return deadline === Infinity ? deadline : deadline - now();
}
