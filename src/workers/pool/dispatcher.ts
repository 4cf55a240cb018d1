import { attach } from '../../sync/attach.js';
import { decode, decodeBuffer } from '../../sync/data/codec/index.js';
import { after, now, sharedNow } from '../../sync/support/clock.js';
import { ClosedError, TimeoutError, WorkerCrashedError } from '../../sync/support/errors.js';
import { afterUserTime } from '../../sync/support/user-clock.js';
import type { Ending, KeepAlive, Launch } from '../runtime/thread-types.js';
import { createKeepAlive } from '../runtime/threads.node.js';
import { SKIPPED } from '../stream/feed.js';
import { Aborts } from './aborts.js';
import { Backlog } from './backlog.js';
import { Board } from './board.js';
import { Crew } from './crew.js';
import { Doorbell } from './doorbell.js';
import type { Job } from './job.js';
import type { Member, MemberEvents } from './member.js';
import { NEVER_RAN, type Report } from './messages.js';
import { DISMISSED, JOB_ID_MASK, RUNNING, withJob } from './seat.js';
import { type PoolStats, Tally } from './stats.js';
import { unpackThrown } from './thrown.js';

/**
 * A stopped job is rejected once its worker has ended, so that what it held is back by then. This is how long (ms) the
 * caller waits for a worker that is slow to end, such as one inside a native call.
 */
const STOP_PATIENCE = 500;
/** During a burst of calls that never yields, the pool looks after its workers once in so many. */
const BURST_MASK = 63;

/** Sees each accepted job through to exactly one outcome. */
export class Dispatcher implements MemberEvents {
  /** Accepted jobs that have not settled. */
  unsettled = 0;

  readonly #board = new Board();
  readonly #crew: Crew;
  readonly #backlog: Backlog;
  readonly #doorbell: Doorbell;
  readonly #aborts = new Aborts((jobs, reason) => this.#stop(jobs, reason));
  readonly #keepAlive: KeepAlive = createKeepAlive();
  /** The jobs that are waiting, or whose worker owes a report, by id. */
  readonly #jobs = new Map<number, Job>();
  /** Those of them that have started, and have not settled. */
  #running = 0;
  #waiting = 0;
  #lastId = 0;
  #starts = 0;
  #completed = 0;
  #failed = 0;
  readonly #waitTime = new Tally();
  readonly #runTime = new Tally();
  /** Jobs that have started and need a timer, unless their report has come already. */
  readonly #untimed: Job[] = [];
  #idleCallbacks: (() => void)[] = [];
  #closed: Promise<void> | undefined;
  #onClosed: (() => void) | undefined;

  constructor(size: number, idleTimeout: number, launch: Launch) {
    const board = this.#board;
    this.#crew = new Crew(size, idleTimeout, board, launch, this, () => this.#refresh());
    this.#backlog = new Backlog(board, this.#crew, (job, member) => this.#started(job, member));
    this.#doorbell = new Doorbell(board, size, () => this.#collect(false));
  }

  get stats(): PoolStats {
    this.#backlog.noteStarts();
    return {
      queued: this.#waiting,
      running: this.#running,
      completed: this.#completed,
      failed: this.#failed,
      workers: this.#crew.active.length,
      waitTime: this.#waitTime.stats,
      runTime: this.#runTime.stats,
    };
  }

