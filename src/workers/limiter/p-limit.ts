import { checkFlag } from '../../sync/support/arguments/checks.js';
import { readOptions } from '../../sync/support/arguments/read-options.js';
import { collect } from '../stream/collect.js';
import { TaskSet } from '../task-set.js';
import { behind, isAsyncSource, limitFunctionOf, mapAll } from './limit-function.js';
import { Scheduler } from './scheduler.js';
import { checkConcurrency, isOptions } from './settings.js';
import type { Method } from './types.js';

const OPTIONS = ['concurrency', 'rejectOnClear'];

/** Options of `pLimit` and of this entry's `limitFunction`. They are the same as in p-limit 7. */
export type Options = {
  /** How many functions may run at once: an integer from 1 up, or `Infinity`. */
  readonly concurrency: number;
  /**
   * Whether `clearQueue()` rejects the waiting calls with an `AbortError`. With `false`, their promises never settle.
   * Default: false.
   */
  readonly rejectOnClear?: boolean;
};

/** The limiter that `pLimit` returns. Call it with a function to run that function once a slot is free. */
export type LimitFunction = {
  /**
   * Queues `fn(...args)` as a task, and returns a promise of its result or error. `fn` is called once a slot is free,
   * and never synchronously.
   */
  <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
  /** How many functions are running. */
  readonly activeCount: number;
  /** How many functions are waiting to start. */
  readonly pendingCount: number;
  /** How many functions may run at once. You can set it. Lowering it does not stop running functions. */
  concurrency: number;
  /**
   * Drops every waiting call. Their promises never settle, or reject with an `AbortError` if `rejectOnClear` is true.
   * Running calls carry on.
   */
  clearQueue: () => void;
  /**
   * Queues `fn(item, index)` for every item, and resolves to the results in the order of the items. It rejects with the
   * first error, and the items that are already queued still run.
   */
  map: <Item, Result>(
    iterable: Iterable<Item>,
    fn: (item: Item, index: number) => PromiseLike<Result> | Result,
  ) => Promise<Result[]>;
};

/**
 * Creates a limiter, which caps how many async functions run at once. It is a replacement for p-limit 7, with the same
 * defaults. For timeouts, cancellation, priorities and rate limits, use `createLimiter`.
 *
 * ```ts
 * const limit = pLimit(4);
 * const pages = await Promise.all(urls.map((url) => limit(() => fetch(url))));
 * ```
 *
 * @param cap How many functions may run at once, or an object of options.
 * @throws `TypeError` if the concurrency is neither an integer from 1 up nor `Infinity`.
 */
export function pLimit(cap: number | Options): LimitFunction {
  return create(cap, 'pLimit');
}

function create(cap: number | Options, call: string): LimitFunction {
  const options = isOptions(cap) ? readOptions(cap, call, OPTIONS) : { concurrency: cap, rejectOnClear: false };
  const concurrency = checkConcurrency(options.concurrency);
  const rejectOnClear = checkFlag('rejectOnClear', options.rejectOnClear, false);
  const scheduler = new Scheduler({ concurrency, permits: undefined, rate: undefined, maxQueue: Infinity, where: '' });
  const limit = limitFunctionOf(scheduler, false) as LimitFunction;

  const clearQueue = (): void => {
    const error: unknown = rejectOnClear && AbortSignal.abort().reason;
    scheduler.clear((task) => (rejectOnClear ? task.reject(error) : task.abandon()));
  };
  const map = (
    items: unknown,
    fn: (item: unknown, index: number) => unknown,
    ...rest: unknown[]
  ): Promise<unknown[]> => {
    readOptions(rest[0], "pLimit's map", []);
    const start = (item: unknown, index: number): Promise<unknown> => limit(fn, item, index);
    if (!isAsyncSource(items)) return mapAll(items, start);
    return collect(items, () => ({
      tasks: new TaskSet('later'),
      start,
      window: () => 2 * scheduler.concurrency,
      signals: [],
    }));
  };
  Object.defineProperty(limit, 'clearQueue', { value: clearQueue });
  return Object.defineProperty(limit, 'map', { value: map });
}

/**
 * Returns a version of `fn` of which at most `options.concurrency` calls run at once, as p-limit's `limitFunction`
 * does. The returned function passes on its arguments and its `this`, and has a `clearQueue()` method.
 *
 * ```ts
 * const download = limitFunction((url: string) => fetch(url), { concurrency: 4 });
 * ```
 *
 * @throws `TypeError` if the concurrency is neither an integer from 1 up nor `Infinity`.
 */
export function limitFunction<Args extends unknown[], Result>(
  fn: Method<Args, PromiseLike<Result>>,
  options: Options,
): ((...args: Args) => Promise<Result>) & Pick<LimitFunction, 'clearQueue'> {
  const limit = create(options, 'limitFunction');
  const limited = behind<Args, Result>(limit, fn);
  return Object.defineProperty(limited, 'clearQueue', { value: limit.clearQueue }) as typeof limited & LimitFunction;
}
