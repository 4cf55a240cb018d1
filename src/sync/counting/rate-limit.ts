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

  /**
   * Waits, without blocking the thread, until the quota has room for `cost` (1 by default), and takes it. There is
   * nothing to release afterwards.
   *
   * Rejects with `TimeoutError` after `timeout` ms, with `signal.reason` on an abort, and with a `RangeError` if `cost`
   * is more than `count`.
   */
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

  /**
   * Blocks the thread until the quota has room for `cost` (1 by default), and takes it. There is nothing to release
   * afterwards.
   *
   * Throws `TimeoutError` after `timeout` ms, and a `RangeError` if `cost` is more than `count`.
   */
  takeSync(options?: Blocking<Omit<TakeOptions, 'signal'>>): void {
    const { timeout, signal, cost, entry } = readWait(options, 'RateLimit.takeSync', SYNC_TAKE, this.takeSync);
    this.#check(cost);
    if (this.#queue.isOpen ? this.#quota.take(cost) : this.#takeAllowed(cost)) return;
    waitBlocking(this.#queue, this.#waiter(cost), 'RateLimit.takeSync', timeout, signal, entry);
  }

  /**
   * Takes `cost` (1 by default) from the quota and returns `true`, or returns `false` if it would have to wait. Throws
   * a `RangeError` if `cost` is more than `count`.
   */
  tryTake(options?: Pick<TakeOptions, 'cost'>): boolean {
    const { cost } = readWait(options, 'RateLimit.tryTake', TRY_TAKE);
    this.#check(cost);
    return this.#attempt(cost, undefined);
  }

  /**
   * Returns the milliseconds until `cost` (1 by default) could be taken if nobody else took anything, or 0 if there is
   * room already. It takes nothing itself. Use it for a `Retry-After` header, for example.
   */
  delay(cost?: number): number {
    const wanted = checkCost(cost);
    this.#check(wanted);
    return this.#quota.delay(wanted);
  }

  /** How much may be taken in any one `interval`. Change it with `set`. */
  get count(): number {
    this.#quota.follow();
    return this.#quota.count;
  }

  /** The length of the sliding window, in milliseconds. Change it with `set`. */
  get interval(): number {
    this.#quota.follow();
    return this.#quota.interval;
  }

  /**
   * Changes `count`, `interval` (in milliseconds) or both, for all threads and for requests that are waiting. A waiting
   * request whose cost is more than the new `count` fails with a `RangeError`.
   */
  set(rate: { count?: number | undefined; interval?: number | undefined }): void {
    const { count, interval } = readRate('options', rate, 'RateLimit.set');
    if (count !== undefined) checkCount('count', count, 1);
    if (interval !== undefined) checkInterval(interval);
    this.#quota.set(count, interval);
    this.#queue.wakeAll();
  }

  /**
   * Grants nothing, on any thread, for `ms` milliseconds, for example after an HTTP 429. Pauses do not add up, and a
   * call never shortens a pause that is under way.
   */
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
 * One quota for all threads, over a sliding window: the requests that are granted in any `interval` milliseconds never
 * cost more than `count` in total.
 *
 * ```ts
 * const quota = new RateLimit({ count: 100, interval: 1000 }); // 100 a second
 * await quota.take();
 * ```
 *
 * An unused quota can be taken in one burst. Waiting requests are served in order, so cheap ones cannot starve an
 * expensive one. What was taken is never given back, and a wait that times out or is aborted has taken nothing.
 */
export class RateLimit extends RateLimitHandle {
  /** Allows `count` (an integer of at least 1) in any `interval` milliseconds. Both options are required. */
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
