import { checkCount } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions } from '../support/arguments/options.js';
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
} from '../support/arguments/rates.js';
import { readWait, SYNC_TAKE, TAKE, TRY_TAKE } from '../support/arguments/wait-options.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { Queue, TIMED } from '../waiting/queue.js';
import { mustYield } from '../waiting/turns.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';
import { QUOTA_BYTES, Quota } from './quota.js';

/** The ms to the next attempt, if the quota has come due just after an attempt failed. */
const RETRY = 1;

/** Options of a {@link RateLimit}. */
export interface RateLimitOptions extends Rate, PrimitiveOptions {}

/** What one thread can do with a {@link RateLimit}. */
class RateLimitHandle implements RateSource {
  readonly #quota: Quota;
  readonly #queue: Queue;
  /**
   * What this handle may still take ahead of those who wait. Each turn brings a millisecond's worth of the quota, since a
   * high rate could not be used up if every grant needed a wake-up. A low rate has none, and goes strictly in order.
   */
  #allowance = 0;

  /** @internal */
  constructor(region: Region, initial?: Rate) {
    this.#quota = new Quota(region);
    this.#queue = new Queue(region, 0, TIMED);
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
      if (!hasLocalWaiters(this.#queue) && this.#attempt(cost, undefined)) return Promise.resolve();
      return waitQueued(this.#queue, this.#waiter(cost), 'RateLimit.take', timeout, signal, entry);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Blocks the thread until it has taken `cost`. */
  takeSync(options?: Blocking<Omit<TakeOptions, 'signal'>>): void {
    const { timeout, signal, cost, entry } = readWait(options, 'RateLimit.takeSync', SYNC_TAKE, this.takeSync);
    this.#check(cost);
    if (this.#queue.isOpen ? this.#quota.take(cost) : this.#takeAllowed(cost)) return;
    waitBlocking(this.#queue, this.#waiter(cost), 'RateLimit.takeSync', timeout, signal, entry);
  }

  /** Takes `cost` if that needs no waiting, and returns whether it did. */
  tryTake(options?: Pick<TakeOptions, 'cost'>): boolean {
    const { cost } = readWait(options, 'RateLimit.tryTake', TRY_TAKE);
    this.#check(cost);
    return this.#attempt(cost, undefined);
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

  #takeAllowed(cost: number): boolean {
    const quota = this.#quota;
    // The rate may have been lowered since the turn.
    const allowance = Math.min(this.#allowance, quota.count / quota.interval);
    const isTaken = allowance >= Math.max(cost, 1) && quota.take(cost);
    this.#allowance = isTaken ? allowance - cost : 0;
    return isTaken;
  }

  /** A try form has no `waiter`. */
  #attempt(cost: number, waiter: Waiter | undefined): boolean {
    const quota = this.#quota;
    if (waiter === undefined && this.#queue.isOpen) return quota.take(cost);
    if (!waiter?.isFront && this.#takeAllowed(cost)) return true;
    if (mustYield(this.#queue, waiter)) return false;
    const isTaken = quota.take(cost);
    if (isTaken && waiter?.isFront) this.#allowance = quota.count / quota.interval;
    if (!isTaken && waiter !== undefined) waiter.readyIn = quota.delay(cost) || RETRY;
    return isTaken;
  }

  #waiter(cost: number): Waiter<void> {
    return new Waiter<void>(COMPETES, (waiter) => {
      this.#check(cost);
      return this.#attempt(cost, waiter) ? undefined : PENDING;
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
 * An unused quota can be taken at once. Those who wait are served in order, so light requests cannot starve a heavy one.
 * What was taken is not given back, and a wait that times out or is aborted has taken nothing.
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
