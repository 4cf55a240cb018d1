import type { PermitSource, WaitOptions } from '../../sync/support/arguments/options.js';
import type { Rate, RateSource } from '../../sync/support/arguments/rates.js';
import type { Group, GroupOptions } from '../group.js';
import type { StreamOptions } from '../stream/feed.js';
import type { Source } from '../stream/source.js';

export type { Rate, RateSource };

/** Options of `createLimiter`. Give at least one of `concurrency`, `perKey`, `rate`, `ratePerKey` and `permits`. */
export interface LimiterOptions {
  /**
   * How many tasks may run at once: an integer from 1 up, or `Infinity`. A task with a `weight` counts that many times.
   * Default: `Infinity`.
   */
  concurrency?: number | undefined;
  /**
   * A cap that this limiter shares with limiters in other threads or processes, such as a `Semaphore` or
   * `redisPermits(…)`. A task holds as many permits as its `weight` while it runs. Default: none.
   */
  permits?: PermitSource | undefined;
  /**
   * How often tasks may start. `{ count: 10, interval: 1000 }` allows at most 10 starts in any 1,000 ms on this
   * limiter. To share a rate between limiters, pass a `RateLimit` or another `RateSource`. Default: no limit.
   */
  rate?: Rate | RateSource | undefined;
  /**
   * How often tasks with the same `key` may start: at most `count` in any `interval` milliseconds. It counts only the
   * tasks of this limiter. Default: no limit.
   */
  ratePerKey?: Rate | undefined;
  /** How many tasks with the same `key` may run at once, whatever their weight. Default: no limit. */
  perKey?: number | undefined;
  /**
   * How many tasks may wait. When that many are waiting, a further task that would have to wait rejects with
   * `QueueFullError`. Await `onRoom()` to avoid that. Default: no limit.
   */
  maxQueue?: number | undefined;
  /**
   * Whether `clearQueue()` rejects the waiting tasks with an `AbortError`. With `false`, their promises never settle.
   * Default: true.
   */
  rejectOnClear?: boolean | undefined;
  /** A name for the limiter, which appears in the message of a task's `TimeoutError`. Default: none. */
  name?: string | undefined;
  /**
   * Whether a task's `TimeoutError` has the stack of the call that queued the task. That costs some microseconds for
   * each task with a timeout. Default: false.
   */
  trace?: boolean | undefined;
}

/** Options of one task, for `limit.run` and for the `run` of a limiter's group. */
export interface RunOptions {
  /**
   * How many of the limiter's slots, and how many permits, the task holds while it runs. A weight above the limiter's
   * `concurrency` rejects with a `RangeError`. Default: 1.
   */
  weight?: number | undefined;
  /**
   * How much the task counts against `rate` and `ratePerKey`: an integer from 0 up. A cost above a rate's `count`
   * rejects with a `RangeError`. Default: 1.
   */
  cost?: number | undefined;
  /** Tasks with a higher priority start first. Tasks of equal priority start in order of arrival. Default: 0. */
  priority?: number | undefined;
  /**
   * How many milliseconds the task may run, not counting its time in the queue. After that, its promise rejects with
   * `TimeoutError`, and the `signal` that its function was given aborts. Default: no limit.
   */
  timeout?: number | undefined;
  /**
   * How many milliseconds the task may wait to start. After that, it leaves the queue and rejects with `TimeoutError`.
   * It has no effect once the task has started. Default: no limit.
   */
  queueTimeout?: number | undefined;
  /**
   * Cancels the task, whose promise then rejects at once with `signal.reason`. A waiting task never starts. For a
   * running task, the `signal` that its function was given aborts.
   */
  signal?: AbortSignal | undefined;
  /**
   * The key under which the task counts for `perKey` and `ratePerKey`, such as a host name or a user's id. Keys are
   * compared as in a `Map`, so prefer strings and numbers. Default: none.
   */
  key?: unknown;
}

