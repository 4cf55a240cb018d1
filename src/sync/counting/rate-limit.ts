import { load } from '../support/atomics.js';
import { checkCount } from '../support/checks.js';
import type { Blocking, PrimitiveOptions } from '../support/options.js';
import {
  checkCost,
  checkInterval,
  checkSharedRate,
  checkSpan,
  type Rate,
  type RateSource,
  readRate,
  type TakeOptions,
  tooCostly,
} from '../support/rates.js';
import { readWait, SYNC_TAKE, TAKE, TRY_TAKE } from '../support/wait-options.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { PATIENCE, UNLISTED } from '../waiting/head.js';
import { Queue } from '../waiting/queue.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';
import { QUOTA_BYTES, Quota } from './quota.js';

/** Options of a {@link RateLimit}. */
export interface RateLimitOptions extends Rate, PrimitiveOptions {}

/** What one thread can do with a {@link RateLimit}. */
class RateLimitHandle implements RateSource {
  readonly #quota: Quota;
  readonly #queue: Queue;

  /** @internal */
  constructor(region: Region, initial?: Rate) {
    this.#quota = new Quota(region);
    // Time makes room and wakes nobody, so the front keeps the time. Each new front must be woken to do so.
    // One that has claimed its turn is left alone until then, or it would lose the turn whenever its thread is busy.
    this.#queue = new Queue(region, 0, (): boolean => this.#queue.isOpen || this.#quota.isFrontDue);
    if (initial !== undefined) this.#quota.set(initial.count, initial.interval);
    publish(this, region, {
      waiting: () => this.#queue.waiting(),
      counts: () => ({ available: this.#quota.available, count: this.count, interval: this.interval }),
    });
  }

  /** Waits for `cost` of the quota without blocking the thread. */
  take(options?: TakeOptions): Promise<void> {
    try {
      const { timeout, signal, cost, entry } = readWait(options, 'RateLimit.take', TAKE, this.take);
      this.#check(cost);
      if (!hasLocalWaiters(this.#queue) && this.#takeNow(cost)) return Promise.resolve();
      return waitQueued(this.#queue, this.#waiter(cost), 'RateLimit.take', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Blocks the thread until it has taken `cost`. */
  takeSync(options?: Blocking<Omit<TakeOptions, 'signal'>>): void {
    const { timeout, signal, cost, entry } = readWait(options, 'RateLimit.takeSync', SYNC_TAKE, this.takeSync);
    this.#check(cost);
    if (this.#queue.isOpen && this.#quota.take(cost)) return;
    waitBlocking(this.#queue, this.#waiter(cost), 'RateLimit.takeSync', timeout, signal, entry);
  }

  /** Takes `cost` if that needs no waiting, and returns whether it did. */
  tryTake(options?: Pick<TakeOptions, 'cost'>): boolean {
    const { cost } = readWait(options, 'RateLimit.tryTake', TRY_TAKE);
    this.#check(cost);
    return this.#takeNow(cost);
  }

  /** The milliseconds until `cost` could be taken if nobody else took any. */
  delay(cost?: number): number {
    const wanted = checkCost(cost);
    this.#check(wanted);
    return this.#quota.delay(wanted);
  }

  /** The most that is granted in any interval. */
  get count(): number {
    this.#quota.follow();
    return this.#quota.count;
  }

  /** The length of that interval, in milliseconds. */
  get interval(): number {
    this.#quota.follow();
    return this.#quota.interval;
  }

  /** Changes the quota for all threads, the waiting ones too. */
  set(rate: { count?: number | undefined; interval?: number | undefined }): void {
    const { count, interval } = readRate('options', rate, 'RateLimit.set');
    if (count !== undefined) checkCount('count', count, 1);
    if (interval !== undefined) checkInterval(interval);
    this.#quota.set(count, interval);
    this.#queue.wakeAll();
  }

  /** Grants nothing for `ms`. A longer pause that is under way stands. */
  pauseFor(ms: number): void {
    this.#quota.pauseFor(checkSpan('ms', ms));
  }

  #check(cost: number): void {
    const quota = this.#quota;
    quota.follow();
    if (cost > quota.count) throw tooCostly(cost, quota.count);
  }

  #takeNow(cost: number): boolean {
    return (this.#queue.isOpen || !this.#queue.mustYield(undefined)) && this.#quota.take(cost);
  }

  #waiter(cost: number): Waiter<void> {
    const queue = this.#queue;
    return new Waiter<void>(COMPETES, (waiter) => {
      this.#check(cost);
      if (!queue.mustYield(waiter) && this.#quota.take(cost)) return undefined;
      // A waiter without a record has no front to count on.
      if (waiter.isFront || load(queue.view, queue.index) & UNLISTED) {
        waiter.readyIn = this.#quota.delay(cost) || PATIENCE;
        if (waiter.isFront) this.#quota.noteFrontDelay(waiter.readyIn);
        // It claims its turn before lighter requests can use up the room that it waits for.
        if (cost > 1 && queue.isOpen) waiter.retryIn = Math.min(waiter.retryIn, PATIENCE);
      }
      return PENDING;
    });
  }
}

/**
 * One quota for all threads: the costs granted in any `interval` milliseconds never add up to more than `count`.
 *
 * ```ts
 * const quota = new RateLimit({ count: 100, interval: 1000 });
 * await quota.take();
 * ```
 *
 * An unused quota can be taken at once. Light requests cannot starve a heavy one. What was taken is not given back, and
 * a wait that times out or is aborted has taken nothing.
 */
export class RateLimit extends RateLimitHandle {
  constructor(options: RateLimitOptions) {
    const given = readRate('options', options, 'new RateLimit', ['count', 'interval', 'name', 'trace']);
    const { name, trace } = given;
    const rate = checkSharedRate(given);
    super(createRegion('RateLimit', QUOTA_BYTES, undefined, { name, trace }), rate);
  }
}

export function openRateLimit(region: Region): RateLimit {
  return handleOf(RateLimit, RateLimitHandle, region);
}
