import { checkCount, show, wrongType } from './checks.js';
import type { WaitOptions } from './options.js';
import { readOptions } from './read-options.js';

/** A rate over a sliding window: a total cost of at most `count` in any `interval` milliseconds. */
export interface Rate {
  /** How much may be taken in any one interval. Each request takes 1 unless it has a `cost`. */
  count: number;
  /** The length of the sliding window, in milliseconds. */
  interval: number;
}

/** Options of a request for part of a quota, such as `RateLimit.take`. */
export interface TakeOptions extends WaitOptions {
  /** How much of the quota the request uses: an integer from 0 up to the rate's `count`. Default: 1. */
  cost?: number | undefined;
}

/** A quota that several limiters can share as their `rate`: a `RateLimit`, or a source of your own. */
export interface RateSource {
  /**
   * Resolves when `cost` has been granted. If `signal` aborts first, it should reject and take nothing. If the cost has
   * already been granted by then, it should resolve.
   */
  take(request: { cost: number; signal: AbortSignal }): PromiseLike<unknown>;
}

/** The longest interval, pause or time to live that threads or machines share: about 3 years. */
const MAX_SPAN = 1e11;
/** Shared clocks have no finer steps. */
const MIN_INTERVAL = 0.001;

export function checkSpan(name: string, value: unknown, min = 0): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number of milliseconds', value);
  if (value >= min && value <= MAX_SPAN) return value;
  throw new RangeError(`${name} must be from ${min} to ${MAX_SPAN} milliseconds, got ${show(value)}`);
}

export function checkInterval(value: unknown): number {
  return checkSpan('interval', value, MIN_INTERVAL);
}

/** `readOptions` for the argument `name`, which must be there. */
export function readRate<Given>(name: string, given: Given, call: string, names = ['count', 'interval']): Given {
  if (typeof given !== 'object' || given === null) throw wrongType(name, 'an object with count and interval', given);
  return readOptions(given, call, names);
}

/** A rate that threads or machines share. */
export function checkSharedRate({ count, interval }: Rate): Rate {
  return { count: checkCount('count', count, 1), interval: checkInterval(interval) };
}

/** Infinity stands for no expiry. */
export function checkTtl(value: unknown): number {
  return value === Infinity ? value : checkSpan('ttl', value);
}

/** Returns 1 if it is left out. */
export function checkCost(value: unknown): number {
  return value === undefined ? 1 : checkCount('cost', value, 0);
}

export function tooCostly(cost: number, count: number): RangeError {
  return new RangeError(`cost must not be above the rate's count of ${count}, got ${cost}`);
}
