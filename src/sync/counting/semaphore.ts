import { checkCount, checkFunction, MAX_COUNT } from '../support/checks.js';
import { ClosedError } from '../support/errors.js';
import { runHolding, runHoldingAsync } from '../support/guard.js';
import type { AcquireOptions, PermitSource, PrimitiveOptions, SyncWaitOptions } from '../support/options.js';
import { ACQUIRE, forward, readWait, SYNC_ACQUIRE, TRY_ACQUIRE } from '../support/wait-options.js';
import { LEDGER_WORDS, Ledger } from '../threads/ledger.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import type { Offer } from '../threads/waiter-records.js';
import { ANY } from '../waiting/queue.js';
import { Contender, Turnstile } from '../waiting/turnstile.js';
import { hasQueue, waitBlocking, waitQueued } from '../waiting/wait.js';
import { PENDING } from '../waiting/waiter.js';

// The ledger. a: permits available. b: all permits, available or held. c: 1 once closed. held: a thread's permits.

/** The turnstile comes first, then the ledger. */
const BYTES = 64 + LEDGER_WORDS * 4;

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
  /** Consumes the permits: the semaphore has that many fewer until `addPermits`. */
  forget(): void;
}

class HeldPermit implements Permit {
  readonly #ledger: Ledger;
  readonly #turnstile: Turnstile;
  #weight: number;

  constructor(ledger: Ledger, turnstile: Turnstile, weight: number) {
    this.#ledger = ledger;
    this.#turnstile = turnstile;
    this.#weight = weight;
  }

  release(): void {
    const weight = this.#weight;
    if (weight === 0) return;
    this.#weight = 0;
    if (this.#ledger.shift(weight, -weight) < 0) this.#end(weight, 0);
    this.#turnstile.wake();
  }

  forget(): void {
    const weight = this.#weight;
    if (weight === 0) return;
    this.#weight = 0;
    this.#end(0, weight);
    // A request that is now above the total must drop its claim, and let those behind it pass.
    const total = this.#ledger.b - weight;
    this.#turnstile.line.wakeEach((want) => want > Math.max(total, 1) && want <= total + weight);
    this.#turnstile.wake();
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
    } while (!ledger.commit(ledger.a + returned, ledger.b - consumed, ledger.c, ledger.held - weight));
  }
}

function forfeit(ledger: Ledger): boolean {
  return ledger.commit(ledger.a + ledger.held, ledger.b, ledger.c, 0);
}

function offer(ledger: Ledger): Offer | undefined {
  const { a: available, b: total, c: closed } = ledger.peek();
  if (closed !== 0) return ANY;
  return available === 0 ? undefined : { level: available, reach: total, until: 0 };
}

/** A wait for permits. It is passable while it is above the total. */
class Request extends Contender<Permit> {
  readonly #ledger: Ledger;

  constructor(ledger: Ledger, ...rest: ConstructorParameters<typeof Contender<Permit>>) {
    super(...rest);
    this.#ledger = ledger;
  }

  override mayGoOn(): boolean {
    const { b: total, c: closed } = this.#ledger.peek();
    return this.want <= total || closed !== 0;
  }
}

/** What one thread can do with a {@link Semaphore}. */
class SemaphoreHandle implements PermitSource {
  readonly #ledger: Ledger;
  readonly #turnstile: Turnstile;

