import { checkCount, checkFunction, checkWait, wrongType } from '../../sync/support/checks.js';
import type { PermitSource } from '../../sync/support/options.js';
import { checkPriority } from '../priority-queue.js';
import { mapStream, type StreamOptions } from '../stream.js';
import { Scheduler } from './scheduler.js';
import { checkConcurrency, readSettings } from './settings.js';
import { streamDriver } from './stream-driver.js';
import type { Terms } from './supervised-task.js';
import type { AnyFunction } from './task.js';
import type { LimitedFunction, Limiter, LimiterOptions, RunOptions } from './types.js';

/** The errors that `clearQueue` made, which nobody has to handle. */
const clearances: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/**
 * Makes a limiter: a function that runs other functions, no more of them at once than the cap allows.
 * It has the API of p-limit 7. Given a `Semaphore`, limiters on any number of threads share one cap.
 *
 * ```ts
 * const limit = createLimiter(4);
 * const pages = await Promise.all(urls.map((url) => limit(() => fetch(url))));
 * ```
 *
 * Tasks start by priority, then in order of arrival; a light task never overtakes a heavy one that waits for room.
 * A task that awaits another on the same limiter keeps its slot meanwhile, and so can wait for ever.
 *
 * @param cap The concurrency, a source of permits, or options.
 * @throws `TypeError` or `RangeError` for a bad option.
 */
export function createLimiter(cap: number | PermitSource | LimiterOptions): Limiter {
  const settings = readSettings(cap);
  const scheduler = new Scheduler(settings);

  const limit = (fn: AnyFunction, ...args: unknown[]): Promise<unknown> =>
    typeof fn === 'function'
      ? scheduler.call(fn, args.length === 0 ? undefined : args)
      : Promise.reject(wrongType('fn', 'a function', fn));

  const members = {
    get activeCount(): number {
      return scheduler.activeCount;
    },
    get pendingCount(): number {
      return scheduler.pendingCount;
    },
    get concurrency(): number {
      return scheduler.concurrency;
    },
    set concurrency(value: number) {
      scheduler.concurrency = checkConcurrency(value);
    },
    run(fn: AnyFunction, options?: RunOptions): Promise<unknown> {
      try {
        checkFunction('fn', fn);
        return scheduler.run((task) => fn(task.context()), readTerms(options));
      } catch (error) {
        return Promise.reject(error);
      }
    },
    map: (iterable: Iterable<unknown>, fn: AnyFunction): Promise<unknown[]> => map(scheduler, iterable, fn),
    stream: (source: Iterable<unknown> | AsyncIterable<unknown>, fn: AnyFunction, options?: StreamOptions) =>
      mapStream(source, () => streamDriver(scheduler, fn), options),
    clearQueue: (): void =>
      settings.rejectOnClear ? rejectQueue(scheduler) : scheduler.clear((task) => task.abandon()),
    onIdle: (): Promise<void> => scheduler.onIdle(),
    pause: (): void => scheduler.setPaused(true),
    resume: (): void => scheduler.setPaused(false),
  } satisfies Record<keyof Limiter, unknown>;

  return Object.defineProperties(limit, Object.getOwnPropertyDescriptors(members)) as Limiter;
}

/**
 * Wraps `fn` in a limiter of its own, so that no more calls run at once than the cap allows.
 *
 * ```ts
 * const download = limitFunction((url: string) => fetch(url), { concurrency: 4 });
 * ```
 *
 * @param cap What `createLimiter` takes.
 */
export function limitFunction<Args extends unknown[], Result>(
  fn: (...args: Args) => PromiseLike<Result> | Result,
  cap: number | PermitSource | LimiterOptions,
): LimitedFunction<Args, Result> {
  checkFunction('fn', fn);
  const limit = createLimiter(cap);
  return Object.assign((...args: Args) => limit(fn, ...args), { clearQueue: limit.clearQueue });
}

function readTerms(options: RunOptions | undefined): Terms | undefined {
  if (options === undefined) return undefined;
  const timeout = checkWait(options);
  const { weight = 1, priority, signal } = options;
  return { weight: checkCount('weight', weight, 1), priority: checkPriority(priority), timeout, signal };
}

function map(scheduler: Scheduler, iterable: Iterable<unknown>, fn: AnyFunction): Promise<unknown[]> {
  const results: Promise<unknown>[] = [];
  try {
    checkFunction('fn', fn);
    if (typeof iterable?.[Symbol.iterator] !== 'function') throw wrongType('iterable', 'an iterable', iterable);
    for (const item of iterable) results.push(scheduler.call(fn, [item, results.length]));
  } catch (error) {
    // The tasks already queued still run, and nobody is left to hear of their errors.
    for (const result of results) result.catch(ignore);
    return Promise.reject(error);
  }
  const all: Promise<unknown[]> = Promise.all(results).catch((error: unknown) => {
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

function ignore(): void {}
