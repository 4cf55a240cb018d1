import { attach } from '../../../../sync/attach.js';
import { messageOf } from '../../../../sync/support/arguments/checks.js';
import { WorkerCrashedError } from '../../../../sync/support/errors/errors.js';
import { now } from '../../../../sync/support/time/clock.js';
import { endingByError, endingByExit } from '../../../runtime/endings.js';
import type { Sealed } from '../../../runtime/node/clone.js';
import { SKIPPED } from '../../../task-set.js';
import { weightOf, weightOfNotice } from '../../shared/backlog.js';
import { ABORTED } from '../../shared/lanes.js';
import { Kind, type NoticeHeader, type NoticeMessage } from '../../shared/messages.js';
import { createHeader, revive, unreadable } from '../../shared/notices.js';
import { ValueDecoder } from '../../shared/values/decoder.js';
import type { Attachments } from '../../shared/values/format.js';
import type { HostCalls } from '../callers/host-calls.js';
import { type Job, type Notice, State } from '../jobs/job.js';
import type { JobStates } from '../jobs/job-states.js';
import { restoreTransfers } from '../jobs/payload.js';
import type { WaitingJobs } from '../jobs/waiting-jobs.js';
import type { Retirement } from '../workers/retirement.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import { Times } from './stats.js';

/** So many jobs count as recent. */
const RECENT_JOBS = 1024;

/** What a notice of a running job is called in an error, by its kind. */
function roleOf(kind: Kind): string {
  return kind === Kind.Report ? 'report' : kind === Kind.Yielded ? 'yielded' : 'args';
}

/** Takes in the notices of workers, in the order in which each worker sent them. */
export class Intake {
  readonly times: Times = new Times();
  /** How long the last job ran, if one has ended since this was last cleared. Otherwise -1. */
  lastRun = -1.5;

  readonly #states: JobStates;
  readonly #waiting: WaitingJobs;
  readonly #retirement: Retirement;
  readonly #decoder = new ValueDecoder((id, attachments) => revive(attachments?.shared.get(id), attach));
  readonly #header = createHeader();
  /** How many jobs had ended when one last called the host or yielded. */
  #askedAt = -Infinity;
  readonly #hostCalls: HostCalls;

  constructor(states: JobStates, waiting: WaitingJobs, retirement: Retirement, hostCalls: HostCalls) {
    this.#hostCalls = hostCalls;
    this.#states = states;
    this.#waiting = waiting;
    this.#retirement = retirement;
  }

  /** Whether a recent job has needed an answer, so that the next must not be kept waiting for the host. */
  get isAsked(): boolean {
    return this.times.count - this.#askedAt < RECENT_JOBS;
  }