  submit(job: Job): void {
    do this.#lastId = (this.#lastId + 1) & JOB_ID_MASK;
    while (this.#jobs.has(this.#lastId));
    job.id = this.#lastId;
    job.submittedAt = sharedNow();
    this.#jobs.set(job.id, job);
    this.unsettled++;
    this.#waiting++;
    this.#keepAlive.hold(true);
    if (job.group !== undefined) job.index = job.group.add(job).accepted++;
    this.#aborts.add(job);
    this.#backlog.add(job);
    if (this.#backlog.queued > 1 && (job.id & BURST_MASK) === 0) this.#collect(false);
    else this.#dispatch(false);
    this.#doorbell.listen();
  }

  whenIdle(): Promise<void> {
    return new Promise((resolve) => (this.unsettled === 0 ? resolve() : this.#idleCallbacks.push(resolve)));
  }

  /** Rejects the jobs of a `map` or `stream` that have not started. */
  cancelWaiting(jobs: Iterable<Job>, reason: unknown): void {
    this.#failWaiting(() => reason, jobs);
    this.#refresh();
  }

  /** Resolves when every job has settled and every worker has ended. */
  close(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#onClosed = resolve;
      this.#refresh();
    });
    return this.#closed;
  }

  /** Rejects every job that has not finished, and ends the workers. */
  terminate(): void {
    this.#collect(false);
    const error = (): ClosedError => new ClosedError('the Pool was terminated before this job finished');
    // The waiting ones first, so that no worker starts one while we stop the others.
    this.#failWaiting(error);
    this.#crew.dismissAll();
    for (const job of this.#jobs.values()) {
      this.#forget(job);
      this.#settle(job, error(), true);
    }
    this.#refresh();
  }

  reported(member: Member, report: Report): void {
    try {
      member.lastBusyAt = now();
      report[3] = attach(report[3]);
      this.#take(member, report);
    } catch (error) {
      this.unreadable(member, error);
    }
    this.#refresh();
  }

  unreadable(member: Member, cause: unknown): void {
    this.#takeReports(member);
    this.#backlog.noteStarts();
    // A worker reports in order, so it is the oldest job that it still owes.
    let oldest: Job | undefined;
    for (const job of this.#jobs.values()) {
      if (job.member === member && job.startOrder > 0 && job.startOrder < (oldest?.startOrder ?? Infinity))
        oldest = job;
    }
    if (oldest === undefined) return;
    const reason = (cause as Error | undefined)?.message ?? 'it could not be read';
    this.#forget(oldest);
    this.#settle(oldest, new TypeError(`result cannot be cloned for this thread: ${reason}`, { cause }), true);
    this.#refresh();
  }

  ended(member: Member, ending: Ending): void {
    const unstarted = this.#backlog.reclaim(member);
    // Some runtimes report the end before the thread has stopped, and it must not claim another job.
    let status: number;
    do status = member.seat.status;
    while (!member.seat.change(status, DISMISSED));
    this.#backlog.noteStarts();
    this.#takeReports(member);
    // No earlier job can have ended a fresh worker. So a job that loses two has arguments too large or deep for them.
    const wasFresh = member.seat.isReady && !member.hasUsedAJob;
    const isToBlame = wasFresh && unstarted?.hasLostAWorker === true;
    member.hasUsedAJob ||= isToBlame;
    this.#crew.remove(member, ending);

    const crash = (job: Job): void => {
      const message = `the worker of job "${job.name}" ${ending.description}`;
      this.#forget(job);
      this.#settle(job, new WorkerCrashedError(message, { cause: ending.cause }), true);
    };
    // Any other job that it owes had finished, and the report is on its way by message.
    const job = this.#jobs.get(status >> 3);
    if (job?.member === member && status === withJob(RUNNING, job.id)) crash(job);
    if (unstarted !== undefined) {
      unstarted.hasLostAWorker ||= wasFresh;
      if (isToBlame || unstarted.clone?.transfer.length) crash(unstarted);
      else this.#backlog.putBack(unstarted);
    }
    this.#refresh();
  }

  /** For a change that the doorbell did not announce. */
  #refresh(): void {
    if (this.#collect(true)) this.#doorbell.listen();
  }

  /** Takes in what the workers have done and gives them more. Returns whether more news is due. */
  #collect(rouseAll: boolean): boolean {
    const crew = this.#crew;
    this.#backlog.noteStarts();
    for (const member of crew.alive.values()) this.#takeReports(member);
    if (this.#untimed.length > 0) this.#startTimers();
    this.#backlog.rescue();
    this.#dispatch(rouseAll);

    const isClosing = this.#onClosed !== undefined && this.unsettled === 0;
    const hasOutput = crew.retireIdle(isClosing, this.#waiting > 0);
    const isBusy = this.unsettled > 0 || hasOutput;
    this.#keepAlive.hold(isBusy || (isClosing && crew.alive.size > 0));
    if (this.unsettled === 0 && this.#idleCallbacks.length > 0) {
      for (const callback of this.#idleCallbacks.splice(0)) callback();
    }
    if (!isBusy && crew.alive.size === 0) {
      this.#doorbell.release();
      if (isClosing) this.#onClosed?.();
    }
    return isBusy;
  }

  #dispatch(rouseAll: boolean): void {
    // A job that has settled may still occupy its worker, and one that is being stopped no longer does.
    const failure = this.#crew.grow(this.#jobs.size);
    if (failure !== undefined) this.#failWaiting(() => failure.error);
    this.#backlog.dispatch(rouseAll);
  }

  #failWaiting(error: () => unknown, jobs: Iterable<Job> = this.#jobs.values()): void {
    for (const job of jobs) {
      if (job.startOrder > 0 || !this.#backlog.remove(job)) continue;
      this.#forget(job);
      this.#settle(job, error(), true);
    }
  }

  #started(job: Job, member: Member): void {
    job.member = member;
    job.startOrder = ++this.#starts;
    job.dropArguments();
    member.owed++;
    member.hasUsedAJob = true;
    this.#waiting--;
    this.#running++;
    if (job.timed) this.#untimed.push(job);
  }

  #startTimers(): void {
    for (const job of this.#untimed.splice(0)) {
      const { seat } = job.member as Member;
      // In this order: the time is that of this job if the job is still running after we read it.
      const elapsed = Math.max(0, sharedNow() - seat.startedAt);
      if (job.isSettled || seat.status !== withJob(RUNNING, job.id)) continue;
      job.cancelTimeout = afterUserTime(Math.max(0, job.timeout - elapsed), () => {
        this.#interrupt(job, new TimeoutError(`job "${job.name}" timed out after ${job.timeout} ms`));
        this.#refresh();
      });
    }
  }

  #takeReports(member: Member): void {
    const { outbox } = member.seat;
    let length = outbox.pop(decodeBuffer);
    if (length < 0) return;
    for (; length >= 0; length = outbox.pop(decodeBuffer)) this.#take(member, decode(length) as Report);
    member.lastBusyAt = now();
  }

