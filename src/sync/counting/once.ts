import { RawMutex } from '../locks/raw-mutex.js';
import { checkFunction } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { isThenable } from '../support/arguments/thenables.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { callSite } from '../support/errors/call-site.js';
import { load, store } from '../support/memory/atomics.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { noteTrace } from '../threads/trace.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { type Attempt, COMPETES, PENDING, Waiter } from '../waiting/waiter.js';

/** Set for good by the caller whose function has finished, before it releases the lock. */
const DONE = 0;
/** Held while a function runs. Its poison is ignored: after a death the next caller simply runs its own. */
const LOCK = 1;
const QUEUE = 2;

/** What one thread can do with a {@link Once}. */
class OnceHandle {
  readonly #region: Region;
  readonly #words: Int32Array;
  readonly #lock: RawMutex;
  #knownDone = false;

  /** @internal */
  constructor(region: Region) {
    this.#words = region.words;
    this.#lock = new RawMutex(region, LOCK, QUEUE);
    this.#region = region;
    publish(this, region, {
      held: () => this.#lock.held(),
      waiting: () => this.#lock.queue.waiting(),
      counts: () => ({ isDone: this.isDone }),
    });
  }

  /** Whether some caller's function, on any thread, has finished without an error. */
  get isDone(): boolean {
    if (this.#knownDone) return true;
    this.#knownDone = load(this.#words, DONE) !== 0;
    return this.#knownDone;
  }

  /**
   * Runs and awaits `fn`, unless some caller's function has already finished. If another caller's function is running,
   * waits for it without blocking the thread. The result of `fn` is not passed on.
   *
   * Rejects with the error of `fn`, after which the next caller runs its own function. `timeout` and `signal` limit
   * only the wait for another caller's function.
   */
  async call(fn: () => unknown, options?: WaitOptions): Promise<void> {
    checkFunction('fn', fn);
    const { timeout, signal, entry } = readWait(options, 'Once.call', WAIT, this.call);
    if (this.isDone) return;
    const site = this.#region.descriptor.trace ? callSite(this.call) : undefined;
    const { queue } = this.#lock;
    let mustRun = hasLocalWaiters(queue) ? PENDING : this.#attempt(undefined);
    if (mustRun === PENDING) mustRun = await waitQueued(queue, this.#waiter(), 'Once.call', timeout, signal, entry);
    if (!mustRun) return;
    const forget = site && noteTrace(this.#region, { site });
    try {
      await fn();
      this.#finish();
    } finally {
      forget?.();
      this.#lock.release();
    }
  }

  /**
   * Runs `fn`, unless some caller's function has already finished. If another caller's function is running, blocks the
   * thread until it ends, or throws `TimeoutError` after `timeout` ms.
   *
   * Throws the error of `fn`, after which the next caller runs its own function. Throws a `TypeError` if `fn` returns a
   * promise, so use `call` for an async function.
   */
  callSync(fn: () => unknown, options?: Blocking<SyncWaitOptions>): void {
    checkFunction('fn', fn);
    if (options !== undefined || !this.isDone) this.#runSync(fn, options);
  }

  #runSync(fn: () => unknown, options: SyncWaitOptions | undefined): void {
    const { timeout, signal, entry } = readWait(options, 'Once.callSync', SYNC_WAIT, this.callSync);
    if (this.isDone || !waitBlocking(this.#lock.queue, this.#waiter(), 'Once.callSync', timeout, signal, entry)) return;
    const forget = this.#region.descriptor.trace
      ? noteTrace(this.#region, { site: callSite(this.callSync) })
      : undefined;
    try {
      if (isThenable(fn())) {
        throw new TypeError('fn returned a promise, which callSync() cannot wait for: use await call(fn)');
      }
      this.#finish();
    } finally {
      forget?.();
      this.#lock.release();
    }
  }

  #finish(): void {
    store(this.#words, DONE, 1);
    this.#lock.queue.wakeAll();
  }

  /** True with the lock held, or false if there is nothing left to run. */
  #attempt(waiter: Waiter | undefined): Attempt<boolean> {
    if (this.isDone) return false;
    if (!this.#lock.take(true, waiter)) return PENDING;
    if (!this.isDone) return true;
    this.#lock.release();
    return false;
  }

  #waiter(): Waiter<boolean> {
    return new Waiter(COMPETES, (waiter) => this.#attempt(waiter));
  }
}

/**
 * Runs an initialisation function a single time, however many threads and tasks ask for it.
 *
 * ```ts
 * const setup = new Once();
 * await setup.call(() => createTables());
 * ```
 *
 * A call returns only when some caller's function has finished. If that function throws, or its thread dies, the next
 * caller runs its own function. The function must not call the same `Once`.
 */
export class Once extends OnceHandle {
  // `call` keeps a function, which has a `name` too, from passing for options.
  constructor(options?: PrimitiveOptions & { call?: never }) {
    super(createRegion('Once', 64, undefined, options));
  }
}

export function openOnce(region: Region): Once {
  return handleOf(Once, OnceHandle, region);
}