/** Options of a limiter's `map`. `timeout` and `queueTimeout` are counted for each item's task separately. */
export interface LimiterMapOptions<Item> extends Pick<RunOptions, 'timeout' | 'queueTimeout'> {
  /** The priority of all the items' tasks. To give items different priorities, use `run`. Default: 0. */
  priority?: number | undefined;
  /** Cancels all the tasks, and ends the whole call with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Returns the key under which an item counts for `perKey` and `ratePerKey`. Default: items have no key. */
  key?: ((item: Item) => unknown) | undefined;
  /** Returns how much an item counts against `rate` and `ratePerKey`. Default: each item costs 1. */
  cost?: ((item: Item) => number) | undefined;
  /**
   * Whether to go on after an item has failed. With `true`, each result is a `PromiseSettledResult`, as in
   * `Promise.allSettled`. Default: false.
   */
  settle?: boolean | undefined;
}

/** Options of a limiter's `stream`: those of `map`, plus `ordered` and `readAhead`. */
export interface LimiterStreamOptions<Item> extends LimiterMapOptions<Item>, StreamOptions {}

type Mapper<Item, Result> = (item: Item, index: number, context: TaskContext) => PromiseLike<Result> | Result;

/** The argument that `run`, `map` and `stream` pass to a task's function. */
export interface TaskContext {
  /**
   * Aborts when the task should stop: it timed out, it was cancelled, or its permits were lost. Pass it on to `fetch`
   * or whatever else the task waits for.
   */
  readonly signal: AbortSignal;
}

/**
 * Caps how many async functions run at once. Each call is a task, which waits in a queue until a slot is free. Create a
 * limiter with `createLimiter`. Its methods do not use `this`, so you can pass them around.
 *
 * ```ts
 * const limit = createLimiter(4);
 * const response = await limit(() => fetch(url));
 * ```
 */
