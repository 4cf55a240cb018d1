import type { PermitSource, WaitOptions } from '../../sync/support/arguments/options.js';
import type { Rate, RateSource } from '../../sync/support/arguments/rates.js';
import type { Group, GroupOptions } from '../group.js';
import type { StreamOptions } from '../stream/feed.js';
import type { Source } from '../stream/source.js';

export type { Rate, RateSource };

/** Options of `createLimiter`. At least one of `concurrency`, `permits`, `rate`, `perKey` and `ratePerKey` is needed. */
export interface LimiterOptions {
  /** The most weight that this limiter runs at once: an integer from 1 up, or `Infinity`, the default. */
  concurrency?: number | undefined;
  /** A cap shared with other limiters, such as a `Semaphore`. A task holds `weight` permits while it runs. */
  permits?: PermitSource | undefined;
  /** Caps how often tasks start: on this limiter, or on all that share a `RateLimit` or another source. */
  rate?: Rate | RateSource | undefined;
  /** A rate for each `key`. */
  ratePerKey?: Rate | undefined;
  /** The most tasks of one `key` that run at once. */
  perKey?: number | undefined;
  /** The most tasks that wait. One more is rejected with `QueueFullError`. Default: no limit. */
  maxQueue?: number | undefined;
  /** Whether `clearQueue()` rejects tasks with an `AbortError`. With `false` they never settle. Default: true. */
  rejectOnClear?: boolean | undefined;
  /** Shown in a `TimeoutError`. */
  name?: string | undefined;
  /** Gives the `TimeoutError` of a task the stack of its call. That costs some microseconds a task. Default: false. */
  trace?: boolean | undefined;
}

/** Options of one task. */
export interface RunOptions {
  /** How much of the concurrency, and how many permits, the task takes. Default: 1. */
  weight?: number | undefined;
  /** What the task counts against the rates, whatever its weight. Default: 1. */
  cost?: number | undefined;
  /** Higher goes first; equals go in order of arrival. Default: 0. */
  priority?: number | undefined;
  /** Milliseconds from the task's start until its caller is rejected with `TimeoutError`. Default: no limit. */
  timeout?: number | undefined;
  /** Milliseconds after which a task that has not started is rejected with `TimeoutError`. Default: no limit. */
  queueTimeout?: number | undefined;
  /** Rejects the caller with `signal.reason`, and takes the task out of the queue if it has not started. */
  signal?: AbortSignal | undefined;
  /** What the task counts against for `perKey` and `ratePerKey`. Keys compare as in a `Map`. Default: none. */
  key?: unknown;
}

/** Options of a limiter's `map`. `priority` and the timeouts apply to each task, and `signal` ends them all. */
export interface LimiterMapOptions<Item> extends Pick<RunOptions, 'priority' | 'timeout' | 'queueTimeout' | 'signal'> {
  /** Gives the key of an item's task. */
  key?: ((item: Item) => unknown) | undefined;
  /** Gives the cost of an item's task. */
  cost?: ((item: Item) => number) | undefined;
  /** With `true`, a failure ends nothing, and each result is a `PromiseSettledResult`. Default: false. */
  settle?: boolean | undefined;
}

/** Options of a limiter's `stream`. */
export interface LimiterStreamOptions<Item> extends LimiterMapOptions<Item>, StreamOptions {}

type Mapper<Item, Result> = (item: Item, index: number, context: TaskContext) => PromiseLike<Result> | Result;

/** What a task's function is given. */
export interface TaskContext {
  /** Aborts when the task should stop: it timed out, its caller aborted it, or its permits were lost. */
  readonly signal: AbortSignal;
}

/** Runs functions under a cap. Its methods need no `this`, so they can be passed around. */
export interface Limiter {
  /** Calls `fn(...args)` once there is room, never synchronously, and settles as it does. */
  <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
  /** How many tasks hold a slot, those that timed out or were aborted and still run included. */
  readonly activeCount: number;
  /** How many tasks wait to start. */
  readonly pendingCount: number;
  /** The most weight that runs at once. Lowering it stops no running task. */
  concurrency: number;
  /** The option `rate`. A new one applies to the waiting tasks too. */
  rate: Rate | RateSource | undefined;
  /**
   * Runs `fn` with a weight, priority, timeout or signal. A timeout or abort rejects the caller at once,
   * but the slot stays taken until `fn` has settled.
   */
  run<Result>(fn: (context: TaskContext) => PromiseLike<Result> | Result, options?: RunOptions): Promise<Result>;
  /** Runs `fn` for every item, and resolves to every outcome in order. */
  map<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterMapOptions<Item> & { settle: true },
  ): Promise<PromiseSettledResult<Result>[]>;
  /** Runs `fn` for every item, and resolves to the results in order. The first failure cancels the rest. */
  map<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterMapOptions<Item> & { settle?: false | undefined },
  ): Promise<Result[]>;
  /** Queues `fn` for every item and resolves to the results in order. For a long source, use `stream`. */
  map<Item, Result>(
    iterable: Source<Item>,
    fn: (item: Item, index: number) => PromiseLike<Result> | Result,
  ): Promise<Result[]>;
  /** Yields the outcome of `fn` for every item. */
  stream<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options: LimiterStreamOptions<Item> & { settle: true },
  ): AsyncGenerator<PromiseSettledResult<Result>, void, undefined>;
  /**
   * Yields the result of `fn` for every item, pulling at most `readAhead` items, or twice the concurrency, ahead of the consumer.
   * Leaving the loop, or an error, closes the source, drops queued items and aborts the signal of running ones.
   */
  stream<Item, Result>(
    source: Source<Item>,
    fn: Mapper<Item, Result>,
    options?: LimiterStreamOptions<Item> & { settle?: false | undefined },
  ): AsyncGenerator<Result, void, undefined>;
  /**
   * Gives `body` a group to add tasks to, and resolves to its result once it and every task have ended. The first failure
   * cancels the other tasks, and the call rejects with it when they have really ended.
   */
  group<Result>(
    body: (group: Group<Limiter['run']>) => PromiseLike<Result> | Result,
    options?: GroupOptions,
  ): Promise<Result>;
  /** Drops the tasks that wait. They reject with an `AbortError`, which nobody has to handle. */
  clearQueue(): void;
  /** Resolves when no task runs or waits, and no permits are still to be given back. */
  onIdle(): Promise<void>;
  /** Resolves when a task would be accepted. Several callers hear of room one at a time, in order. */
  onRoom(options?: WaitOptions): Promise<void>;
  /** Gives no task a slot until `resume()`. Active tasks carry on. */
  pause(): void;
  /** Ends a pause. */
  resume(): void;
}

/** A function that may use its `this`, whether it declares one or not. */
// biome-ignore lint/suspicious/noExplicitAny: `unknown` would refuse every function that declares its `this`.
export type Method<Args extends unknown[], Result> = (this: any, ...args: Args) => Result;

/** A function with a limiter of its own, made by `limitFunction`. */
export interface LimitedFunction<Args extends unknown[], Result> {
  (...args: Args): Promise<Result>;
  /** Drops the calls that wait, as `Limiter.clearQueue` does. */
  clearQueue(): void;
}
