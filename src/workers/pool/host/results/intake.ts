import { attach } from '../../../../sync/attach.js';
import { messageOf, SHARED } from '../../../../sync/support/checks.js';
import { now } from '../../../../sync/support/clock.js';
import { WorkerCrashedError } from '../../../../sync/support/errors.js';
import { isSharedBuffer } from '../../../../sync/support/realms.js';
import type { Sealed } from '../../../runtime/clone.node.js';
import { endingByError, endingByExit } from '../../../runtime/endings.js';
import { SKIPPED } from '../../../stream/feed.js';
import { weightOf, weightOfReport } from '../../shared/backlog.js';
import { Kind, type NoticeHeader, type NoticeMessage } from '../../shared/messages.js';
import { ValueDecoder } from '../../shared/values/decoder.js';
import type { Attachments } from '../../shared/values/format.js';
import { type Job, State } from '../jobs/job.js';
import type { JobStates } from '../jobs/job-states.js';
import { restoreTransfers } from '../jobs/payload.js';
import type { WaitingJobs } from '../jobs/waiting-jobs.js';
import type { Retirement } from '../workers/retirement.js';
import type { WorkerHandle } from '../workers/worker-handle.js';
import { Times } from './stats.js';

function lookup(id: number, attachments: Attachments | undefined): object {
  const shared = attachments?.shared.get(id);
  return isSharedBuffer(shared) ? shared : attach({ [SHARED]: shared });
}

function unreadable(what: string, cause: unknown): TypeError {
  return new TypeError(`${what} cannot be cloned for this thread: ${messageOf(cause)}`, { cause });
}

/** Takes in the notices of workers, in the order in which each worker sent them. */
export class Intake {
  readonly times: Times = new Times();
  /** How long the last job ran, if one has ended since this was last cleared. Otherwise -1. */
  lastRun = -1.5;

  private readonly states: JobStates;
  private readonly waiting: WaitingJobs;
  private readonly retirement: Retirement;
  private readonly decoder = new ValueDecoder(lookup);
  private readonly header: NoticeHeader = { kind: Kind.Returned, job: 0, startedAt: 0.5, ranFor: 0.5, length: 0 };

  constructor(states: JobStates, waiting: WaitingJobs, retirement: Retirement) {
    this.states = states;
    this.waiting = waiting;
    this.retirement = retirement;
  }

  readonly takeOutbox = (worker: WorkerHandle): void => {
    const { outbox } = worker.state;
    if (!outbox.look()) return;
    while (outbox.pop(this.header, worker.messagesTaken, this.decoder.input)) this.take(worker, this.header, undefined);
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
      this.decoder.input.prepare(message.length).set(new Uint8Array(message.bytes));
      this.take(worker, message, message.attachments);
      return;
    }
    // It was the outcome of the oldest job that has finished.
    this.waiting.noteStarts();
    const job = worker.jobs.find(({ id }) => worker.state.lanes.startOf(id) === undefined) ?? worker.jobs.peek();
    if (job !== undefined) this.finish(job, unreadable('result', cause), true);
  }

  private take(worker: WorkerHandle, header: NoticeHeader, attachments: Attachments | undefined): void {
    let { kind } = header;
    if (kind === Kind.Report) {
      this.takeReport(worker, header, attachments);
      return;
    }
    let value: unknown;
    try {
      value = this.decoder.unpack(header.length, attachments);
    } catch (error) {
      value = unreadable(kind === Kind.Returned ? 'result' : 'error', error);
      if (kind === Kind.Returned) kind = Kind.Threw;
    }
    if (header.job === 0) {
      this.takeWorkerNotice(worker, kind, value);
      return;
    }
    const oldest = worker.jobs.peek();
    const job = oldest?.id === header.job ? oldest : this.find(worker, header.job);
    // A message that could not be read has been taken for its outcome.
    if (job === undefined) return;
    if (kind === Kind.Skipped) {
      this.finish(job, SKIPPED, true);
      return;
    }
    this.times.add(header.startedAt - job.submittedAt, header.ranFor);
    this.lastRun = header.ranFor;
    if (kind === Kind.Unreadable) {
      worker.endReason ??= 'crashed';
      const message = `the worker of job "${job.name}" could not read its arguments: ${messageOf(value)}`;
      value = new WorkerCrashedError(message, { cause: value });
    }
    this.finish(job, value, kind !== Kind.Returned, header);
  }

  private takeReport(worker: WorkerHandle, { job, length }: NoticeHeader, attachments: Attachments | undefined): void {
    const weight = weightOfReport(length, attachments !== undefined);
    worker.unreadReports += weight;
    const onDone = (): void => worker.releaseReports(weight);
    const listener = this.find(worker, job)?.listener;
    if (listener === undefined) {
      onDone();
      return;
    }
    try {
      const value = this.decoder.unpack(length, attachments);
      listener.add({ value }, onDone);
    } catch (error) {
      listener.add({ error: unreadable('report', error) }, onDone);
    }
  }

  private find(worker: WorkerHandle, id: number): Job | undefined {
    this.waiting.noteStarts();
    return worker.jobs.find((job) => job.id === id);
  }

  private finish(job: Job, outcome: unknown, hasFailed: boolean, notice?: NoticeHeader): void {
    if (job.state === State.Cancelling) this.states.finish(job, job.reason, true, notice);
    else if (job.state !== State.Stopping) this.states.finish(job, outcome, hasFailed, notice);
  }

  private takeWorkerNotice(worker: WorkerHandle, kind: Kind, value: unknown): void {
    if (kind === Kind.LoadFailed) {
      const [cause, advice] = value as [unknown, string | undefined];
      const description = `could not load its job module: ${messageOf(cause)}${advice ? `. ${advice}` : ''}`;
      worker.ending = { description, cause, isLoadFailure: true };
      worker.thread?.terminate();
      return;
    }
    if (kind === Kind.TornDown || kind === Kind.TeardownFailed) {
      this.retirement.tornDown(worker, kind === Kind.TornDown ? undefined : { cause: value });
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
