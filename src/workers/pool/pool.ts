import { checkDuration, isPlainObject } from '../../sync/support/arguments/checks.js';
import type { Blocking, WaitOptions } from '../../sync/support/arguments/options.js';
import { readOptions } from '../../sync/support/arguments/read-options.js';
import { onAbort } from '../../sync/support/cancelling/abort.js';
import { afterUserTime } from '../../sync/support/time/user-clock.js';
import { iterate } from '../../sync/waiting/iterate.js';
import { type Group, type GroupOptions, runGroup } from '../group.js';
import type { JobSource } from '../runtime/thread-types.js';
import { collect } from '../stream/collect.js';
import { mapStream } from '../stream/feed.js';
import type { Source } from '../stream/source.js';
import { Calls, closed } from './calls.js';
import { Dispatcher } from './host/dispatcher.js';
import { JobSet } from './host/jobs/job.js';
import type { PoolStats } from './host/results/stats.js';
import {
  BROADCAST_OPTIONS,
  CLOSE_OPTIONS,
  ITERATE_OPTIONS,
  MAP_OPTIONS,
  RUN_OPTIONS,
  STREAM_OPTIONS,
} from './option-names.js';
import type {
  FirstArg,
  FurtherArgs,
  GeneratorName,
  JobArgs,
  JobItem,
  JobName,
  JobResult,
  JobYield,
  PoolBroadcastOptions,
  PoolIterateOptions,
  PoolMapOptions,
  PoolOptions,
  PoolRunOptions,
  PoolStreamOptions,
  UntypedJobs,
} from './options.js';
import { checkPoolOptions, type PoolSettings } from './settings.js';
import { type StreamHost, streamDriver } from './stream-driver.js';

/** How many items of a `map` or `stream` may be under way for each worker, or twice its jobs if that is more. */
const WINDOW_PER_WORKER = 16;

/** The errors that `clearQueue` has made, which nobody has to handle. */
const clearances: WeakSet<object> = /* @__PURE__ */ new WeakSet();

/**
 * Runs the functions of a module on worker threads.
 *
 * ```ts
 * await using pool = new Pool<typeof Jobs>(new URL('./jobs.js', import.meta.url), { size: 4 });
 * const sum = await pool.run('add', [1, 2], { timeout: 5000 });
 * ```
 *
 * Every accepted job starts at most once and settles exactly once. Higher priority goes first, then the earlier call.
 * A crash, timeout or abort costs only the job concerned, and what it held comes back.
 */
export class Pool<Jobs = UntypedJobs> implements AsyncDisposable {
  readonly #dispatcher: Dispatcher;
  readonly #calls: Calls;
  readonly #settings: PoolSettings;
  /** Calls of `map` under way, and jobs whose notices may be, which `close` and `onIdle` wait for. */
  readonly #underWay = new Set<Promise<unknown>>();
  /** `close` waits for these too. A group may await `onIdle`, so that does not. */
  readonly #groups = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;
  /** Tells groups, and the sources of `map` and `stream`, of `terminate`. */
  readonly #termination = new AbortController();

  /** Starts `minSize` workers. Others start as jobs need them. */
  constructor(source: JobSource, options?: PoolOptions) {
    this.#settings = checkPoolOptions(source, options);
    this.#dispatcher = new Dispatcher(this.#settings);
    this.#calls = new Calls(this.#settings, this.#dispatcher);
  }

