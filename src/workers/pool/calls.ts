import { checkDuration, checkFlag, checkWait, wrongType } from '../../sync/support/arguments/checks.js';
import { isJobSignal } from '../../sync/support/cancelling/job-signal.js';
import { callSite, type Entry } from '../../sync/support/errors/call-site.js';
import { ClosedError, QueueFullError } from '../../sync/support/errors/errors.js';
import { now, sharedNow } from '../../sync/support/time/clock.js';
import { checkPriority } from '../priority-queue.js';
import { latestStart } from '../queue-timeout.js';
import { checkReadAhead } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import { SKIPPED } from '../task-set.js';
import { type Caller, callerOf } from './host/callers/caller.js';
import { Iteration } from './host/callers/iteration.js';
import { JobListener } from './host/callers/job-listener.js';
import type { Dispatcher } from './host/dispatcher.js';
import { createJob, type Job, type JobSet, keepOutcome, promiseOf } from './host/jobs/job.js';
import { needsWorker } from './inline/needs-worker.js';
import { shardOf } from './keys.js';
import type { PoolBroadcastOptions, PoolIterateOptions, PoolRunOptions } from './options.js';
import type { PoolSettings } from './settings.js';
import { checkCall } from './shared/check-call.js';
import type { JobTerms } from './shared/messages.js';
import { pack } from './shared/values/pack.js';

export function closed(): ClosedError {
  return new ClosedError('the Pool is closed');
}

function queueFull({ lanes, maxQueue }: PoolSettings): QueueFullError {
  const running = lanes === 1 ? 'one' : lanes;
  return new QueueFullError(`the Pool's queue is full: it takes ${maxQueue} jobs beyond ${running} for each worker`);
}

/** A job's terms without any of them. */
const NO_TERMS: JobTerms = { readAhead: 0, startBy: Infinity, whyLate: '', restore: undefined, captured: undefined };

/** How many values a generator may be ahead of its loop by default. */
const READ_AHEAD = 16;

/** Turns a user's calls into jobs. `entry` is the method that was called, for a trace. */
export class Calls {
  isTerminated = false;
  readonly #settings: PoolSettings;
  readonly #dispatcher: Dispatcher;

  constructor(settings: PoolSettings, dispatcher: Dispatcher) {
    this.#settings = settings;
    this.#dispatcher = dispatcher;
  }

