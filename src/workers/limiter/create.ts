import { checkCount, checkDuration, checkFunction, checkWait, wrongType } from '../../sync/support/arguments/checks.js';
import type { PermitSource, WaitOptions } from '../../sync/support/arguments/options.js';
import { checkCost } from '../../sync/support/arguments/rates.js';
import { readOptions } from '../../sync/support/arguments/read-options.js';
import { callSite, type Entry } from '../../sync/support/errors/call-site.js';
import { type Group, type GroupOptions, runGroup } from '../group.js';
import { checkPriority } from '../priority-queue.js';
import { collect } from '../stream/collect.js';
import { checkReadAhead, mapStream } from '../stream/feed.js';
import type { Source } from '../stream/source.js';
import { TaskSet } from '../task-set.js';
import { Watchers } from '../watchers.js';
import { KeyedQueue } from './keyed-queue.js';
import { behind, defineRate, ignore, isAsyncSource, limitFunctionOf, mapAll } from './limit-function.js';
import { Scheduler } from './scheduler.js';
import { isOptions, readSettings, type Settings } from './settings.js';
import { streamDriver } from './stream-driver.js';
import { interruptAll, type SupervisedTask, type Terms } from './supervised-task.js';
import type { AnyFunction } from './task.js';
import type {
  LimitedFunction,
  Limiter,
  LimiterMapOptions,
  LimiterOptions,
  LimiterStreamOptions,
  Method,
  RunOptions,
} from './types.js';

const RUN_OPTIONS = ['weight', 'priority', 'timeout', 'signal', 'key', 'cost', 'queueTimeout'];
const MAP_OPTIONS = ['priority', 'timeout', 'signal', 'key', 'cost', 'settle', 'queueTimeout'];
const STREAM_OPTIONS = [
  'priority',
  'timeout',
  'signal',
  'key',
  'cost',
  'settle',
  'ordered',
  'queueTimeout',
  'readAhead',
];

/** The errors that `clearQueue` made, which nobody has to handle. */
const clearances: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/**
 * Creates a limiter, which caps how many async functions run at once. It has the API of p-limit 7, and adds timeouts,
 * cancellation, priorities, rate limits and streaming.
 *
 * ```ts
 * const limit = createLimiter(4);
 * const pages = await Promise.all(urls.map((url) => limit(() => fetch(url))));
 *
 * // At most 4 at once, and at most 10 starts a second.
 * const throttled = createLimiter({ concurrency: 4, rate: { count: 10, interval: 1000 } });
 * ```
 *
 * Tasks start by priority, and then in order of arrival. Do not let a task await another task of the same limiter: the
 * outer task keeps its slot while it waits, which can deadlock.
 *
 * @param cap How many tasks may run at once, or a `Semaphore` or another `PermitSource` whose cap is shared with other
 * limiters, or an object of options.
 * @throws `TypeError` or `RangeError` if an option is invalid.
 */
export function createLimiter(cap: number | PermitSource | LimiterOptions): Limiter {
  return limiterOf(readSettings(cap, 'createLimiter'));
}

function limiterOf(settings: Settings): Limiter {
  const { perKey, ratePerKey } = settings;
  const keys = (perKey ?? ratePerKey) === undefined ? undefined : new KeyedQueue(perKey ?? Infinity, ratePerKey);
  const scheduler = new Scheduler(settings, keys);

  const limit = limitFunctionOf(scheduler, true) as Record<keyof Limiter, unknown>;
  defineRate(limit);
  const siteOf = (
    method: unknown,
    options: Pick<RunOptions, 'timeout' | 'queueTimeout'> | undefined,
  ): Error | undefined =>
    settings.trace && (options?.timeout ?? options?.queueTimeout) !== undefined ? callSite(method as Entry) : undefined;
  // Closures, so that they need no `this`.
  limit.run = (fn: AnyFunction, options?: RunOptions) => run(scheduler, fn, options, siteOf(limit.run, options));
  limit.map = (items: Source<unknown>, fn: AnyFunction, options?: LimiterMapOptions<unknown>) =>
    // As a callback, it may be given an index there.
    map(
      scheduler,
      items,
      fn,
      isOptions(options) ? readOptions(options, 'limit.map', MAP_OPTIONS) : undefined,
      siteOf(limit.map, options),
    );
  limit.stream = (source: Source<unknown>, fn: AnyFunction, given?: LimiterStreamOptions<unknown>) => {
    const options = readOptions(given, 'limit.stream', STREAM_OPTIONS);
    const site = siteOf(limit.stream, options);
    return mapStream(source, () => streamDriver(scheduler, fn, options, site, checkReadAhead(options)), options);
  };
  limit.group = (body: (group: Group<never>) => unknown, options?: GroupOptions) => {
    const tasks = new TaskSet('all', interruptAll);
    const add = (fn: AnyFunction, given?: RunOptions): Promise<unknown> =>
      run(scheduler, fn, given, siteOf(add, given), tasks);
    return runGroup({ call: 'limit.group', tasks, run: add }, body, options);
  };
  limit.onRoom = (options?: WaitOptions) => onRoom(scheduler, options);
  limit.clearQueue = () =>
    settings.rejectOnClear ? rejectQueue(scheduler) : scheduler.clear((task) => task.abandon());
  limit.onIdle = () => scheduler.onIdle();
  limit.pause = () => scheduler.setPaused(true);
  limit.resume = () => scheduler.setPaused(false);
  return limit as Limiter;
}