  readonly takeOutbox = (worker: WorkerHandle): void => {
    const { outbox } = worker.state;
    if (!outbox.look()) return;
    while (outbox.pop(this.#header, worker.messagesTaken, this.#decoder.input))
      this.#take(worker, this.#header, undefined);
    worker.lastBusyAt = now();
  };

  /** `message` is undefined if the runtime could not read it, for the reason `cause`. */
  takeMessage(worker: WorkerHandle, message: NoticeMessage | undefined, cause: unknown): void {
    this.takeOutbox(worker);
    worker.messagesTaken = (worker.messagesTaken + 1) | 0;
    if (message?.job !== 0) worker.lastBusyAt = now();
    if (message?.kind === Kind.SentBack) {
      const [value, transfer] = message.attachments.natives as [Sealed['value'], Transferable[]];
      restoreTransfers(worker.owed.get(message.job), { value, transfer });
      worker.owed.delete(message.job);
      return;
    }
    if (message !== undefined) {
      const { natives } = message.attachments;
      if (Array.isArray(natives)) worker.streams.guard(natives);
      this.#decoder.input.prepare(message.length).set(new Uint8Array(message.bytes));
      this.#take(worker, message, message.attachments);
      return;
    }
    // It was the outcome of the oldest job that has finished.
    this.#waiting.noteStarts();
    const job = worker.jobs.find(({ id }) => worker.state.lanes.startOf(id) === undefined) ?? worker.jobs.peek();
    if (job === undefined) return;
    // If it was no outcome, the job must not wait for an answer.
    if (worker.state.lanes.cancel(job.id, ABORTED)) worker.tellOfCancellation();
    this.#finish(job, unreadable('result', cause), true);
  }

  #take(worker: WorkerHandle, header: NoticeHeader, attachments: Attachments | undefined): void {
    let { kind } = header;
    if (kind >= Kind.Report && kind <= Kind.BlockingCall) {
      this.#takeFromJob(worker, header, attachments);
      return;
    }
    let value: unknown;
    try {
      value = this.#decoder.unpack(header.length, attachments);
    } catch (error) {
      value = unreadable(kind === Kind.Returned ? 'result' : 'error', error);
      if (kind === Kind.Returned) kind = Kind.Threw;
    }
    if (header.job === 0) {
      this.#takeWorkerNotice(worker, kind, value);
      return;
    }
    const job = this.#find(worker, header.job);
    // A message that could not be read has been taken for its outcome.
    if (job === undefined) return;
    if (kind === Kind.Skipped) {
      this.#finish(job, SKIPPED, true);
      return;
    }
    this.times.add(header.startedAt - job.submittedAt, header.ranFor);
    this.lastRun = header.ranFor;
    if (kind === Kind.Unreadable) {
      worker.endReason ??= 'crashed';
      const message = `the worker of job "${job.name}" could not read its arguments: ${messageOf(value)}`;
      value = new WorkerCrashedError(message, { cause: value });
    }
    this.#finish(job, value, kind !== Kind.Returned, header);
  }

  #takeFromJob(worker: WorkerHandle, header: NoticeHeader, attachments: Attachments | undefined): void {
    const { kind, serial, length } = header;
    const weight = weightOfNotice(length, attachments !== undefined);
    const job = this.#find(worker, header.job);
    worker.unreadNotices += weight;
    if (kind !== Kind.Report) {
      // The job may soon wait for the host, and ask again soon after.
      this.lastRun = 0;
      this.#askedAt = this.times.count;
    }
    const notice: Notice = {
      previous: undefined,
      next: undefined,
      kind,
      serial,
      name: '',
      value: undefined,
      isUnreadable: false,
      worker,
      weight,
    };
    try {
      if (job?.listener !== undefined || kind >= Kind.Call)
        notice.value = this.#decoder.unpack(length, attachments, kind >= Kind.Call);
      notice.name = this.#decoder.name;
    } catch (error) {
      notice.value = unreadable(roleOf(kind), error);
      notice.isUnreadable = true;
    }
    if (job?.listener !== undefined) {
      job.listener.add(notice);
      return;
    }
    worker.releaseNotices(weight);
    if (job !== undefined && kind >= Kind.Call) this.#hostCalls.serve(job, notice, undefined);
  }

  #find(worker: WorkerHandle, id: number): Job | undefined {
    const oldest = worker.jobs.peek();
    if (oldest?.id === id) return oldest;
    this.#waiting.noteStarts();
    return worker.jobs.find((job) => job.id === id);
  }

  #finish(job: Job, outcome: unknown, hasFailed: boolean, notice?: NoticeHeader): void {
    if (job.state === State.Cancelling) this.#states.finish(job, job.reason, true, notice);
    else if (job.state !== State.Stopping) this.#states.finish(job, outcome, hasFailed, notice);
  }

  #takeWorkerNotice(worker: WorkerHandle, kind: Kind, value: unknown): void {
    if (kind === Kind.LoadFailed) {
      const [cause, advice] = value as [unknown, string | undefined];
      const description = `could not load its job module: ${messageOf(cause)}${advice ? `. ${advice}` : ''}`;
      worker.ending = { description, cause, isLoadFailure: true };
      worker.thread?.terminate();
      return;
    }
    if (kind === Kind.TornDown || kind === Kind.TeardownFailed) {
      this.#retirement.tornDown(worker, kind === Kind.TornDown ? undefined : { cause: value });
      return;
    }
    if (kind === Kind.Exiting || kind === Kind.Uncaught) {
      worker.lastWords = kind === Kind.Exiting ? endingByExit(value as number) : endingByError(value);
      return;
    }
    const chunk = value as string | Uint8Array;
    const weight = weightOf(chunk.length);
    worker.unwrittenOutput += weight;
    worker.thread?.print(kind === Kind.Stderr, chunk, () => worker.releaseOutput(weight));
  }
}
