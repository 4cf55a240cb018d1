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
 * Runs the functions of a module on worker threads. Each call of one is a job.
 *
 * ```ts
 * // jobs.ts
 * export const add = (a: number, b: number) => a + b;
 * ```
 *
 * ```ts
 * // main.ts
 * import type * as Jobs from './jobs.js';
 * const pool = new Pool<typeof Jobs>(new URL('./jobs.js', import.meta.url), { size: 4 });
 * const sum = await pool.run('add', [1, 2], { timeout: 5000 });
 * await pool.close();
 * ```
 *
 * Every accepted job starts at most once and settles exactly once. A worker that crashes, or is ended to cancel a job,
 * is replaced. An idle pool does not keep the process alive.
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

  /**
   * Creates a pool for the job module at `source`, which is a URL or a path. With a bundler, pass a function that
   * returns a new `Worker` whose script calls `expose`. `minSize` workers start at once, and the others as jobs need
   * them.
   */
  constructor(source: JobSource, options?: PoolOptions) {
    this.#settings = checkPoolOptions(source, options);
    this.#dispatcher = new Dispatcher(this.#settings);
    this.#calls = new Calls(this.#settings, this.#dispatcher);
  }

  /**
   * Runs the function `name` of the job module with the arguments `args`, and resolves to its result. The arguments are
   * copied at the call, much as by `structuredClone`, but primitives such as a `Mutex` arrive shared and ready to use.
   *
   * It rejects with a copy of what the job threw, or with `TimeoutError`, `signal.reason`, `WorkerCrashedError` if the
   * worker died or could not load the module, `QueueFullError`, `ClosedError`, or a `TypeError` for an unknown name or
   * a value that cannot be copied.
   */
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

  /**
   * Runs the function `name` of the job module on a worker, and blocks this thread until it has settled. Returns the
   * job's result or throws its error, so synchronous code can call an async function.
   *
   * Always give a `timeout`, which counts from the call and throws `TimeoutError`. It throws `WorkerCrashedError` if
   * the worker is seen to die. The job must not need this thread, for example for a lock that this thread holds.
   */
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
   * Runs the generator function `name` of the job module, sync or async, and yields a copy of each of its values. The
   * job starts at the first `next()`, and pauses when it is `readAhead` values ahead of your loop. Leaving the loop
   * ends the generator at its next `yield`, and waits for its `finally` block.
   *
   * ```ts
   * for await (const row of pool.iterate('readRows', ['data.csv'])) console.log(row);
   * ```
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
   * Runs jobs that fail together. It calls `body` with a group, whose `run` adds a job, and resolves to the result of
   * `body` once `body` and every job have ended. The first failure cancels the other jobs, and the call rejects with
   * that error when they have ended.
   *
   * ```ts
   * await pool.group((group) => {
   *   for (const file of files) group.run('compile', [file]);
   * });
   * ```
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

  /**
   * Runs the job `name` once on each worker that exists at the call, ahead of the queued jobs. Resolves to a
   * `PromiseSettledResult` for each worker.
   */
  broadcast<Name extends JobName<Jobs>>(
    name: Name,
    args: Readonly<JobArgs<Jobs, Name>>,
    options: PoolBroadcastOptions & { settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /**
   * Runs the job `name` once on each worker that exists at the call, ahead of the queued jobs, and resolves to the
   * results. It starts no worker, and workers that start later miss it. The first failure rejects the call.
   */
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

  /**
   * Runs the job `name` as `name(item, ...args)` for each item of a sync or async iterable. Resolves to a
   * `PromiseSettledResult` for each item, in the order of the items.
   */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<FirstArg<Jobs, Name>>,
    options: PoolMapOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>>; settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /**
   * Runs the job `name` as `name(item, ...args)` for each item of a sync or async iterable, and resolves to the results
   * in the order of the items. The first failure rejects the call, and no later item starts.
   */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<FirstArg<Jobs, Name>>,
    options: PoolMapOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>> },
  ): Promise<JobResult<Jobs, Name>[]>;
  /**
   * Runs the job `name` for each item of a sync or async iterable, and goes on after a failure. Resolves to a
   * `PromiseSettledResult` for each item, in the order of the items.
   */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<JobItem<Jobs, Name>>,
    options: PoolMapOptions<JobItem<Jobs, Name>> & { settle: true },
  ): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
  /**
   * Runs the job `name` for each item of a sync or async iterable, and resolves to the results in the order of the
   * items. The first failure rejects the call, and no later item starts. To go on after a failure, pass `settle: true`.
   *
   * ```ts
   * const hashes = await pool.map('hashFile', paths);
   * ```
   */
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

  /**
   * Runs the job `name` as `name(item, ...args)` for each item of a sync or async iterable, and yields a
   * `PromiseSettledResult` for each. They come in the order of the items, unless `ordered` is `false`.
   */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<FirstArg<Jobs, Name>>,
    options: PoolStreamOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>>; settle: true },
  ): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
  /**
   * Runs the job `name` as `name(item, ...args)` for each item of a sync or async iterable, and yields the results.
   * They come in the order of the items, unless `ordered` is `false`. A failed job makes the loop throw.
   */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<FirstArg<Jobs, Name>>,
    options: PoolStreamOptions<FirstArg<Jobs, Name>> & { args: Readonly<FurtherArgs<Jobs, Name>> },
  ): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
  /**
   * Runs the job `name` for each item of a sync or async iterable, and yields a `PromiseSettledResult` for each. They
   * come in the order of the items, unless `ordered` is `false`.
   */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<JobItem<Jobs, Name>>,
    options: PoolStreamOptions<JobItem<Jobs, Name>> & { settle: true },
  ): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
  /**
   * Runs the job `name` for each item of a sync or async iterable, and yields the results. They come in the order of
   * the items, unless `ordered` is `false`. It reads at most `readAhead` items ahead of your loop, so the source may be
   * endless. A failed job makes the loop throw. Leaving the loop cancels the jobs that have not started.
   *
   * ```ts
   * for await (const hash of pool.stream('hashFile', paths)) console.log(hash);
   * ```
   */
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

  /**
   * Warms up the pool, and resolves when `minSize` workers have loaded the job module. If `minSize` is 0, it waits for
   * one worker, or with `inline` for this thread. Rejects with `WorkerCrashedError` if the module fails to load.
   */
  ready(options?: WaitOptions): Promise<void> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    return this.#settings.launcher.repeats?.() === 'all' ? Promise.resolve() : this.#dispatcher.whenReady(options);
  }

  /**
   * Resolves when the queue has room, so that `run` would not reject with `QueueFullError`. It reserves nothing, so
   * call `run` before your next `await`. Several callers are woken one at a time, in order. Rejects with `ClosedError`
   * if the pool closes.
   */
  onRoom(options?: WaitOptions): Promise<void> {
    return this.#closing === undefined ? this.#dispatcher.room.wait(options) : Promise.reject(closed());
  }

  /** Cancels every job that has not started, and rejects it with an `AbortError`. Running jobs carry on. */
  clearQueue(): void {
    const error = new DOMException('The job was dropped by clearQueue()', 'AbortError');
    clearances.add(error);
    this.#dispatcher.clearQueue(error);
  }

  /** The maximum number of workers. For the number that exist at this moment, read `stats.workers`. */
  get size(): number {
    return this.#settings.size;
  }

  /** A snapshot of the pool's counts of jobs and workers, and of how long its jobs have waited and run. */
  get stats(): PoolStats {
    return this.#dispatcher.stats;
  }

  /** Resolves when no job is queued or running. The pool stays open. */
  async onIdle(): Promise<void> {
    do await Promise.allSettled([...this.#underWay, this.#dispatcher.whenIdle()]);
    while (this.#underWay.size > 0 || this.#dispatcher.unsettled > 0);
  }

  /**
   * Shuts the pool down gracefully. It finishes the accepted jobs and any `map` or group under way, runs each worker's
   * `teardown`, and resolves when the workers have ended. Later calls of `run` reject with `ClosedError`.
   *
   * By default there is no time limit. After `timeout` milliseconds it calls `terminate()`, and still resolves.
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

  /**
   * Ends the workers at once, with no `teardown`, and rejects every unfinished job with `ClosedError`. Resolves when
   * the workers have ended. For a worker that is stuck in a native call, it waits only 500 ms.
   */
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

  /** Closes the pool at the end of an `await using` block: it finishes the accepted jobs and ends the workers. */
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
