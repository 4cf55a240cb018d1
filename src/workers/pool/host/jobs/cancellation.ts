import { offAbort, onAbort } from '../../../../sync/support/cancelling/abort.js';
import { restack } from '../../../../sync/support/errors/call-site.js';
import { TimeoutError } from '../../../../sync/support/errors/errors.js';
import { after, sharedNow } from '../../../../sync/support/time/clock.js';
import { afterUserTime } from '../../../../sync/support/time/user-clock.js';
import { ABORTED, TIMED_OUT } from '../../shared/lanes.js';
import type { Timers } from '../timers.js';
import type { Retirement } from '../workers/retirement.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import { STOP_PATIENCE } from '../workers/workers.js';
import { type Job, State } from './job.js';
import type { JobStates, JobWatcher } from './job-states.js';
import type { WaitingJobs } from './waiting-jobs.js';

/** Ends jobs early: for a timeout, for an abort, or because they cannot run. */
export class Cancellation implements JobWatcher {
  readonly #states: JobStates;
  readonly #waiting: WaitingJobs;
  readonly #retirement: Retirement;
  readonly #onChange: () => void;
  readonly #where: string;
  /** So that an abort deals with all of its jobs in one step. */
  readonly #bySignal = new Map<AbortSignal, { jobs: Set<Job>; abort: () => void }>();
  /** Jobs that have started and need a timer, unless they have finished already. */
  readonly #untimed: Job[] = [];
  readonly #timers: Timers;

  constructor(
    states: JobStates,
    waiting: WaitingJobs,
    retirement: Retirement,
    timers: Timers,
    onChange: () => void,
    poolName?: string,
  ) {
    this.#timers = timers;
    this.#where = poolName === undefined ? '' : ` on Pool "${poolName}"`;
    this.#states = states;
    this.#waiting = waiting;
    this.#retirement = retirement;
    this.#onChange = onChange;
  }

  followSignal(job: Job, signal: AbortSignal): void {
    let entry = this.#bySignal.get(signal);
    if (entry === undefined) {
      const jobs = new Set<Job>();
      entry = { jobs, abort: () => this.abort(jobs, signal.reason) };
      this.#bySignal.set(signal, entry);
      onAbort(signal, entry.abort);
    }
    entry.jobs.add(job);
  }

  signalledJobSettled(job: Job): void {
    const signal = job.signal as AbortSignal;
    const entry = this.#bySignal.get(signal);
    if (!entry?.jobs.delete(job) || entry.jobs.size > 0) return;
    this.#bySignal.delete(signal);
    offAbort(signal, entry.abort);
  }

  timedJobStarted(job: Job): void {
    this.#untimed.push(job);
  }

  /** Call it after taking in the outcomes, since most jobs have finished by then. */
  startTimers(): void {
    if (this.#untimed.length === 0) return;
    for (const job of this.#untimed.splice(0)) {
      const startedAt =
        job.state === State.Running ? (job.worker as WorkerHandle).state.lanes.startOf(job.id) : undefined;
      if (startedAt === undefined) continue;
      const elapsed = Math.max(0, sharedNow() - startedAt);
      job.cancelTimer = this.#timers.start(afterUserTime, Math.max(0, job.timeout - elapsed), () => {
        const error = this.timeoutOf(job);
        this.#cancel(job, TIMED_OUT, job.site === undefined ? error : restack(error, job.site));
        this.#onChange();
      });
    }
  }

  timeoutOf({ name, timeout }: Job): Error {
    return new TimeoutError(`job "${name}" timed out after ${timeout} ms${this.#where}`);
  }

  /** The message for a job that has waited past its `queueTimeout`. */
  whyLate(name: string, queueTimeout: number): string {
    return `job "${name}" did not start within ${queueTimeout} ms${this.#where}`;
  }

  /** Fails a job that has just been accepted, unless it starts within `queueTimeout`. */
  limitWait(job: Job, queueTimeout: number): void {
    if (job.state >= State.Running) return;
    job.cancelTimer = this.#timers.start(afterUserTime, queueTimeout, () => {
      const error = new TimeoutError(this.whyLate(job.name, queueTimeout));
      this.failWaiting([job], () => (job.site === undefined ? error : restack(error, job.site)));
      this.#onChange();
    });
  }

  /** Ends a job whose time counts from its call. If it has just finished, its outcome stands. */
  expire(job: Job, error: Error): void {
    this.failWaiting([job], () => error);
    if (job.state === State.Running) this.#cancel(job, TIMED_OUT, error);
    this.#onChange();
  }

  /** Rejects `job` at once, and lets it run on if it has started. */
  giveUp(job: Job, error: Error): void {
    this.failWaiting([job], () => error);
    if (job.state === State.Running) this.#states.abandon(job, error);
    else if (job.state === State.Cancelling || job.state === State.Stopping) this.#states.abandon(job, job.reason);
  }

  /** Rejects those of `jobs` that have not started. */
  failWaiting(jobs: Iterable<Job>, error: () => unknown): void {
    for (const job of jobs)
      if (job.state < State.Running && this.#waiting.remove(job)) this.#states.finish(job, error(), true);
  }

  /** Cancels `jobs` as their signal would. */
  abort(jobs: Set<Job> | Job[], reason: unknown): void {
    // The waiting ones first, so that no worker starts one, or is started for one, while we stop the others.
    this.failWaiting(jobs, () => reason);
    // One that cannot be stopped has finished. Its outcome is still to come, and will be dropped.
    for (const job of jobs)
      if (job.state === State.Running && !this.#cancel(job, ABORTED, reason)) this.#states.abandon(job, reason);
    this.#onChange();
  }

  /** Asks a running job to stop, and ends its worker when its grace is over. Returns false if it has finished. */
  #cancel(job: Job, why: number, reason: unknown): boolean {
    if (job.grace === 0) return this.#stop(job, reason);
    const worker = job.worker as WorkerHandle;
    if (!worker.state.lanes.cancel(job.id, why)) return false;
    this.#states.stop(job, State.Cancelling, reason);
    worker.tellOfCancellation();
    if (job.grace === Infinity) return true;
    job.cancelTimer = this.#timers.start(afterUserTime, job.grace, () => {
      this.#stop(job, reason);
      this.#onChange();
    });
    return true;
  }

  /** Ends the worker of a running job, unless the job has finished: the worker may be in the next by now. */
  #stop(job: Job, reason: unknown): boolean {
    const worker = job.worker as WorkerHandle;
    if (!worker.state.lanes.condemn(job.id)) return false;
    this.#states.stop(job, State.Stopping, reason);
    // The job is rejected once its worker has ended, so that what it held is back by then, unless that takes too long.
    this.#retirement.evict(worker, job, () => {
      job.cancelTimer = this.#timers.start(after, STOP_PATIENCE, () => {
        this.#states.abandon(job, reason);
        this.#onChange();
      });
    });
    return true;
  }
}