  /** @internal */
  constructor(region: Region, initial?: number) {
    const ledger = new Ledger(region, forfeit, () => this.#turnstile.wake());
    this.#ledger = ledger;
    this.#turnstile = new Turnstile(region, 0, () => offer(ledger));
    if (initial !== undefined) ledger.initialize(initial, initial);
    publish(this, region, {
      held: () => ledger.holdings(),
      waiting: () => this.#turnstile.line.waiting(),
      counts: () => ({ available: this.available, total: ledger.b, isClosed: ledger.c !== 0 }),
    });
  }

  /** Waits for permits without blocking the thread. */
  acquire(options?: AcquireOptions): Promise<Permit> {
    try {
      const { timeout, signal, weight, entry } = readWait(options, 'Semaphore.acquire', ACQUIRE, this.acquire);
      const { line } = this.#turnstile;
      const permit = hasQueue(line) ? undefined : this.#tryTake(weight);
      if (permit !== undefined) return Promise.resolve(permit);
      return waitQueued(line, this.#contender(weight), 'Semaphore.acquire', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Blocks the thread until it has the permits. */
  acquireSync(options?: SyncAcquireOptions): Permit {
    if (options === undefined && this.#turnstile.isOpen && this.#ledger.shift(-1, 1) >= 0) {
      return new HeldPermit(this.#ledger, this.#turnstile, 1);
    }
    return this.#acquireSlowly(options);
  }

  /** Takes the permits if that needs no waiting. */
  tryAcquire(options?: TryAcquireOptions): Permit | undefined {
    return this.#tryTake(readWait(options, 'Semaphore.tryAcquire', TRY_ACQUIRE).weight);
  }

  /** Runs `fn` with permits held, until its promise settles if it returns one. */
  async withPermit<R>(fn: (permit: Permit) => R | PromiseLike<R>, options?: AcquireOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(
      this.acquire(options && forward(options, 'Semaphore.withPermit', this.withPermit)),
      fn,
    );
  }

  /** Blocks for permits, and holds them until `fn` returns. */
  withPermitSync<R>(fn: (permit: Permit) => R, options?: SyncAcquireOptions): R {
    checkFunction('fn', fn);
    const call = 'Semaphore.withPermitSync';
    return runHolding(this.acquireSync(options && forward(options, call, this.withPermitSync)), fn, call);
  }

  /** How many permits nobody holds right now. */
  get available(): number {
    this.#ledger.readRecovered();
    return this.#ledger.a;
  }

  /** @internal Lets a limiter set aside a task that no release could make room for. */
  get total(): number {
    this.#ledger.read();
    return this.#ledger.b;
  }

  /** Adds `n` permits for good. The total cannot pass 2,147,483,647. */
  addPermits(n: number): void {
    checkCount('n', n, 0);
    const ledger = this.#ledger;
    do {
      ledger.read();
      if (n > MAX_COUNT - ledger.b) {
        throw new RangeError(`n is ${n}, which would take the total of ${ledger.b} permits past ${MAX_COUNT}`);
      }
    } while (!ledger.commit(ledger.a + n, ledger.b + n, ledger.c, ledger.held));
    this.#turnstile.wake();
  }

  /** Fails every waiting and later request with `ClosedError`. Held permits can still be released. */
  close(): void {
    const ledger = this.#ledger;
    do ledger.read();
    while (!ledger.commit(ledger.a, ledger.b, 1, ledger.held));
    this.#turnstile.line.wakeEach();
  }

  #acquireSlowly(options: SyncAcquireOptions | undefined): Permit {
    const { timeout, weight, entry } = readWait(options, 'Semaphore.acquireSync', SYNC_ACQUIRE, this.acquireSync);
    return (
      this.#take(weight, undefined) ??
      waitBlocking(this.#turnstile.line, this.#contender(weight), 'Semaphore.acquireSync', timeout, entry)
    );
  }

  #tryTake(weight: number): Permit | undefined {
    return this.#turnstile.isOpen && this.#ledger.shift(-weight, weight) >= 0
      ? new HeldPermit(this.#ledger, this.#turnstile, weight)
      : this.#take(weight, undefined);
  }

  #take(weight: number, contender: Contender<unknown> | undefined): Permit | undefined {
    const ledger = this.#ledger;
    do {
      ledger.readRecovered();
      if (ledger.c !== 0) throw new ClosedError('the Semaphore is closed');
      if (contender !== undefined) {
        contender.unreachable = weight > ledger.b;
        // With no permits at all nobody behind us can go either, so a long line need not be walked.
        contender.passable = contender.unreachable && ledger.b > 0;
        contender.speaksForAll = ledger.a === 0;
        contender.want = ledger.b > 0 ? weight : 1;
      }
      if (ledger.a < weight || this.#turnstile.mustYield(contender)) return undefined;
    } while (!ledger.commit(ledger.a - weight, ledger.b, 0, ledger.held + weight));
    return new HeldPermit(ledger, this.#turnstile, weight);
  }

  #contender(weight: number): Contender<Permit> {
    return new Request(this.#ledger, this.#turnstile, weight, (contender) => this.#take(weight, contender) ?? PENDING);
  }
}

/**
 * A count of permits that threads share.
 *
 * ```ts
 * const slots = new Semaphore(3);
 * using permit = await slots.acquire();
 * ```
 *
 * A request that has waited a millisecond holds back newer ones, so light requests cannot starve a heavy one. One
 * thread's async requests go in order. A request above the total waits for `addPermits` and holds up nobody. A dead
 * thread's permits come back. A wait that times out or is aborted has taken nothing.
 */
export class Semaphore extends SemaphoreHandle {
  /** `permits` is an integer from 0 to 2,147,483,647. */
  constructor(permits: number, options?: PrimitiveOptions) {
    checkCount('permits', permits, 0);
    super(createRegion('Semaphore', BYTES, undefined, options), permits);
  }
}

export function openSemaphore(region: Region): Semaphore {
  return handleOf(Semaphore, SemaphoreHandle, region);
}