/**
 * Returns a version of `fn` that has a limiter of its own, so that no more calls run at once than `cap` allows. The
 * returned function passes on its arguments and its `this`, and returns a promise of the result.
 *
 * ```ts
 * const download = limitFunction((url: string) => fetch(url), { concurrency: 4 });
 * const responses = await Promise.all(urls.map((url) => download(url)));
 * ```
 *
 * @param cap How many calls may run at once, or a source of permits, or the options of `createLimiter`.
 * @throws `TypeError` or `RangeError` if `fn` is not a function or an option is invalid.
 */
export function limitFunction<Args extends unknown[], Result>(
  fn: Method<Args, PromiseLike<Result> | Result>,
  cap: number | PermitSource | LimiterOptions,
): LimitedFunction<Args, Result> {
  checkFunction('fn', fn);
  const limit = limiterOf(readSettings(cap, 'limitFunction'));
  return Object.assign(behind<Args, Result>(limit, fn), { clearQueue: limit.clearQueue });
}

/** Whether `readOptions` would find nothing. With the names spelt out, a task is a sixth faster. */
function isInOrder(options: RunOptions): boolean {
  for (const name in options) {
    if (
      name !== 'key' &&
      name !== 'priority' &&
      name !== 'timeout' &&
      name !== 'signal' &&
      name !== 'weight' &&
      name !== 'cost' &&
      name !== 'queueTimeout'
    )
      return false;
  }
  const { weight, priority, timeout, signal, key, cost, queueTimeout } = Object.prototype as RunOptions;
  return (
    weight === undefined &&
    priority === undefined &&
    timeout === undefined &&
    signal === undefined &&
    key === undefined &&
    cost === undefined &&
    queueTimeout === undefined
  );
}

function readTerms(given: RunOptions | undefined, site: Error | undefined): Terms | undefined {
  if (given === undefined) return undefined;
  const options = isInOrder(given) ? given : readOptions(given, 'limit.run', RUN_OPTIONS);
  const timeout = checkWait(options);
  const { weight = 1, priority, key, signal } = options;
  return {
    weight: checkCount('weight', weight, 1),
    cost: checkCost(options.cost),
    priority: checkPriority(priority),
    timeout,
    queueTimeout: checkDuration('queueTimeout', options.queueTimeout),
    key,
    signal,
    site,
  };
}

function run(
  scheduler: Scheduler,
  fn: AnyFunction,
  options: RunOptions | undefined,
  site: Error | undefined,
  group?: TaskSet<SupervisedTask>,
): Promise<unknown> {
  try {
    checkFunction('fn', fn);
    return scheduler.run((task) => fn(task.context()), readTerms(options, site), group);
  } catch (error) {
    return Promise.reject(error);
  }
}

function onRoom(scheduler: Scheduler, options: WaitOptions | undefined): Promise<void> {
  scheduler.roomWatchers ??= new Watchers(
    `onRoom${scheduler.where}`,
    () => scheduler.hasRoom,
    () => scheduler.refresh(),
  );
  return scheduler.roomWatchers.wait(options);
}

function map(
  scheduler: Scheduler,
  items: unknown,
  fn: AnyFunction,
  options: LimiterMapOptions<unknown> | undefined,
  site: Error | undefined,
): Promise<unknown[]> {
  if (typeof fn !== 'function') return Promise.reject(wrongType('fn', 'a function', fn));
  const source = items as Partial<Iterable<unknown> & ArrayLike<unknown>> | null | undefined;
  const isIterable = typeof source?.[Symbol.iterator] === 'function';
  const isSync = !isAsyncSource(items);
  if (isSync && !isIterable && typeof source?.length !== 'number') {
    return Promise.reject(wrongType('iterable', 'an iterable or have a length', items));
  }
  const results =
    isSync && options === undefined && scheduler.maxQueue === Infinity
      ? mapAll(items, (item, index) => scheduler.call(fn, [item, index]))
      : collect(isSync && !isIterable ? Array.from(source as ArrayLike<unknown>) : (items as Source<unknown>), () =>
          streamDriver(scheduler, fn, options, site, isSync ? Infinity : undefined),
        );
  const all: Promise<unknown[]> = results.catch((error: unknown) => {
    if (clearances.has(error as object)) all.catch(ignore);
    throw error;
  });
  return all;
}

function rejectQueue(scheduler: Scheduler): void {
  const error = new DOMException('The task was dropped by clearQueue()', 'AbortError');
  clearances.add(error);
  scheduler.clear((task) => {
    task.promise.catch(ignore);
    task.reject(error);
  });
}
