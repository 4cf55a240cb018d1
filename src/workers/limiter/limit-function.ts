// What `createLimiter` and `pLimit` have in common: a function with counts, and `map`.
import { wrongType } from '../../sync/support/arguments/checks.js';
import type { Scheduler } from './scheduler.js';
import { checkAnyRate, checkConcurrency } from './settings.js';
import type { AnyFunction } from './task.js';
import type { Limiter, Method } from './types.js';

const SCHEDULER: unique symbol = /* @__PURE__ */ Symbol('scheduler');

interface Host {
  [SCHEDULER]: Scheduler;
}

// One accessor serves every limiter. Closures would put each into V8's slow mode, and triple the cost of making one.
function activeCount(this: Host): number {
  return this[SCHEDULER].activeCount;
}

function pendingCount(this: Host): number {
  return this[SCHEDULER].pendingCount;
}

function getConcurrency(this: Host): number {
  return this[SCHEDULER].concurrency;
}

function setConcurrency(this: Host, value: number): void {
  this[SCHEDULER].concurrency = checkConcurrency(value);
}

function getRate(this: Host): Limiter['rate'] {
  return this[SCHEDULER].rate;
}

function setRate(this: Host, value: Limiter['rate']): void {
  this[SCHEDULER].rate = checkAnyRate(value);
}

/** Gives a function from `limitFunctionOf` its `rate`. */
export function defineRate(limit: object): void {
  Object.defineProperty(limit, 'rate', { get: getRate, set: setRate, configurable: true });
}

export function ignore(): void {}

/** The function `limit(fn, ...args)`, with `activeCount`, `pendingCount` and `concurrency`. */
export function limitFunctionOf(scheduler: Scheduler, enumerable: boolean): object {
  const limit = (fn: AnyFunction, ...args: unknown[]): Promise<unknown> =>
    typeof fn === 'function'
      ? scheduler.call(fn, args.length === 0 ? undefined : args)
      : Promise.reject(wrongType('fn', 'a function', fn));
  const configurable = true;
  Object.defineProperty(limit, SCHEDULER, { value: scheduler });
  Object.defineProperty(limit, 'activeCount', { get: activeCount, enumerable, configurable });
  Object.defineProperty(limit, 'pendingCount', { get: pendingCount, enumerable, configurable });
  Object.defineProperty(limit, 'concurrency', { get: getConcurrency, set: setConcurrency, enumerable, configurable });
  return limit;
}

/** `fn` behind `limit`, with the `this` of each call. */
export function behind<Args extends unknown[], Result>(
  limit: (fn: typeof Reflect.apply, ...args: Parameters<typeof Reflect.apply>) => Promise<unknown>,
  fn: Method<Args, unknown>,
): (...args: Args) => Promise<Result> {
  return function (this: unknown, ...args) {
    return limit(Reflect.apply, fn, this, args) as Promise<Result>;
  };
}

/** A source that is both, such as a `Channel`, would block the thread if it were read synchronously. */
export function isAsyncSource(items: unknown): items is AsyncIterable<unknown> {
  return typeof (items as Partial<AsyncIterable<unknown>> | null | undefined)?.[Symbol.asyncIterator] === 'function';
}

/** Calls `start` for each item of what `Array.from` takes, and resolves to the results in order. */
export function mapAll(items: unknown, start: (item: unknown, index: number) => Promise<unknown>): Promise<unknown[]> {
  const results: Promise<unknown>[] = [];
  try {
    Array.from(items as Iterable<unknown>, (item, index) => results.push(start(item, index)));
  } catch (error) {
    // The tasks already queued still run, and nobody is left to hear of their errors.
    for (const result of results) result.catch(ignore);
    return Promise.reject(error);
  }
  return Promise.all(results);
}
