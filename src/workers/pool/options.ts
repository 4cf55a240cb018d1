import type { ThreadOptions } from '../runtime/thread-types.js';
import type { StreamOptions } from '../stream/feed.js';

/** Options of a `Pool`. */
export interface PoolOptions extends ThreadOptions {
  /** Names the pool in a job's `TimeoutError` and in the events of its diagnostics channels. Default: none. */
  name?: string | undefined;
  /**
   * Gives a job's `TimeoutError` the stack of the call to `run`. That costs some microseconds for each job that has a
   * time limit. Default: false.
   */
  trace?: boolean | undefined;
  /**
   * Runs jobs on this thread too, and starts workers only when they are expected to finish the work sooner. With
   * `true`, this thread imports `source`. With a bundler or a test runner, pass `() => import('./jobs.js')`. Leave it
   * off in a server, where a job on this thread would hold up every request. Default: false.
   */
  inline?: boolean | (() => object | PromiseLike<object>) | undefined;
  /**
   * The maximum number of workers, from 1 to 1,024. They start as jobs need them. With `inline` it may be 0, and every
   * job then runs on this thread. Default: the number of cores (minus one with `inline`), but at least 1 and at least
   * `minSize`.
   */
  size?: number | undefined;
  /**
   * How many jobs may wait, beyond the `size` × `jobsPerWorker` that can run at once. When the queue is full, `run`
   * rejects with `QueueFullError`, which a server can answer with status 503. To wait instead, await `onRoom()`.
   * Default: 8,000,000, which is also the maximum.
   */
  maxQueue?: number | undefined;
  /** Milliseconds after which an idle worker ends, unless it is needed for `minSize`. Default: 30,000. */
  idleTimeout?: number | undefined;
  /**
   * How many workers start with the pool and are kept while idle. To warm up the pool, set this and await `ready()`.
   * These workers do not keep the process alive. Default: 0.
   */
  minSize?: number | undefined;
  /**
   * How many async jobs one worker runs at once, from 1 to 1,024. Raise it for jobs that mostly wait. Set `grace` too,
   * or cancelling one job ends the worker and fails its other jobs. Default: 1.
   */
  jobsPerWorker?: number | undefined;
  /**
   * Milliseconds that a running job gets to stop by itself after a timeout or an abort, before the pool ends its
   * worker. The job checks `signal` or `throwIfAborted()` of `currentJob()`. Default: 0, which ends the worker at once.
   */
  grace?: number | undefined;
  /**
   * Replaces a worker after it has run `jobs` jobs, or when its heap is above `heapMb` MB after a job. Use it to
   * contain a memory leak. Default: workers are not recycled.
   */
  recycle?: { jobs?: number | undefined; heapMb?: number | undefined } | undefined;
  /**
   * The name of a job that cleans up, for example by closing a database. Each worker runs it, for up to 5 seconds,
   * before it ends at `close()`, after `idleTimeout` or for recycling. It does not run after a crash or at
   * `terminate()`.
   */
  teardown?: string | undefined;
  /**
   * Receives each error that has no job to reject, such as the crash of an idle worker or a failed teardown. Default: a
   * `ThreadgateWarning` is printed.
   */
  onError?: ((error: Error) => unknown) | undefined;
  /**
   * An object of functions that stay on this thread, and that a job may call with `currentJob().call(name, args)` or
   * `callSync`. Use it for callbacks, which cannot be passed as arguments. To type the calls, write
   * `currentJob<typeof host>()` in the job.
   */
  host?: object | undefined;
  /**
   * Carries a context, such as a trace id, to each job. `capture` runs at each call and returns a value, which is
   * copied. `restore` names an export of the job module, which the pool calls as `restore(value, run)`. It must call
   * `run` once, to run the job.
   */
  context?: { capture: () => unknown; restore: string } | undefined;
}

/** Options of any job. */
export interface JobOptions {
  /**
   * A job with a higher priority starts first. Jobs of equal priority start in the order of their calls. Default: 0.
   */
  priority?: number | undefined;
  /**
   * Milliseconds from the job's start, after which it is cancelled and rejects with `TimeoutError`. Time in the queue
   * does not count, except in `runSync`. The worker is ended unless the job settles within `grace`. Default: no limit.
   */
  timeout?: number | undefined;
  /**
   * Milliseconds from the call, after which a job that has not started rejects with `TimeoutError`. The wait for a new
   * worker counts. A job that has started is not affected. Default: no limit.
   */
  queueTimeout?: number | undefined;
  /**
   * Functions that this job may call on the pool's thread. They are added to the pool's `host`, and take precedence.
   */
  host?: object | undefined;
  /**
   * Cancels the job, which rejects with `signal.reason`. A waiting job never starts. The worker of a running job is
   * ended, unless the job settles within `grace`.
   */
  signal?: AbortSignal | undefined;
  /**
   * Milliseconds that the job gets to stop by itself after a timeout or an abort, before the pool ends its worker.
   * Default: the pool's `grace`.
   */
  grace?: number | undefined;
}

