import { onAbort } from '../../sync/support/abort.js';
import { checkFunction, checkWait, wrongType } from '../../sync/support/checks.js';
import { ClosedError, QueueFullError } from '../../sync/support/errors.js';
import { checkPriority } from '../priority-queue.js';
import type { JobSource } from '../runtime/thread-types.js';
import { mapStream, SKIPPED, type StreamDriver } from '../stream/feed.js';
import type { Source } from '../stream/source.js';
import { Dispatcher } from './host/dispatcher.js';
import { Group, Job } from './host/job.js';
import type { PoolStats } from './host/stats.js';
import { MAP_OPTIONS, RUN_OPTIONS, STREAM_OPTIONS, warnOfUnknown } from './option-names.js';
import {
  checkPoolOptions,
  type JobArgs,
  type JobItem,
  type JobName,
  type JobResult,
  type PoolMapOptions,
  type PoolOptions,
  type PoolRunOptions,
  type PoolStreamOptions,
  type UntypedJobs,
} from './options.js';
import { pack } from './shared/values/pack.js';

/** The most unsettled jobs. A Set holds little more. */
const MAX_JOBS = 8_000_000;
/** How many items of a `map` or `stream` may be under way for each worker. */
const WINDOW_PER_WORKER = 16;

function closed(): ClosedError {
  return new ClosedError('the Pool is closed');
}

/**
 * Runs the functions of a module on worker threads.
 *
 * ```ts
 * await using pool = new Pool<typeof Jobs>(new URL('./jobs.js', import.meta.url), { size: 4 });
 * const sum = await pool.run('add', [1, 2], { timeout: 5000 });
 * ```
 *
 * Every accepted job starts at most once and settles exactly once. Higher priority goes first, then the earlier call.
 * A crash, timeout or abort costs only the job concerned, and what it held comes back. A worker runs one job at a time.
 */
export class Pool<Jobs = UntypedJobs> implements AsyncDisposable {
  readonly #dispatcher: Dispatcher;
  readonly #size: number;
  readonly #maxQueue: number;
  /** Calls of `map` under way, which `close` and `onIdle` wait for. */
  readonly #maps = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;
  #isTerminated = false;
  /** Tells the sources of `map` and `stream` of `terminate`. */
  readonly #termination = new AbortController();

  /** Starts no worker yet: they start as jobs need them. */
  constructor(source: JobSource, options?: PoolOptions) {
    const settings = checkPoolOptions(source, options);
    this.#dispatcher = new Dispatcher(settings);
    this.#size = settings.size;
    this.#maxQueue = settings.maxQueue;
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
    if (options !== undefined) warnOfUnknown(options, RUN_OPTIONS);
    return this.#submit(name, args, options, this.#maxQueue);
  }

  /** Runs the job `name` for each item, pulled lazily, and resolves to the results in order. The first failure ends it. */
  map<Name extends JobName<Jobs>>(
    name: Name,
    items: Source<JobItem<Jobs, Name>>,
    options?: PoolMapOptions,
  ): Promise<JobResult<Jobs, Name>[]> {
    if (this.#closing !== undefined) return Promise.reject(closed());
    warnOfUnknown(options, MAP_OPTIONS);
    const mapping = this.#map(name, items, options).finally(() => this.#maps.delete(mapping));
    this.#maps.add(mapping);
    return mapping as Promise<JobResult<Jobs, Name>[]>;
  }

  /** Yields the result of the job `name` for each item, pulling no further ahead than 16 items a worker. */
  stream<Name extends JobName<Jobs>>(
    name: Name,
    source: Source<JobItem<Jobs, Name>>,
    options?: PoolStreamOptions,
  ): AsyncGenerator<JobResult<Jobs, Name>, void, undefined> {
    warnOfUnknown(options, STREAM_OPTIONS);
    const makeDriver = (): StreamDriver<unknown, unknown> =>
      this.#driver(
        name,
        source,
        options,
        () => this.#closing === undefined,
        (value) => value,
      );
    return mapStream(source, makeDriver, options) as AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
  }

  /** The pool's counts and times right now. */
  get stats(): PoolStats {
    return this.#dispatcher.stats;
  }

