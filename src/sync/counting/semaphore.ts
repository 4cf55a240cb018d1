import { checkCount, checkFunction, MAX_COUNT } from '../support/arguments/checks.js';
import type {
  AcquireOptions,
  Blocking,
  PermitSource,
  PrimitiveOptions,
  SyncWaitOptions,
} from '../support/arguments/options.js';
import { ACQUIRE, forward, readWait, SYNC_ACQUIRE, TRY_ACQUIRE } from '../support/arguments/wait-options.js';
import { ClosedError } from '../support/errors/errors.js';
import { runHolding, runHoldingAsync } from '../support/releasing/guard.js';
import type { Ledger, Numbers } from '../threads/ledger.js';
import { createSlabRegion, slabLedger } from '../threads/ledger-slab.js';
import { handleOf, publish } from '../threads/primitive.js';
import type { Region } from '../threads/region.js';
import { ASIDE } from '../threads/waiter-records.js';
import { Queue } from '../waiting/queue.js';
import { mustYield } from '../waiting/turns.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';

// The ledger's numbers. A thread holds its permits.
const AVAILABLE = 0;
/** All permits, available or held. */
const TOTAL = 1;
const CLOSED = 2;

/** Options of `Semaphore.tryAcquire`. */
export interface TryAcquireOptions {
  /** How many permits to take at once. Default: 1. */
  weight?: number | undefined;
}

/** Options of a blocking request for permits. */
export interface SyncAcquireOptions extends TryAcquireOptions, SyncWaitOptions {}

/** Permits taken from a {@link Semaphore}. Give them back with `release()` or `using`. */
export interface Permit extends Disposable {
  /** Gives the permits back. Does nothing after a `release` or `forget`. */
  release(): void;
  /**
   * Uses the permits up instead of giving them back, which lowers the semaphore's total. Does nothing after a `release`
   * or `forget`.
   */
  forget(): void;
}

class HeldPermit implements Permit {
  readonly #ledger: Ledger;
  readonly #queue: Queue;
  #weight: number;

  constructor(ledger: Ledger, queue: Queue, weight: number) {
    this.#ledger = ledger;
    this.#queue = queue;
    this.#weight = weight;
  }

  release(): void {
    const weight = this.#weight;
    if (weight === 0) return;
    this.#weight = 0;
    if (this.#ledger.shift(weight, -weight) < 0) this.#end(weight, 0);
    this.#queue.wake();
  }

  forget(): void {
    const weight = this.#weight;
    if (weight === 0) return;
    this.#weight = 0;
    this.#end(0, weight);
    // A front that is now above the total must let those behind it pass.
    this.#queue.wake();
  }

  [Symbol.dispose](): void {
    this.release();
  }

  #end(returned: number, consumed: number): void {
    const weight = returned + consumed;
    const ledger = this.#ledger;
    do {
      ledger.read();
      // The permits went back already if this thread has reported its own exit.
      if (ledger.held < weight) return;
    } while (
      !ledger.commit(
        ledger.numbers[AVAILABLE] + returned,
        ledger.numbers[TOTAL] - consumed,
        ledger.numbers[CLOSED],
        ledger.held - weight,
      )
    );
  }
}

function giveBack(ledger: Ledger): boolean {
  return ledger.commit(ledger.numbers[AVAILABLE] + ledger.held, ledger.numbers[TOTAL], ledger.numbers[CLOSED], 0);
}

function isReady(numbers: Numbers): boolean {
  return numbers[AVAILABLE] > 0 || numbers[CLOSED] !== 0;
}

/** What one thread can do with a {@link Semaphore}. */
class SemaphoreHandle implements PermitSource {
  readonly #ledger: Ledger;
  readonly #queue: Queue;