  /** For a call that makes its jobs later. It takes the caller's context now, and keeps any error for then. */
  captureCaller(options: Pick<PoolRunOptions, 'host' | 'onReport'> | undefined): () => Caller | undefined {
    try {
      const caller = callerOf(this.#settings, options?.host, options?.onReport);
      return () => caller;
    } catch (error) {
      return () => {
        throw error;
      };
    }
  }

  /** The jobs of a `map` or `stream` are `given` the caller of that. */
  run(
    name: string,
    args: unknown,
    options: PoolRunOptions | undefined,
    entry: Entry | undefined,
    set?: JobSet,
    given?: Caller,
  ): Promise<unknown> {
    const job = createJob(name, this.#settings.grace, set);
    const promise = promiseOf(job);
    try {
      checkCall(name, args);
      if (options !== undefined) this.#applyOptions(job, options, entry);
      const caller = given ?? callerOf(this.#settings, options?.host, options?.onReport);
      const listener = caller && this.#listen(job, caller);
      this.#submit(job, args, options, caller);
      if (listener !== undefined) return listener.follow(promise);
    } catch (error) {
      set?.noteFailure(set.nextIndex, error);
      job.reject(error);
    }
    return promise;
  }

  runSync(name: string, args: unknown, options: PoolRunOptions | undefined, entry: Entry): unknown {
    const dispatcher = this.#dispatcher;
    const calledAt = options?.timeout === undefined ? 0 : now();
    const job = createJob(name, this.#settings.grace, undefined);
    checkCall(name, args);
    if (options?.signal !== undefined && !isJobSignal(options.signal))
      throw new TypeError('signal cannot end pool.runSync(), since a blocked thread hears no abort: use timeout');
    if (this.#settings.size === 0)
      throw new TypeError('pool.runSync() needs a worker, and a pool of size 0 has none: use await pool.run()');
    if (options !== undefined) this.#applyOptions(job, options, undefined);
    const caller = callerOf(this.#settings, options?.host, options?.onReport);
    const listener = caller && this.#listen(job, caller);
    dispatcher.prepareToBlock(job);

    keepOutcome(job);
    // Its time counts from the call, and not from its start.
    const deadline = job.isTimed ? calledAt + job.timeout : Infinity;
    job.isTimed = false;
    this.#submit(job, args, options, caller);
    dispatcher.block(job, deadline, entry);
    const outcome = job.outcome as PromiseSettledResult<unknown>;
    if (listener !== undefined) return listener.conclude(outcome);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }

  /** Starts a generator job, unless it throws. `stop` aborts when the loop is left. */
  iterate(
    name: string,
    args: unknown,
    options: PoolIterateOptions | undefined,
    caller: Caller | undefined,
    stop: AbortSignal,
  ): Iteration {
    const dispatcher = this.#dispatcher;
    const job = createJob(name, this.#settings.grace, undefined);
    const promise = promiseOf(job);
    checkCall(name, args);
    if (options !== undefined) this.#applyOptions(job, options, undefined);
    const iteration = new Iteration(job, checkReadAhead(options) ?? READ_AHEAD, dispatcher, stop);
    const listener = new JobListener(job, caller, dispatcher, iteration);
    job.listener = listener;
    this.#submit(job, args, options, caller, iteration.readAhead);
    iteration.follow(listener.follow(promise));
    return iteration;
  }

  async broadcast(name: string, args: unknown, options: PoolBroadcastOptions | undefined): Promise<unknown[]> {
    checkCall(name, args);
    checkWait(options);
    const settles = checkFlag('settle', options?.settle, false);
    const { timeout, signal } = options ?? {};
    const outcomes: Promise<unknown>[] = [];
    const caller = callerOf(this.#settings, undefined);
    const encoded = pack(
      name,
      args,
      'args',
      undefined,
      this.#dispatcher.sharedObjects,
      this.#termsOf(name, caller, 0, Infinity),
    );
    try {
      if ((encoded.copied ?? encoded.cargo?.transfers)?.length)
        throw new TypeError('broadcast cannot transfer one value to every worker');
      this.#checkWanted(signal);
      this.#dispatcher.broadcast(encoded, () => {
        const job = createJob(name, this.#settings.grace, undefined);
        this.#applyOptions(job, { timeout, signal, priority: Infinity }, undefined);
        const promise = promiseOf(job);
        outcomes.push((caller && this.#listen(job, caller))?.follow(promise) ?? promise);
        return job;
      });
    } finally {
      encoded.release();
    }
    if (!settles) return (await Promise.all(outcomes)).filter((value) => value !== SKIPPED);
    const results = await Promise.all(outcomes.map((each) => settle(each, () => signal?.aborted || this.isTerminated)));
    return results.filter((result) => result.status === 'rejected' || result.value !== SKIPPED);
  }

  #applyOptions(job: Job, options: PoolRunOptions, entry: Entry | undefined): void {
    const timeout = checkWait(options);
    const { transfer, grace, key } = options;
    job.priority = checkPriority(options.priority);
    if (transfer !== undefined && !Array.isArray(transfer)) throw wrongType('transfer', 'an array', transfer);
    if (grace !== undefined) job.grace = checkDuration('grace', grace);
    if (key !== undefined) job.shard = shardOf(key, this.#settings.size);
    const queueTimeout = checkDuration('queueTimeout', options.queueTimeout);
    if (timeout !== Infinity) {
      job.isTimed = true;
      job.timeout = timeout;
    }
    if (this.#settings.trace && Math.min(timeout, queueTimeout) !== Infinity) job.site = callSite(entry);
    job.signal = options.signal;
  }

  /** Gives `job` a listener, if its caller has any use for one. */
  #listen(job: Job, caller: Caller): JobListener | undefined {
    if (caller.hosts.length === 0 && caller.onReport === undefined) return undefined;
    const listener = new JobListener(job, caller, this.#dispatcher);
    job.listener = listener;
    return listener;
  }

  #termsOf(name: string, caller: Caller | undefined, readAhead: number, queueTimeout: number): JobTerms | undefined {
    const restore = this.#settings.context?.restore;
    if (restore === undefined && readAhead === 0 && queueTimeout === Infinity) return undefined;
    const terms = { ...NO_TERMS, readAhead, restore, captured: caller?.captured };
    if (queueTimeout === Infinity) return terms;
    terms.startBy = sharedNow() + latestStart(queueTimeout);
    terms.whyLate = this.#dispatcher.cancellation.whyLate(name, queueTimeout);
    return terms;
  }

  #submit(
    job: Job,
    args: unknown[],
    options: PoolRunOptions | undefined,
    caller: Caller | undefined,
    readAhead = 0,
  ): void {
    const dispatcher = this.#dispatcher;
    const queueTimeout = options?.queueTimeout ?? Infinity;
    if (dispatcher.unsettled >= this.#settings.capacity) throw queueFull(this.#settings);
    const terms = this.#termsOf(job.name, caller, readAhead, queueTimeout);
    const encoded = pack(job.name, args, 'args', options?.transfer, dispatcher.sharedObjects, terms);
    try {
      if (this.#settings.inline !== undefined) job.needsWorker = needsWorker(job, encoded.shared, this.#settings);
      this.#checkWanted(job.signal);
      dispatcher.submit(job, encoded);
    } catch (error) {
      encoded.release();
      throw error;
    }
    if (queueTimeout !== Infinity) dispatcher.cancellation.limitWait(job, queueTimeout);
  }

  /** A getter in the arguments may have changed either since the first checks. */
  #checkWanted(signal: AbortSignal | undefined): void {
    if (signal?.aborted) throw signal.reason;
    if (this.isTerminated) throw closed();
  }
}
