import { checkFlag } from '../../sync/support/arguments/checks.js';
import { readOptions } from '../../sync/support/arguments/read-options.js';
import { collect } from '../stream/collect.js';
import { TaskSet } from '../task-set.js';
import { behind, isAsyncSource, limitFunctionOf, mapAll } from './limit-function.js';
import { Scheduler } from './scheduler.js';
import { checkConcurrency, isOptions } from './settings.js';
import type { Method } from './types.js';

const OPTIONS = ['concurrency', 'rejectOnClear'];

/** The options of p-limit. */
export type Options = {
  /** How many functions run at once: an integer from 1 up, or `Infinity`. */
  readonly concurrency: number;
  /** Whether `clearQueue()` rejects the waiting calls with an `AbortError`. Default: false, and they never settle. */
  readonly rejectOnClear?: boolean;
};

/** What p-limit returns. */
export type LimitFunction = {
  /** Calls `fn(...args)` once there is room, never synchronously, and settles as it does. */
  <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
  /** How many functions run. */
  readonly activeCount: number;
  /** How many wait to start. */
  readonly pendingCount: number;
  /** How many may run at once. */
  concurrency: number;
  /** Drops the calls that wait. */
  clearQueue: () => void;
  /** Queues `fn` for every item, and resolves to the results in order. */
  map: <Item, Result>(
    iterable: Iterable<Item>,
    fn: (item: Item, index: number) => PromiseLike<Result> | Result,
  ) => Promise<Result[]>;
};

/**
 * p-limit 7, with its defaults. For weights, priorities, timeouts and rates, use `createLimiter`.
 *
 * ```ts
 * const limit = pLimit(4);
 * const pages = await Promise.all(urls.map((url) => limit(() => fetch(url))));
 * ```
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

/** `fn` behind a `pLimit(options)` of its own. Each call keeps its `this`. */
export function limitFunction<Args extends unknown[], Result>(
  fn: Method<Args, PromiseLike<Result>>,
  options: Options,
): ((...args: Args) => Promise<Result>) & Pick<LimitFunction, 'clearQueue'> {
  const limit = create(options, 'limitFunction');
  const limited = behind<Args, Result>(limit, fn);
  return Object.defineProperty(limited, 'clearQueue', { value: limit.clearQueue }) as typeof limited & LimitFunction;
}
