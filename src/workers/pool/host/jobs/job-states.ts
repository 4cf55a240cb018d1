import { sharedNow } from '../../../../sync/support/time/clock.js';
import { SKIPPED } from '../../../task-set.js';
import type { FailedGroups } from '../../shared/failed-groups.js';
import { JOB_ID_MASK } from '../../shared/job-header.js';
import type { NoticeHeader } from '../../shared/messages.js';
import type { Diagnostics } from '../results/diagnostics.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import { ANYWHERE, type Job, State } from './job.js';
import { discard } from './payload.js';

// Every change of a job's state. The caller hears exactly once, since only one step leads into Abandoned or Done from
// the states above them.
//
//   Held ⇄ Posted, Assigned → Running → Cancelling → Stopping → Abandoned
//   Held → Running, on the pool's own thread
//   Running → Stopping, Abandoned
//   Cancelling → Abandoned
//   any → Done

/** For each state, as a set of bits, those that may follow it. */
const FOLLOWERS: number[] = [
  (1 << State.Posted) | (1 << State.Assigned) | (1 << State.Running) | (1 << State.Done),
  (1 << State.Held) | (1 << State.Running) | (1 << State.Done),
  (1 << State.Held) | (1 << State.Running) | (1 << State.Done),
  (1 << State.Cancelling) | (1 << State.Stopping) | (1 << State.Abandoned) | (1 << State.Done),
  (1 << State.Stopping) | (1 << State.Abandoned) | (1 << State.Done),
  (1 << State.Abandoned) | (1 << State.Done),
  1 << State.Done,
  0,
];

function enter(job: Job, state: State): void {
  if ((FOLLOWERS[job.state] & (1 << state)) === 0) {
    throw new Error(`a bug in threadgate: job "${job.name}" cannot go from state ${job.state} to ${state}`);
  }
  job.state = state;
}

/** Who hears of the steps that need a timer or a listener, or end the need. */
export interface JobWatcher {
  timedJobStarted(job: Job): void;
  signalledJobSettled(job: Job): void;
}

/** Moves a pool's jobs from state to state, and counts them. */
export class JobStates {
  /** Waiting, Running, Cancelling or Stopping. */
  unsettled = 0;
  waiting = 0;
  /** Those of the waiting that only one shard's worker may run. */
  pinned = 0;
  /** And those that any worker may run, but not the pool's own thread. */
  needingWorker = 0;
  started = 0;
  completed = 0;
  failed = 0;
  watcher!: JobWatcher;
  /** That of the job accepted last. */
  lastId = 0;
  readonly #failedGroups: FailedGroups;
  readonly #diagnostics: Diagnostics;

  constructor(failedGroups: FailedGroups, diagnostics: Diagnostics) {
    this.#failedGroups = failedGroups;
    this.#diagnostics = diagnostics;
  }

  /** How many of the waiting jobs are neither. */
  get forAnyThread(): number {
    return this.waiting - this.pinned - this.needingWorker;
  }

  accept(job: Job): void {
    job.tellsStart = job.isTimed || job.needsWorker;
    job.id = this.lastId = (this.lastId % JOB_ID_MASK) + 1;
    job.submittedAt = sharedNow();
    if (job.set !== undefined) job.index = job.set.add(job).nextIndex++;
    this.waiting++;
    this.unsettled++;
    if (job.shard !== ANYWHERE) this.pinned++;
    else if (job.needsWorker) this.needingWorker++;
  }

  post(job: Job, position: number): void {
    enter(job, State.Posted);
    job.position = position;
  }

  assign(job: Job, worker: WorkerHandle): void {
    enter(job, State.Assigned);
    job.worker = worker;
  }

  takeBack(job: Job): void {
    enter(job, State.Held);
    job.worker = undefined;
  }

  start(job: Job, worker: WorkerHandle): void {
    enter(job, State.Running);
    this.#endWait(job);
    this.started++;
    // That of its `queueTimeout`.
    job.cancelTimer?.();
    job.worker = worker;
    job.shared = undefined;
    if (job.payload !== undefined) discard(job);
    worker.jobs.push(job, 0);
    worker.hasStartedAJob = true;
    if (job.isTimed) this.watcher.timedJobStarted(job);
  }

  stop(job: Job, state: State.Cancelling | State.Stopping, reason: unknown): void {
    enter(job, state);
    job.cancelTimer?.();
    job.reason = reason;
    this.#noteFailure(job, reason);
  }

  abandon(job: Job, reason: unknown): void {
    enter(job, State.Abandoned);
    this.#settle(job, reason, true, undefined);
  }

  /** A waiting job must have been taken out of its queue. `notice` is that of its outcome. */
  finish(job: Job, outcome: unknown, hasFailed: boolean, notice?: NoticeHeader): void {
    const from = job.state;
    enter(job, State.Done);
    if (from >= State.Running) (job.worker as WorkerHandle).jobs.remove(job);
    else if (job.payload !== undefined) discard(job);
    if (from < State.Running) this.#endWait(job);
    if (from !== State.Abandoned) this.#settle(job, outcome, hasFailed, notice);
    job.worker = job.shared = undefined;
    job.set?.leave(job);
  }

  #noteFailure(job: Job, error: unknown): void {
    this.#failedGroups.add(job.groupId, job.id);
    job.set?.noteFailure(job.index, error);
  }

  #endWait(job: Job): void {
    this.waiting--;
    if (job.shard !== ANYWHERE) this.pinned--;
    else if (job.needsWorker) this.needingWorker--;
  }

  #settle(job: Job, outcome: unknown, hasFailed: boolean, notice: NoticeHeader | undefined): void {
    if (this.#diagnostics.jobEnds.hasSubscribers && outcome !== SKIPPED)
      this.#diagnostics.jobEnded(job, notice, hasFailed ? { error: outcome } : undefined);
    this.unsettled--;
    job.cancelTimer?.();
    if (job.signal !== undefined) this.watcher.signalledJobSettled(job);
    if (hasFailed) {
      this.failed++;
      this.#noteFailure(job, outcome);
      job.reject(outcome);
    } else {
      if (outcome !== SKIPPED) this.completed++;
      job.resolve(outcome);
    }
  }
}
