import { type Clock, type ClockReading, clockAt, offsetOf } from '../../../sync/support/clock-offset.js';
import type { JobHeader } from '../shared/job-header.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Lanes } from '../shared/lanes.js';
import { Kind } from '../shared/messages.js';
import { thisWorker } from '../shared/this-worker.js';
import type { ValueDecoder } from '../shared/values/decoder.js';
import type { Attachments } from '../shared/values/format.js';
import { cloneFailure, pack } from '../shared/values/pack.js';
import type { WorkerState } from '../shared/worker-state.js';
import type { Reporter } from './reporter.js';
import { type JobContext, JobControls, type RunningJob } from './running-job.js';
import { packThrown } from './thrown-encoder.js';

type JobFunction = (...args: unknown[]) => unknown;

/** What an executor needs of its pool, on a worker or on the pool's own thread. */
export interface Surroundings {
  queue: JobQueue;
  state: WorkerState;
  reporter: Reporter;
  hostClock: ClockReading | undefined;
  workerData: unknown;
}

/** What an executor tells the runner. */
export interface ExecutorEvents {
  /** A job has started or ended, and there is a free lane. */
  room(ranFor: number, time: number): void;
  /** The worker must take no further job. */
  unfit(): void;
  /** A job asks whether it should stop. */
  asked?: (() => void) | undefined;
}

/** Runs the jobs that a thread has taken, and sends their outcomes. */
export class Executor {
  private readonly jobs: Record<string, unknown>;
  private readonly queue: JobQueue;
  private readonly lanes: Lanes;
  private readonly reporter: Reporter;
  private readonly decoder: ValueDecoder;
  private readonly events: ExecutorEvents;
  private readonly now: Clock;
  private readonly workerData: unknown;
  /** By lane. */
  private readonly running: (RunningJob | undefined)[];
  /** The last one is the next to be used. */
  private readonly freeLanes: number[];
  private latest!: RunningJob;
  private reservedAt = 0.5;

  constructor(
    jobs: object,
    { queue, state, reporter, hostClock, workerData }: Surroundings,
    decoder: ValueDecoder,
    events: ExecutorEvents,
  ) {
    this.jobs = jobs as Record<string, unknown>;
    this.queue = queue;
    this.lanes = state.lanes;
    this.reporter = reporter;
    this.decoder = decoder;
    this.events = events;
    this.workerData = workerData;
    this.now = clockAt(offsetOf(hostClock));
    this.running = new Array(state.lanes.count).fill(undefined);
    this.freeLanes = Array.from({ length: state.lanes.count }, (_, at) => state.lanes.count - 1 - at);
  }

  get isIdle(): boolean {
    return this.reporter.jobsRunning === 0;
  }

  /** Puts a job in a free lane, ahead of the steps that decides whether this worker gets it. */
  reserve(id: number): void {
    this.reservedAt = this.now();
    this.lanes.occupy(this.freeLanes[this.freeLanes.length - 1], id, this.reservedAt);
  }

  unreserve(id: number): void {
    this.lanes.vacate(this.freeLanes[this.freeLanes.length - 1], id);
  }

  private begin({ id, groupId }: JobHeader): RunningJob {
    this.reporter.jobsRunning++;
    const lane = this.freeLanes.pop() as number;
    this.latest = { id, groupId, lane, startedAt: this.reservedAt, isOver: false, controls: undefined };
    this.running[lane] = this.latest;
    return this.latest;
  }

  /** For `currentJob`, while a job's function is being called. */
  context(): JobContext {
    this.latest.controls ??= new JobControls(
      this.latest,
      this.lanes,
      this.reporter,
      this.workerData,
      this.events.asked,
    );
    return this.latest.controls.context;
  }

  /** Aborts the signal of each job that should stop. */
  noteCancellations(): void {
    for (const run of this.running) run?.controls?.isCancelled();
  }

  /** Runs the job `name`, which has no lane and no caller, and tells the host how it went. */
  async tearDown(name: string): Promise<void> {
    try {
      await this.find(name).call(this.jobs);
      this.reporter.tell(Kind.TornDown, pack(undefined, undefined, 'result'));
    } catch (error) {
      this.reporter.tell(Kind.TeardownFailed, packThrown(error));
    }
  }

  /** Fails the job that is reserved, whose arguments could not be read. */
  refuse(header: JobHeader, cause: unknown): void {
    this.finish(this.begin(header), Kind.Unreadable, cause);
  }

  /** Runs the job that is reserved, whose bytes are in the decoder. */
  run(header: JobHeader, attachments?: Attachments): void {
    const { id, groupId, length } = header;
    const run = this.begin(header);
    if (groupId !== 0 && this.queue.failedGroups.hasFailedBefore(groupId, id)) {
      this.finish(run, Kind.Skipped, undefined);
      return;
    }
    let kind = Kind.Unreadable;
    let outcome: unknown;
    try {
      const args = this.decoder.unpack(length, attachments, true) as unknown[];
      kind = Kind.Threw;
      thisWorker.currentJob = this;
      outcome = this.find(this.decoder.name).apply(this.jobs, args);
      thisWorker.currentJob = undefined;
      if (typeof (outcome as PromiseLike<unknown> | null | undefined)?.then === 'function') {
        this.follow(run, outcome);
        return;
      }
      kind = Kind.Returned;
    } catch (error) {
      thisWorker.currentJob = undefined;
      outcome = error;
    }
    this.finish(run, kind, outcome);
  }

  private follow(run: RunningJob, promise: unknown): void {
    Promise.resolve(promise).then(
      (value) => this.finish(run, Kind.Returned, value),
      (error: unknown) => this.finish(run, Kind.Threw, error),
    );
    if (this.freeLanes.length === 0) return;
    const time = this.now();
    this.events.room(time - run.startedAt, time);
  }

  private find(name: string): JobFunction {
    const jobs = this.jobs;
    const job = jobs[name];
    if (typeof job === 'function' && job !== (Object.prototype as typeof jobs)[name]) return job as JobFunction;
    const known = Object.keys(jobs).filter((key) => typeof jobs[key] === 'function');
    throw new TypeError(`there is no job named "${name}": the job module has ${known.join(', ') || 'no functions'}`);
  }

  private finish(run: RunningJob, kind: Kind, outcome: unknown): void {
    const endedAt = this.now();
    run.isOver = true;
    this.running[run.lane] = undefined;
    const ranFor = endedAt - run.startedAt;
    try {
      if (kind === Kind.Threw || kind === Kind.Unreadable) this.sendFailure(run, kind, ranFor, outcome);
      else this.reporter.send(kind, run.id, run.startedAt, ranFor, pack(undefined, outcome, 'result'));
    } catch (error) {
      this.sendFailure(run, Kind.Threw, ranFor, cloneFailure(kind === Kind.Returned ? 'result' : 'error', error));
    }
    this.reporter.jobsRunning--;
    if (kind === Kind.Unreadable) this.events.unfit();
    if (this.lanes.vacate(run.lane, run.id)) {
      this.freeLanes.push(run.lane);
      this.events.room(ranFor, endedAt);
    } else {
      this.queue.wakeHost();
    }
  }

  private sendFailure({ id, groupId, startedAt }: RunningJob, kind: Kind, ranFor: number, error: unknown): void {
    this.queue.failedGroups.add(groupId, id);
    this.reporter.send(kind, id, startedAt, ranFor, packThrown(error));
  }
}