  /** @internal */
  constructor(region: Region, initial?: number) {
    const ledger = slabLedger(region, giveBack, () => this.#queue.wake());
    this.#ledger = ledger;
    this.#queue = new Queue(region, 0, () => isReady(ledger.peek()));
    if (initial !== undefined) ledger.initialize(initial, initial);
    publish(this, region, {
      held: () => ledger.holdings(),
      waiting: () => this.#queue.waiting(),
      counts: () => ({
        available: this.available,
        total: ledger.numbers[TOTAL],
        isClosed: ledger.numbers[CLOSED] !== 0,
      }),
    });
  }

  /**
   * Waits for `weight` permits (1 by default) without blocking the thread, and resolves to a `Permit`. Give them back
   * with `permit.release()` or `using`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `ClosedError` if the
   * semaphore is closed.
   */
  acquire(options?: AcquireOptions): Promise<Permit> {
    try {
      const { timeout, signal, weight, entry } = readWait(options, 'Semaphore.acquire', ACQUIRE, this.acquire);
      const queue = this.#queue;
      const permit = hasLocalWaiters(queue) ? undefined : this.#tryTake(weight);
      if (permit !== undefined) return Promise.resolve(permit);
      return waitQueued(queue, this.#waiter(weight), 'Semaphore.acquire', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Blocks the thread until it has `weight` permits (1 by default), and returns a `Permit`. Give them back with
   * `permit.release()` or `using`.
   *
   * Throws `TimeoutError` after `timeout` ms, and `ClosedError` if the semaphore is closed.
   */
  acquireSync(options?: Blocking<SyncAcquireOptions>): Permit {
    if (options === undefined && this.#queue.isOpen && this.#ledger.shift(-1, 1) >= 0) {
      return new HeldPermit(this.#ledger, this.#queue, 1);
    }
    return this.#acquireSlowly(options);
  }

  /**
   * Takes `weight` permits (1 by default) and returns a `Permit`, or returns `undefined` if it would have to wait. Give
   * them back with `permit.release()` or `using`. Throws `ClosedError` if the semaphore is closed.
   */
  tryAcquire(options?: TryAcquireOptions): Permit | undefined {
    return this.#tryTake(readWait(options, 'Semaphore.tryAcquire', TRY_ACQUIRE).weight);
  }

  /**
   * Waits for `weight` permits (1 by default), awaits `fn(permit)`, and releases them even if `fn` throws. Resolves to
   * the result of `fn`.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with `ClosedError` if the
   * semaphore is closed. The timeout and the signal limit only the wait, not `fn`.
   */
  async withPermit<R>(fn: (permit: Permit) => R | PromiseLike<R>, options?: AcquireOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(
      this.acquire(options && forward(options, 'Semaphore.withPermit', this.withPermit)),
      fn,
    );
  }

  /**
   * Blocks the thread until it has `weight` permits (1 by default), calls `fn(permit)`, and releases them even if `fn`
   * throws. Returns the result of `fn`. It does not await `fn`, so use `withPermit` for an async function.
   *
   * Throws `TimeoutError` after `timeout` ms, and `ClosedError` if the semaphore is closed.
   */
  withPermitSync<R>(fn: (permit: Permit) => R, options?: Blocking<SyncAcquireOptions>): R {
    checkFunction('fn', fn);
    const call = 'Semaphore.withPermitSync';
    return runHolding(this.acquireSync(options && forward(options, call, this.withPermitSync)), fn, call);
  }

  /** How many permits are free at this moment, counting the holders on all threads. */
  get available(): number {
    this.#ledger.readRecovered();
    return this.#ledger.numbers[AVAILABLE];
  }

  /** @internal Lets a limiter set aside a task that no release could make room for. */
  get total(): number {
    this.#ledger.read();
    return this.#ledger.numbers[TOTAL];
  }

  /**
   * Raises the total number of permits by `n`, and wakes the requests that this makes room for. Throws a `RangeError`
   * if the total would exceed 2,147,483,647.
   */
  addPermits(n: number): void {
    checkCount('n', n, 0);
    const ledger = this.#ledger;
    do {
      ledger.read();
      if (n > MAX_COUNT - ledger.numbers[TOTAL]) {
        throw new RangeError(
          `n is ${n}, which would take the total of ${ledger.numbers[TOTAL]} permits past ${MAX_COUNT}`,
        );
      }
    } while (
      !ledger.commit(ledger.numbers[AVAILABLE] + n, ledger.numbers[TOTAL] + n, ledger.numbers[CLOSED], ledger.held)
    );
    this.#queue.wakeAll((state) => (state & ASIDE) !== 0);
    this.#queue.wake();
  }

  /** Fails every waiting and later request with `ClosedError`. Held permits can still be released. */
  close(): void {
    const ledger = this.#ledger;
    do ledger.read();
    while (!ledger.commit(ledger.numbers[AVAILABLE], ledger.numbers[TOTAL], 1, ledger.held));
    this.#queue.wakeAll();
  }

  #acquireSlowly(options: SyncAcquireOptions | undefined): Permit {
    const { timeout, signal, weight, entry } = readWait(
      options,
      'Semaphore.acquireSync',
      SYNC_ACQUIRE,
      this.acquireSync,
    );
    return (
      (this.#queue.isOpen ? this.#take(weight, undefined) : undefined) ??
      waitBlocking(this.#queue, this.#waiter(weight), 'Semaphore.acquireSync', timeout, signal, entry)
    );
  }

  #tryTake(weight: number): Permit | undefined {
    return this.#queue.isOpen && this.#ledger.shift(-weight, weight) >= 0
      ? new HeldPermit(this.#ledger, this.#queue, weight)
      : this.#take(weight, undefined);
  }

  #take(weight: number, waiter: Waiter | undefined): Permit | undefined {
    const ledger = this.#ledger;
    const { numbers } = ledger;
    do {
      ledger.readRecovered(waiter === undefined);
      if (numbers[CLOSED] !== 0) throw new ClosedError('the Semaphore is closed');
      if (waiter !== undefined) {
        waiter.competes = weight <= numbers[TOTAL];
        // With no permits at all nobody behind it can go either, and a long queue is then woken one by one.
        waiter.isAside = waiter.passable = !waiter.competes && numbers[TOTAL] > 0;
      }
      if (numbers[AVAILABLE] < weight || mustYield(this.#queue, waiter)) return undefined;
    } while (!ledger.commit(numbers[AVAILABLE] - weight, numbers[TOTAL], 0, ledger.held + weight));
    return new HeldPermit(ledger, this.#queue, weight);
  }

  #waiter(weight: number): Waiter<Permit> {
    const waiter = new Waiter<Permit>(COMPETES, (self) => this.#take(weight, self) ?? PENDING);
    waiter.weight = weight;
    waiter.mayGoOn = () => {
      const numbers = this.#ledger.peek();
      return weight <= numbers[TOTAL] || numbers[CLOSED] !== 0;
    };
    return waiter;
  }
}

/**
 * Caps how many callers, on all threads together, use something at the same time.
 *
 * ```ts
 * const connections = new Semaphore(3);
 * const rows = await connections.withPermit(() => query(sql));
 * ```
 *
 * To share it, pass it to a pool's job, or send it to a worker and call `attach` there. A request can take several
 * permits with the option `weight`, and small requests cannot starve a large one. If a thread dies, its permits come
 * back. A wait that times out or is aborted has taken nothing.
 */
export class Semaphore extends SemaphoreHandle {
  /** `permits` is how many permits there are at the start: an integer from 0 to 2,147,483,647. */
  constructor(permits: number, options?: PrimitiveOptions) {
    checkCount('permits', permits, 0);
    super(createSlabRegion('Semaphore', options), permits);
  }
}

export function openSemaphore(region: Region): Semaphore {
  return handleOf(Semaphore, SemaphoreHandle, region);
}