  #take(member: Member, [id, startedAt, ranFor, value, thrown]: Report): void {
    const job = this.#jobs.get(id);
    if (job?.startOrder === 0) this.#backlog.noteStarts();
    if (job?.member !== member) return;
    if (ranFor === NEVER_RAN) {
      this.#forget(job);
      this.#settle(job, SKIPPED, true);
      return;
    }
    const outcome = thrown === undefined ? value : unpackThrown(thrown);
    this.#waitTime.add(startedAt - job.submittedAt);
    this.#runTime.add(ranFor);
    this.#doorbell.noteResult(ranFor);
    this.#forget(job);
    this.#settle(job, outcome, thrown !== undefined);
  }

  /** A job leaves `jobs` as it is dealt with. */
  #stop(jobs: Set<Job>, reason: unknown): void {
    // The waiting ones first, so that no worker starts one, or is started for one, while we stop the others.
    this.#failWaiting(() => reason, jobs);
    // One that cannot be interrupted has finished. Its report is still to come, and will be dropped.
    for (const job of jobs) if (!this.#interrupt(job, reason)) this.#settle(job, reason, true);
    this.#refresh();
  }

  /** Ends the worker of a job that has started, unless the job has finished: the worker may be in the next by now. */
  #interrupt(job: Job, reason: unknown): boolean {
    const member = job.member as Member;
    if (!this.#crew.dismiss(member, withJob(RUNNING, job.id))) return false;
    this.#noteFailure(job);
    this.#forget(job);
    const reject = (): void => {
      cancel();
      this.#settle(job, reason, true);
      this.#refresh();
    };
    const cancel = after(STOP_PATIENCE, reject);
    member.onEnd = reject;
    return true;
  }

  #noteFailure({ groupId, id }: Job): void {
    if (groupId !== 0) this.#board.noteFailure(groupId, id);
  }

  /** The workers are through with this job. */
  #forget(job: Job): void {
    this.#jobs.delete(job.id);
    job.cancelTimeout?.();
    job.group?.delete(job);
    this.#aborts.delete(job);
    if (job.startOrder === 0) {
      this.#waiting--;
      return;
    }
    const member = job.member as Member;
    member.owed--;
    member.hangUpIfDone();
  }

  #settle(job: Job, outcome: unknown, failed: boolean): void {
    if (job.isSettled) return;
    job.isSettled = true;
    this.#aborts.delete(job);
    this.unsettled--;
    if (job.startOrder > 0) this.#running--;
    if (failed) {
      this.#failed++;
      this.#noteFailure(job);
      job.reject(outcome);
    } else {
      this.#completed++;
      job.resolve(outcome);
    }
  }
}
