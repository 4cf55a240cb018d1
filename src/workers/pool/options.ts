import type { ThreadOptions } from '../runtime/thread-types.js';
import type { StreamOptions } from '../stream/feed.js';

/** Options of a `Pool`. */
export interface PoolOptions extends ThreadOptions {
  /** Shown in the `TimeoutError` of a job. */
  name?: string | undefined;
  /** Gives the `TimeoutError` of a job the stack of its call. That costs some microseconds a job. Default: false. */
  trace?: boolean | undefined;
  /**
   * The pool's own thread runs jobs too, and workers start only when they will make the work end sooner. With `true` it
   * imports `source`. With a bundler or a test runner, pass `() => import('./jobs.js')`. A server leaves it off.
   */
  inline?: boolean | (() => object | PromiseLike<object>) | undefined;
  /** The most workers, from 1 to 1,024, or 0 with `inline`. Default: the number of cores, less one with `inline`. */
  size?: number | undefined;
  /** How many jobs `run` accepts beyond those that its workers can run at once, before it rejects with `QueueFullError`. Default: 8,000,000. */
  maxQueue?: number | undefined;
  /** Milliseconds after which an idle worker ends. Default: 30,000. */
  idleTimeout?: number | undefined;
  /** So many workers start at once and are kept. They do not keep the process alive. Default: 0. */
  minSize?: number | undefined;
  /** How many async jobs one worker runs at once, from 1 to 1,024. Default: 1. */
  jobsPerWorker?: number | undefined;
  /** The `grace` of a job that has none of its own. Default: 0. */
  grace?: number | undefined;
  /** A worker is replaced between jobs once it has run so many, or its heap has passed so many MB. */
  recycle?: { jobs?: number | undefined; heapMb?: number | undefined } | undefined;
  /** The job that runs, for up to 5 seconds, on each worker that ends in good order. */
  teardown?: string | undefined;
  /** Gets each error that belongs to no job. Default: a warning is printed. */
  onError?: ((error: Error) => unknown) | undefined;
  /** The functions that jobs may run on this thread, with `call` or `callSync` of `currentJob()`. */
  host?: object | undefined;
  /**
   * Carries a context, such as a trace id, to each job. `capture` runs at each call. `restore` names an export of the job
   * module, which is called as `restore(copy, run)` around the job and must call `run`.
   */
  context?: { capture: () => unknown; restore: string } | undefined;
}

/** Options of any job. */
export interface JobOptions {
  /** Higher goes first. Default: 0. */
  priority?: number | undefined;
  /** Milliseconds from the job's start, after which it is stopped and rejects with `TimeoutError`. */
  timeout?: number | undefined;
  /** Milliseconds from the call, after which a job that has not started rejects with `TimeoutError`. */
  queueTimeout?: number | undefined;
  /** Host functions for this job, which add to the pool's and hide those of the same name. */
  host?: object | undefined;
  /** Rejects the job with `signal.reason`, and stops it if it is running. */
  signal?: AbortSignal | undefined;
  /** Milliseconds that the job has to settle after a timeout or abort, before its worker is ended. Default: the pool's. */
  grace?: number | undefined;
}

/** Options of `pool.run`. */
export interface PoolRunOptions extends JobOptions {
  /** Jobs with an equal key start on the same worker, for as long as that lives. */
  key?: string | number | undefined;
  /** Buffers and ports in the arguments to move instead of copying. They are detached by the call. */
  transfer?: readonly object[] | undefined;
  /** Gets each value that the job reports, in order, before the job settles. */
  // biome-ignore lint/suspicious/noExplicitAny: the caller declares what its job reports.
  onReport?: ((value: any) => unknown) | undefined;
}

/** Options of `pool.iterate`. */
export interface PoolIterateOptions extends PoolRunOptions {
  /** How many values the generator may be ahead of the loop before it pauses. Default: 16. */
  readAhead?: number | undefined;
}

/** How far a `map` or `stream` has come. */
export interface Progress {
  completed: number;
  /** Known for a source with a `length` or `size`. */
  total: number | undefined;
}

/** Options of `pool.map`. Those of {@link JobOptions} apply to each job. */
// biome-ignore lint/suspicious/noExplicitAny: options that are declared apart from a call must fit any item.
export interface PoolMapOptions<Item = any> extends JobOptions {
  /** Gives each item's key. Jobs with an equal key start on the same worker, for as long as that lives. */
  key?: ((item: Item) => string | number | undefined) | undefined;
  /** Called after each job that succeeds, and with `settle` after the others too. */
  onProgress?: ((progress: Progress) => void) | undefined;
  /** With `true`, a failure ends nothing, and each result is a `PromiseSettledResult`. Default: false. */
  settle?: boolean | undefined;
  /** The most items that are read from the source but not yet delivered. Default: 16 for each worker. */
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
/** The names of its generators. */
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
/** The first argument of a job, and the further ones, which `map` and `stream` take as `args`. */
export type FirstArg<Jobs, Name extends keyof Jobs> = JobArgs<Jobs, Name>[0];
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