export interface Limiter {
  /**
   * Queues `fn(...args)` as a task, and returns a promise of its result or error. `fn` is called once a slot is free,
   * and never synchronously. The promise rejects with `QueueFullError` if the task would have to wait and `maxQueue`
   * tasks are already waiting.
   */
  <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
  /** How many tasks are running. A task that timed out or was cancelled counts until its function has settled. */
  readonly activeCount: number;
  /** How many tasks are waiting to start. */
  readonly pendingCount: number;
  /**
   * How many tasks may run at once, where a task counts as many times as its `weight`. You can set it to an integer
   * from 1 up or to `Infinity`, and anything else throws a `TypeError`. Lowering it does not stop running tasks.
   */
  concurrency: number;
  /**
   * How often tasks may start, as in the option `rate`. You can set it, and the change also applies to the waiting
   * tasks. Set it to `undefined` to remove the limit.
   */
  rate: Rate | RateSource | undefined;
  /**
   * Queues `fn({ signal })` as a task with options such as `timeout`, `signal` and `priority`, and returns a promise of
   * its result or error.
   *
   * ```ts
   * const response = await limit.run(({ signal }) => fetch(url, { signal }), { timeout: 5000 });
   * ```
   *
   * After a timeout or an abort, the promise rejects at once, with `TimeoutError` or the signal's reason. A running
   * task still keeps its slot until `fn` has settled. If the queue is full, the promise rejects with `QueueFullError`.
   */
  run<Result>(fn: (context: TaskContext) => PromiseLike<Result> | Result, options?: RunOptions): Promise<Result>;
  /**
   * Runs `fn(item, index, { signal })` as a task for every item, and goes on after failures. Resolves to a
   * `PromiseSettledResult` for each item, in the order of the items.
   */
  map<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterMapOptions<Item> & { settle: true },
  ): Promise<PromiseSettledResult<Result>[]>;
  /**
   * Runs `fn(item, index, { signal })` as a task for every item, and resolves to the results in the order of the items.
   * When an item fails, the call rejects with that error, no later item starts, and the running items are cancelled.
   * Pass `settle: true` to go on instead.
   */
  map<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterMapOptions<Item> & { settle?: false | undefined },
  ): Promise<Result[]>;
  /**
   * Runs `fn(item, index)` as a task for every item, and resolves to the results in the order of the items. For a long
   * source, use `stream`.
   *
   * ```ts
   * const texts = await limit.map(paths, (path) => readFile(path, 'utf8'));
   * ```
   *
   * It rejects with the first error. The other items still run, as in p-limit, unless the source is async or the
   * limiter has a `maxQueue`. To have a failure cancel them, pass options, even `{}`.
   */
  map<Item, Result>(
    iterable: Source<Item>,
    fn: (item: Item, index: number) => PromiseLike<Result> | Result,
  ): Promise<Result[]>;
  /**
   * Runs `fn(item, index, { signal })` as a task for every item, and goes on after failures. Yields a
   * `PromiseSettledResult` for each item, in the order of the source unless `ordered` is false. It reads the source
   * only a little ahead of your loop. Leaving the loop closes the source and cancels the unfinished items.
   */
  stream<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterStreamOptions<Item> & { settle: true },
  ): AsyncGenerator<PromiseSettledResult<Result>, void, undefined>;
  /**
   * Runs `fn(item, index, { signal })` as a task for every item, and yields the results, in the order of the source
   * unless `ordered` is false. It reads the source only a little ahead of your loop, so the source may be endless.
   *
   * ```ts
   * for await (const response of limit.stream(urls, (url) => fetch(url))) console.log(response.status);
   * ```
   *
   * Once an item has failed, no later item starts, and the loop throws the error when it reaches that item. Leaving the
   * loop closes the source, drops the waiting items and aborts the `signal` of the running items.
   */
  stream<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options?: LimiterStreamOptions<Item> & { settle?: false | undefined },
  ): AsyncGenerator<Result, void, undefined>;
  /**
   * Runs tasks that fail together. Calls `body` with a group to add tasks to, and resolves to what `body` returns, once
   * `body` and every task have ended. The first failure cancels the other tasks, and the call rejects with that error
   * after they have ended.
   *
   * ```ts
   * await limit.group((group) => {
   *   for (const file of files) group.run(({ signal }) => upload(file, signal));
   * });
   * ```
   */
  group<Result>(
    body: (group: Group<Limiter['run']>) => PromiseLike<Result> | Result,
    options?: GroupOptions,
  ): Promise<Result>;
  /**
   * Drops every waiting task. Running tasks carry on. The promises of the dropped tasks reject with an `AbortError`, or
   * never settle if `rejectOnClear` is false. You may ignore those promises, but a promise that you derived from them,
   * as with `then` or `Promise.all`, needs an error handler.
   */
  clearQueue(): void;
  /** Resolves when no task is running or waiting, and the limiter has given back all shared permits. */
  onIdle(): Promise<void>;
  /**
   * Resolves when the queue has room for another task under `maxQueue`. It does not reserve the room, so queue the task
   * before your next `await`. Several callers are woken one at a time, in order. Rejects with `TimeoutError` after
   * `timeout` milliseconds, or with the reason of `signal`.
   */
  onRoom(options?: WaitOptions): Promise<void>;
  /** Stops starting tasks until you call `resume()`. Running tasks carry on, and you can still queue tasks. */
  pause(): void;
  /** Lets the waiting tasks start again after `pause()`. */
  resume(): void;
}

/** A function that may use its `this`, whether it declares one or not. */
// biome-ignore lint/suspicious/noExplicitAny: `unknown` would refuse every function that declares its `this`.
export type Method<Args extends unknown[], Result> = (this: any, ...args: Args) => Result;

/** What `limitFunction` returns. Each call waits for a free slot, and returns a promise of the function's result. */
export interface LimitedFunction<Args extends unknown[], Result> {
  (...args: Args): Promise<Result>;
  /**
   * Drops every waiting call. Their promises reject with an `AbortError`, or never settle if `rejectOnClear` is false.
   * Running calls carry on.
   */
  clearQueue(): void;
}