  /** Runs the job `name` with a copy of `args` as they are now. Primitives among them arrive live. */
  run<Name extends JobName<Jobs>>(
    name: Name,
    ...rest: [] extends JobArgs<Jobs, Name>
      ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: PoolRunOptions]
      : [args: Readonly<JobArgs<Jobs, Name>>, options?: PoolRunOptions]
  ): Promise<JobResult<Jobs, Name>>;
  run(name: string, args: unknown = [], options?: PoolRunOptions): Promise<unknown> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    if (options !== undefined) options = readOptions(options, 'pool.run', RUN_OPTIONS);
    const outcome = this.#calls.run(name, args, options, this.run);
    return (options?.onReport ?? options?.host ?? this.#settings.host) === undefined ? outcome : this.#track(outcome);
  }

  /** As `run`, but blocks this thread until the job has settled. `timeout` counts from the call. */
  runSync<Name extends JobName<Jobs>>(
    name: Name,
    ...rest: [] extends JobArgs<Jobs, Name>
      ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: Blocking<Omit<PoolRunOptions, 'signal'>>]
      : [args: Readonly<JobArgs<Jobs, Name>>, options?: Blocking<Omit<PoolRunOptions, 'signal'>>]
  ): JobResult<Jobs, Name>;
  runSync(name: string, args: unknown = [], options?: PoolRunOptions): unknown {
    if (this.#closing !== undefined) throw closed();
    if (options !== undefined) options = readOptions(options, 'pool.runSync', RUN_OPTIONS);
    return this.#calls.runSync(name, args, options, this.runSync);
  }

  /**
   * Runs the generator job `name`, sync or async, and yields its values. It starts at the first `next()`, and pauses
   * `readAhead` values ahead of the loop. Leaving the loop ends it at its next `yield`, and waits for its `finally`.
   */
  iterate<Name extends GeneratorName<Jobs>>(
    name: Name,
    ...rest: [] extends JobArgs<Jobs, Name>
      ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: PoolIterateOptions]
      : [args: Readonly<JobArgs<Jobs, Name>>, options?: PoolIterateOptions]
  ): AsyncGenerator<JobYield<Jobs, Name>, void, undefined>;
  iterate(name: string, args: unknown = [], options?: PoolIterateOptions): AsyncGenerator<unknown, void, undefined> {
    options = readOptions(options, 'pool.iterate', ITERATE_OPTIONS);
    const caller = this.#calls.captureCaller(options);
    return iterate(({ signal }) => {
      if (this.#closing !== undefined) throw closed();
      return this.#calls.iterate(name, args, options, caller(), signal);
    });
  }

  /**
   * Gives `body` a group to add jobs to, and resolves to its result once it and every job have ended. The first failure
   * cancels the other jobs, and the call rejects with it when they have really ended.
   */
  group<Result>(
    body: (group: Group<Pool<Jobs>['run']>) => PromiseLike<Result> | Result,
    options?: GroupOptions,
  ): Promise<Result>;
  group(body: (group: Group<never>) => unknown, options?: GroupOptions): Promise<unknown> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    const tasks = new JobSet('all', (jobs, reason) => this.#dispatcher.cancellation.abort(jobs, reason));
    const run = (name: string, args: unknown = [], given?: PoolRunOptions): Promise<unknown> =>
      this.#calls.run(name, args, given && readOptions(given, 'group.run', RUN_OPTIONS), run, tasks);
    const owner = { call: 'pool.group', tasks, run, signal: this.#termination.signal };
    // It is tracked before its body runs, which may close the pool.
    let begin!: (outcome: Promise<unknown>) => void;
    const tracked = this.#track(
      new Promise((resolve) => {
        begin = resolve;
      }),
      this.#groups,
    );
    begin(runGroup(owner, body, options));
    return tracked;
  }

  /** Runs the job `name` once on each worker, and resolves to every outcome. */
  broadcast<Name extends JobName<Jobs>>(
    name: Name,
    args: Readonly<JobArgs<Jobs, Name>>,
    options: PoolBroadcastOptions & { settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /** Runs the job `name` once on each worker that exists now, ahead of queued jobs, and resolves to the results. */
  broadcast<Name extends JobName<Jobs>>(
    name: Name,
    ...rest: [] extends JobArgs<Jobs, Name>
      ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: PoolBroadcastOptions]
      : [args: Readonly<JobArgs<Jobs, Name>>, options?: PoolBroadcastOptions]
  ): Promise<JobResult<Jobs, Name>[]>;
  broadcast(name: string, args: unknown = [], options?: PoolBroadcastOptions): Promise<unknown[]> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    return this.#track(this.#calls.broadcast(name, args, readOptions(options, 'pool.broadcast', BROADCAST_OPTIONS)));
  }

  /** Runs the job `name` with each item and then `args`, and resolves to every outcome in order. */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<FirstArg<Jobs, Name>>,
    options: PoolMapOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>>; settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /** Runs the job `name` with each item and then `args`, and resolves to the results in order. */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<FirstArg<Jobs, Name>>,
    options: PoolMapOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>> },
  ): Promise<JobResult<Jobs, Name>[]>;
  /** Runs the job `name` for each item, pulled lazily, and resolves to every outcome in order. */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<JobItem<Jobs, Name>>,
    options: PoolMapOptions<JobItem<Jobs, Name>> & { settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /** Runs the job `name` for each item, pulled lazily, and resolves to the results in order. The first failure ends it. */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<JobItem<Jobs, Name>>,
    options?: PoolMapOptions<JobItem<Jobs, Name>>,
  ): Promise<JobResult<Jobs, Name>[]>;
  map(name: string, items: Source<unknown>, options?: PoolMapOptions): Promise<unknown[]> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    options = readOptions(options, 'pool.map', MAP_OPTIONS);
    const host = this.#streamHost(name, options, () => !this.#calls.isTerminated);
    return this.#track(collect(items, () => streamDriver(host, items, options)));
  }

  /** Yields the outcome of the job `name` with each item and then `args`. */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<FirstArg<Jobs, Name>>,
    options: PoolStreamOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>>; settle: true },
  ): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
  /** Yields the result of the job `name` with each item and then `args`. */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<FirstArg<Jobs, Name>>,
    options: PoolStreamOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>> },
  ): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
  /** Yields the outcome of the job `name` for each item. */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<JobItem<Jobs, Name>>,
    options: PoolStreamOptions<JobItem<Jobs, Name>> & { settle: true },
  ): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
  /** Yields the result of the job `name` for each item, pulling no further ahead than `readAhead` items. */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<JobItem<Jobs, Name>>,
    options?: PoolStreamOptions<JobItem<Jobs, Name>>,
  ): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
  stream(name: string, source: Source<unknown>, options?: PoolStreamOptions): AsyncGenerator<unknown, void, undefined> {
    options = readOptions(options, 'pool.stream', STREAM_OPTIONS);
    const host = this.#streamHost(name, options, () => this.#closing === undefined);
    return mapStream(source, () => streamDriver(host, source, options), options);
  }

  /** Resolves when `minSize` workers, and at least one or else the `inline` thread, have loaded the job module. Rejects if they cannot. */
  ready(options?: WaitOptions): Promise<void> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    return this.#settings.launcher.repeats?.() === 'all' ? Promise.resolve() : this.#dispatcher.whenReady(options);
  }

  /** Resolves when `run` would accept a job. Several callers hear of room one at a time, in order. */
  onRoom(options?: WaitOptions): Promise<void> {
    return this.#closing === undefined ? this.#dispatcher.room.wait(options) : Promise.reject(closed());
  }

  /** Rejects every job that has not started with an `AbortError`. */
  clearQueue(): void {
    const error = new DOMException('The job was dropped by clearQueue()', 'AbortError');
    clearances.add(error);
    this.#dispatcher.clearQueue(error);
  }

  /** The most workers. */
  get size(): number {
    return this.#settings.size;
  }

  /** The pool's counts and times right now. */
  get stats(): PoolStats {
    return this.#dispatcher.stats;
  }

  /** Resolves once no job is queued or running. */
  async onIdle(): Promise<void> {
    do await Promise.allSettled([...this.#underWay, this.#dispatcher.whenIdle()]);
    while (this.#underWay.size > 0 || this.#dispatcher.unsettled > 0);
  }

  /**
   * Accepts no more jobs, finishes those that it has and any `map` or group under way, and resolves when the workers have ended.
   * Past `timeout`, it does as `terminate`.
   */
  close(options?: { timeout?: number | undefined }): Promise<void> {
    let timeout: number;
    try {
      // As a listener, it is given whatever the event has.
      if (typeof options !== 'object') options = undefined;
      else if (isPlainObject(options) || 'timeout' in Object.prototype)
        options = readOptions(options, 'pool.close', CLOSE_OPTIONS);
      timeout = checkDuration('timeout', options?.timeout);
    } catch (error) {
      return Promise.reject(error);
    }
    this.#dispatcher.beginEnding(closed());
    this.#closing ??= new Promise((resolve) => {
      const finish = (): void => resolve(this.#dispatcher.close());
      void Promise.allSettled([...this.#underWay, ...this.#groups]).then(finish);
      onAbort(this.#termination.signal, finish);
    });
    if (timeout !== Infinity) void this.#closing.then(afterUserTime(timeout, () => void this.terminate()));
    return this.#closing;
  }

  /** Rejects every unfinished job with `ClosedError`, and resolves when the workers have ended, or 500 ms later. */
  terminate(): Promise<void> {
    if (!this.#calls.isTerminated) {
      this.#calls.isTerminated = true;
      this.#dispatcher.beginEnding(closed());
      this.#dispatcher.terminate();
      this.#termination.abort(closed());
    }
    const closing = this.#dispatcher.close();
    this.#closing ??= closing;
    return closing;
  }

  /** As `close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #track<T>(work: Promise<T>, underWay = this.#underWay): Promise<T> {
    const tracked: Promise<T> = work
      .catch((error: unknown) => {
        if (clearances.has(error as object)) tracked.catch(() => {});
        throw error;
      })
      .finally(() => underWay.delete(tracked));
    underWay.add(tracked);
    return tracked;
  }

  #streamHost(name: string, options: PoolMapOptions | undefined, isOpen: () => boolean): StreamHost {
    const { size, lanes, capacity, inline } = this.#settings;
    const threads = size + (inline === undefined ? 0 : 1);
    return {
      window: threads * Math.max(WINDOW_PER_WORKER, 2 * lanes),
      capacity,
      caller: this.#calls.captureCaller({ host: options?.host, onReport: undefined }),
      termination: this.#termination.signal,
      room: this.#dispatcher.room,
      report: (error) => this.#dispatcher.report(error),
      checkOpen(): void {
        if (!isOpen()) throw closed();
      },
      submit: (args, each, jobs, caller) => this.#calls.run(name, args, each, undefined, jobs, caller),
      cancelWaiting: (jobs, reason) => this.#dispatcher.cancelWaiting(jobs, reason),
    };
  }
}