/** Options of `pool.run`. */
export interface PoolRunOptions extends JobOptions {
  /**
   * Jobs with an equal key start on the same worker for as long as that worker lives, so they can share state there.
   * Default: any worker may run the job.
   */
  key?: string | number | undefined;
  /** The `ArrayBuffer`s and `MessagePort`s in the arguments to move instead of copying. The call detaches them. */
  transfer?: readonly object[] | undefined;
  /** Receives each value that the job passes to `currentJob().report`, in order, before the job settles. */
  // biome-ignore lint/suspicious/noExplicitAny: the caller declares what its job reports.
  onReport?: ((value: any) => unknown) | undefined;
}

/** Options of `pool.iterate`. */
export interface PoolIterateOptions extends PoolRunOptions {
  /** How many values the generator may yield ahead of your loop before it pauses. Default: 16. */
  readAhead?: number | undefined;
}

/** What `onProgress` receives: how far a `map` or `stream` has come. */
export interface Progress {
  /** How many jobs have succeeded so far. With `settle`, failed jobs count too. */
  completed: number;
  /** The number of items, or `undefined` if the source has no `length` or `size`. */
  total: number | undefined;
}

/** Options of `pool.map`. Those of {@link JobOptions} apply to each job. */
// biome-ignore lint/suspicious/noExplicitAny: options that are declared apart from a call must fit any item.
export interface PoolMapOptions<Item = any> extends JobOptions {
  /**
   * Returns an item's key, or `undefined` if any worker may run it. Jobs with an equal key start on the same worker for
   * as long as that worker lives.
   */
  key?: ((item: Item) => string | number | undefined) | undefined;
  /**
   * Receives `{ completed, total }` after each job that succeeds, and with `settle` after each failed job too. It is
   * not awaited, but if it throws or rejects, the call fails with that error.
   */
  onProgress?: ((progress: Progress) => void) | undefined;
  /** With `true`, a failed job does not end the call, and each result is a `PromiseSettledResult`. Default: false. */
  settle?: boolean | undefined;
  /**
   * The most items that have been read from the source but not yet delivered. Default: for each worker, 16 or twice
   * `jobsPerWorker`, whichever is more.
   */
  readAhead?: number | undefined;
}

/** Options of `pool.stream`. */
// biome-ignore lint/suspicious/noExplicitAny: as above.
export interface PoolStreamOptions<Item = any> extends PoolMapOptions<Item>, StreamOptions {}

/** Options of `pool.broadcast`. The timeout applies to each worker's job. */
export interface PoolBroadcastOptions extends Pick<JobOptions, 'timeout' | 'signal'>, Pick<PoolMapOptions, 'settle'> {}

/** The names of the functions in a job module. */
export type FunctionName<Jobs> = { [Name in keyof Jobs]: Jobs[Name] extends AnyJob ? Name : never }[keyof Jobs] &
  string;
/** The names of the jobs in a job module, which are its functions other than the generators. */
export type JobName<Jobs> = Exclude<FunctionName<Jobs>, NamesOfKind<Jobs, 'generator'>>;
/** The names of the generator functions in a job module, which `pool.iterate` runs. */
export type GeneratorName<Jobs> = Exclude<FunctionName<Jobs>, NamesOfKind<Jobs, 'plain'>>;
/** What a generator job yields. */
export type JobYield<Jobs, Name extends keyof Jobs> =
  JobResult<Jobs, Name> extends infer Result
    ? unknown extends Result
      ? Result
      : Result extends Iterator<infer Value, unknown, never> | AsyncIterator<infer Value, unknown, never>
        ? Value
        : never
    : never;
/** The first argument of a job, which `map` and `stream` fill with each item. */
export type FirstArg<Jobs, Name extends keyof Jobs> = JobArgs<Jobs, Name>[0];
/** The arguments of a job after the first, which `map` and `stream` take as the option `args`. */
export type FurtherArgs<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (
  first: never,
  ...rest: infer Args
) => unknown
  ? Args
  : never;
/** The arguments of a job. */
export type JobArgs<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: infer Args) => unknown ? Args : never;
/** What a job resolves to. */
export type JobResult<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: never) => infer Result
  ? Awaited<Result>
  : never;
/** The item that `map` and `stream` take for a job, which must need no more than one argument. */
export type JobItem<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (item: infer Item) => unknown ? Item : never;
/** The jobs of a pool that was given no type. */
export type UntypedJobs = Record<string, (...args: unknown[]) => unknown>;

type AnyJob = (...args: never) => unknown;
type NamesOfKind<Jobs, Kind> = {
  [Name in keyof Jobs]: KindOf<JobResult<Jobs, Name>> extends Kind ? Name : never;
}[keyof Jobs];
type KindOf<Result> = unknown extends Result
  ? 'unknown'
  : [Result] extends [never]
    ? 'plain'
    : [Result] extends [IterableIterator<unknown> | AsyncIterableIterator<unknown>]
      ? 'generator'
      : 'plain';