  /** Resolves once no job is queued or running. */
  async onIdle(): Promise<void> {
    do await Promise.allSettled([...this.#maps, this.#dispatcher.whenIdle()]);
    while (this.#maps.size > 0 || this.#dispatcher.unsettled > 0);
  }

  /** Accepts no more jobs, finishes those that it has and any `map` under way, and resolves when the workers have ended. */
  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#maps).then(() => this.#dispatcher.close());
    return this.#closing;
  }

  /** Rejects every unfinished job with `ClosedError`, and resolves when the workers have ended. */
  terminate(): Promise<void> {
    if (!this.#isTerminated) {
      this.#isTerminated = true;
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

  #submit(
    name: string,
    args: unknown,
    options: PoolRunOptions | undefined,
    maxQueue: number,
    group?: Group,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (typeof name !== 'string') throw wrongType('name', 'a string', name);
      if (!Array.isArray(args)) throw wrongType('args', 'an array of arguments', args);
      const timeout = checkWait(options);
      const job = new Job(name, checkPriority(options?.priority), timeout, resolve, reject);
      const transfer = options?.transfer;
      if (transfer !== undefined && !Array.isArray(transfer)) throw wrongType('transfer', 'an array', transfer);
      const limit = Math.min(maxQueue, MAX_JOBS);
      if (this.#dispatcher.unsettled >= this.#size + limit) {
        throw new QueueFullError(`the Pool's queue is full: it takes ${limit} jobs beyond one for each worker`);
      }
      job.group = group;
      job.signal = options?.signal;
      const encoded = pack(name, args, 'args', transfer, this.#dispatcher.sharedObjects);
      try {
        // A getter in the arguments may have done either since the checks above.
        if (job.signal?.aborted) throw job.signal.reason;
        if (this.#isTerminated) throw closed();
        this.#dispatcher.submit(job, encoded);
      } catch (error) {
        encoded.release();
        throw error;
      }
    });
  }

  async #map(name: string, items: Source<unknown>, options: PoolMapOptions | undefined): Promise<unknown[]> {
    const results: unknown[] = [];
    const keep = (value: unknown, index: number): void => {
      results[index] = value;
    };
    const makeDriver = (): StreamDriver<unknown, void> =>
      this.#driver(name, items, options, () => !this.#isTerminated, keep);
    // Unordered, so that one slow job does not stop the pulling.
    for await (const _ of mapStream(items, makeDriver, { ordered: false }));
    return results;
  }

  #driver<Out>(
    name: string,
    source: Source<unknown>,
    options: PoolMapOptions | undefined,
    isOpen: () => boolean,
    deliver: (value: unknown, index: number) => Out,
  ): StreamDriver<unknown, Out> {
    checkWait(options);
    const { priority, timeout, signal, onProgress } = options ?? {};
    if (onProgress !== undefined) checkFunction('onProgress', onProgress);
    const sized = source as { length?: unknown; size?: unknown } | undefined;
    const total = [sized?.length, sized?.size].find((count) => typeof count === 'number');
    let completed = 0;
    const group = new Group();
    const window = Math.min(this.#size * WINDOW_PER_WORKER, this.#size + this.#maxQueue);
    return {
      window: () => window,
      signals: signal === undefined ? [this.#termination.signal] : [signal, this.#termination.signal],
      start: async (item, index, control) => {
        if (!isOpen()) throw closed();
        // A running job is left to finish when its stream ends, since ending its worker would poison what it holds.
        if (index === 0) onAbort(control.signal, () => this.#dispatcher.cancelWaiting(group, control.signal.reason));
        // The window bounds these jobs, so they do not fail for what others have queued.
        const running = this.#submit(name, [item], { priority, timeout, signal }, Infinity, group);
        if (group.accepted === index) control.noteFailure(index);
        const value = await running;
        try {
          if (!control.signal.aborted) onProgress?.({ completed: ++completed, total });
        } catch (error) {
          control.noteFailure(index);
          this.#dispatcher.cancelWaiting(
            [...group].filter((job) => job.index > index),
            SKIPPED,
          );
          throw error;
        }
        return deliver(value, index);
      },
    };
  }
}
