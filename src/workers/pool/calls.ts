import { callSite, type Entry } from '../../sync/support/call-site.js';
import { checkDuration, checkFlag, checkFunction, checkWait, wrongType } from '../../sync/support/checks.js';
import { now } from '../../sync/support/clock.js';
import { ClosedError, QueueFullError } from '../../sync/support/errors.js';
import { checkPriority } from '../priority-queue.js';
import { SKIPPED } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import type { Dispatcher } from './host/dispatcher.js';
import { createJob, type Group, type Job, keepOutcome, promiseOf } from './host/jobs/job.js';
import { ReportListener } from './host/results/listeners.js';
import { needsWorker } from './inline/needs-worker.js';
import { placeOf } from './keys.js';
import type { PoolBroadcastOptions, PoolRunOptions } from './options.js';
import type { PoolSettings } from './settings.js';
import { pack } from './shared/values/pack.js';

export function closed(): ClosedError {
  return new ClosedError('the Pool is closed');
}

function queueFull({ lanes, maxQueue }: PoolSettings): QueueFullError {
  const running = lanes === 1 ? 'one' : lanes;
  return new QueueFullError(`the Pool's queue is full: it takes ${maxQueue} jobs beyond ${running} for each worker`);
}

function checkCall(name: unknown, args: unknown): asserts args is unknown[] {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  if (!Array.isArray(args)) throw wrongType('args', 'an array of arguments', args);
}

/** Turns a user's calls into jobs. `entry` is the method that was called, for a trace. */
export class Calls {
  isTerminated = false;

  constructor(
    private readonly settings: PoolSettings,
    private readonly dispatcher: Dispatcher,
  ) {}

  listenerFor(onReport: (value: unknown) => unknown, blocks: boolean): ReportListener {
    return new ReportListener(onReport, (error) => this.dispatcher.report(error), blocks);
  }

  run(
    name: string,
    args: unknown,
    options: PoolRunOptions | undefined,
    entry: Entry | undefined,
    group?: Group,
    listener?: ReportListener,
  ): Promise<unknown> {
    const job = createJob(name, this.settings.grace, group, listener);
    const promise = promiseOf(job);
    try {
      checkCall(name, args);
      if (options !== undefined) this.applyOptions(job, options, entry);
      this.submit(job, args, options?.transfer);
    } catch (error) {
      job.reject(error);
    }
    return promise;
  }

  runSync(name: string, args: unknown, options: PoolRunOptions | undefined, entry: Entry): unknown {
    const { dispatcher } = this;
    const calledAt = options?.timeout === undefined ? 0 : now();
    const listener = options?.onReport === undefined ? undefined : this.listenerFor(options.onReport, true);
    const job = createJob(name, this.settings.grace, undefined, listener);
    checkCall(name, args);
    if (options?.signal !== undefined)
      throw new TypeError('signal cannot end pool.runSync(), since a blocked thread hears no abort: use timeout');
    if (this.settings.size === 0)
      throw new TypeError('pool.runSync() needs a worker, and a pool of size 0 has none: use await pool.run()');
    if (options !== undefined) this.applyOptions(job, options, undefined);
    dispatcher.prepareToBlock(job);

    keepOutcome(job);
    // Its time counts from the call, and not from its start.
    const deadline = job.isTimed ? calledAt + job.timeout : Infinity;
    job.isTimed = false;
    this.submit(job, args, options?.transfer);
    dispatcher.block(job, deadline, entry);
    const outcome = job.outcome as PromiseSettledResult<unknown>;
    if (listener !== undefined) return listener.conclude(outcome);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }

  async broadcast(name: string, args: unknown, options: PoolBroadcastOptions | undefined): Promise<unknown[]> {
    checkCall(name, args);
    checkWait(options);
    const settles = checkFlag('settle', options?.settle, false);
    const { timeout, signal } = options ?? {};
    const outcomes: Promise<unknown>[] = [];
    const encoded = pack(name, args, 'args', undefined, this.dispatcher.sharedObjects);
    try {
      if ((encoded.copied ?? encoded.cargo?.transfers)?.length)
        throw new TypeError('broadcast cannot transfer one value to every worker');
      this.checkWanted(signal);
      this.dispatcher.broadcast(encoded, () => {
        const job = createJob(name, this.settings.grace, undefined, undefined);
        this.applyOptions(job, { timeout, signal, priority: Infinity }, undefined);
        outcomes.push(promiseOf(job));
        return job;
      });
    } finally {
      encoded.release();
    }
    if (!settles) return (await Promise.all(outcomes)).filter((value) => value !== SKIPPED);
    const results = await Promise.all(outcomes.map((each) => settle(each, () => signal?.aborted || this.isTerminated)));
    return results.filter((result) => result.status === 'rejected' || result.value !== SKIPPED);
  }

  private applyOptions(job: Job, options: PoolRunOptions, entry: Entry | undefined): void {
    const timeout = checkWait(options);
    const { transfer, grace, key } = options;
    job.priority = checkPriority(options.priority);
    if (transfer !== undefined && !Array.isArray(transfer)) throw wrongType('transfer', 'an array', transfer);
    if (grace !== undefined) job.grace = checkDuration('grace', grace);
    if (key !== undefined) job.place = placeOf(key, this.settings.size);
    if (job.listener !== undefined) checkFunction('onReport', options.onReport);
    if (timeout !== Infinity) {
      job.isTimed = true;
      job.timeout = timeout;
      if (this.settings.trace) job.site = callSite(entry);
    }
    job.signal = options.signal;
  }

  private submit(job: Job, args: unknown[], transfer: readonly object[] | undefined): void {
    const { dispatcher } = this;
    if (dispatcher.unsettled >= this.settings.capacity) throw queueFull(this.settings);
    const encoded = pack(job.name, args, 'args', transfer, dispatcher.sharedObjects);
    try {
      if (this.settings.inline !== undefined) job.needsWorker = needsWorker(job, encoded.shared, this.settings);
      this.checkWanted(job.signal);
      dispatcher.submit(job, encoded);
    } catch (error) {
      encoded.release();
      throw error;
    }
  }

  /** A getter in the arguments may have changed either since the first checks. */
  private checkWanted(signal: AbortSignal | undefined): void {
    if (signal?.aborted) throw signal.reason;
    if (this.isTerminated) throw closed();
  }
}
