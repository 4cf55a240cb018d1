import { TimeoutError } from '../../../sync/support/errors/errors.js';
import { type Clock, type ClockReading, clockAt, offsetOf } from '../../../sync/support/time/clock-offset.js';
import { UNSET_FLOAT } from '../../../sync/support/time/stamp.js';
import type { JobHeader } from '../shared/job-header.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Lanes } from '../shared/lanes.js';
import { type JobTerms, Kind } from '../shared/messages.js';
import type { Attach } from '../shared/notices.js';
import { thisWorker } from '../shared/this-worker.js';
import type { ValueDecoder } from '../shared/values/decoder.js';
import type { Attachments } from '../shared/values/format.js';
import { cloneFailure, pack } from '../shared/values/pack.js';
import { packThrown } from '../shared/values/thrown-encoder.js';
import type { WorkerState } from '../shared/worker-state.js';
import { Answers } from './answers.js';
import { type Enter, isGenerator, runGenerator } from './generator.js';
import type { JobContext } from './job-context.js';
import type { Reporter } from './reporter.js';
import { restoring } from './restore.js';
import { JobControls, type JobThread, type RunningJob } from './running-job.js';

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
  /** A job is blocked, and its answer may be among the host's messages. */
  blocked?: (() => void) | undefined;
}

function whyNotSent({ name }: RunningJob, result: unknown, error: unknown): unknown {
  try {
    if (isGenerator(result)) return new TypeError(`job "${name}" is a generator: take its values with pool.iterate()`);
  } catch {
    // A getter or a proxy has thrown again.
  }
  return cloneFailure('result', error);
}

/** Runs the jobs that a thread has taken, and sends their outcomes. */
export class Executor implements JobThread {
  readonly lanes: Lanes;
  readonly reporter: Reporter;
  readonly workerData: unknown;
  readonly onAsked: (() => void) | undefined;
  readonly #state: WorkerState;
  readonly #jobs: Record<string, unknown>;
  readonly #queue: JobQueue;
  readonly #decoder: ValueDecoder;
  readonly #events: ExecutorEvents;
  readonly #now: Clock;
  /** By lane. */
  readonly #running: (RunningJob | undefined)[];
  /** The last one is the next to be used. */
  readonly #freeLanes: number[];
  /** The job whose code is being called, or was last. */
  #latest!: RunningJob;
  #madeAnswers: Answers | undefined;
  #attach: Attach | undefined;
  #reservedAt = UNSET_FLOAT;

  constructor(
    jobs: object,
    { queue, state, reporter, hostClock, workerData }: Surroundings,
    decoder: ValueDecoder,
    events: ExecutorEvents,
  ) {
    this.#jobs = jobs as Record<string, unknown>;
    this.#queue = queue;
    this.#state = state;
    this.lanes = state.lanes;
    this.onAsked = events.asked;
    this.reporter = reporter;
    this.#decoder = decoder;
    this.#events = events;
    this.workerData = workerData;
    this.#now = clockAt(offsetOf(hostClock));
    this.#running = new Array(state.lanes.count).fill(undefined);
    this.#freeLanes = Array.from({ length: state.lanes.count }, (_, at) => state.lanes.count - 1 - at);
  }

  get isIdle(): boolean {
    return this.reporter.jobsRunning === 0;
  }

  get answers(): Answers {
    this.#madeAnswers ??= new Answers(this.#state, this.#events.blocked, (received) => this.#attach?.(received));
    return this.#madeAnswers;
  }

  /** Puts a job in a free lane, ahead of the steps that decides whether this worker gets it. */
  reserve(id: number): void {
    this.#reservedAt = this.#now();
    this.lanes.occupy(this.#freeLanes[this.#freeLanes.length - 1], id, this.#reservedAt);
  }

  unreserve(id: number): void {
    this.lanes.vacate(this.#freeLanes[this.#freeLanes.length - 1], id);
  }

  #begin({ id, groupId }: JobHeader): RunningJob {
    this.reporter.jobsRunning++;
    const lane = this.#freeLanes.pop() as number;
    this.#latest = { id, groupId, name: '', lane, startedAt: this.#reservedAt, isOver: false, controls: undefined };
    this.#running[lane] = this.#latest;
    return this.#latest;
  }

  /** For `currentJob`, while a job's function is being called. */
  context(attach: Attach): JobContext {
    this.#attach = attach;
    return this.#controlsOf(this.#latest).context;
  }

  /** Aborts the signal of each job that should stop. */
  noteCancellations(): void {
    for (const run of this.#running) run?.controls?.cancellation();
  }

  /** Runs the job `name`, which has no lane and no caller, and tells the host how it went. */
  async tearDown(name: string): Promise<void> {
    try {
      await this.#find(name).call(this.#jobs);
      this.reporter.tell(Kind.TornDown, pack(undefined, undefined, 'result'));
    } catch (error) {
      this.reporter.tell(Kind.TeardownFailed, packThrown(error));
    }
  }

  /** Fails the job that is reserved, whose arguments could not be read. */
  refuse(header: JobHeader, cause: unknown): void {
    this.#finish(this.#begin(header), Kind.Unreadable, cause);
  }

  /** Runs the job that is reserved, whose bytes are in the decoder. */
  run(header: JobHeader, attachments?: Attachments): void {
    const { id, groupId, length } = header;
    const run = this.#begin(header);
    if (groupId !== 0 && this.#queue.failedGroups.isStopped(groupId, id)) {
      this.#finish(run, Kind.Skipped, undefined);
      return;
    }
    let kind = Kind.Unreadable;
    let outcome: unknown;
    try {
      const args = this.#decoder.unpack(length, attachments, true) as unknown[];
      kind = Kind.Threw;
      const { name, terms } = this.#decoder;
      run.name = name;
      thisWorker.currentJob = this;
      outcome =
        terms === undefined ? this.#find(name).apply(this.#jobs, args) : this.#runOnTerms(run, args, terms as JobTerms);
      thisWorker.currentJob = undefined;
      if (typeof (outcome as PromiseLike<unknown> | null | undefined)?.then === 'function') {
        this.#follow(run, outcome);
        return;
      }
      kind = Kind.Returned;
    } catch (error) {
      thisWorker.currentJob = undefined;
      outcome = error;
    }
    this.#finish(run, kind, outcome);
  }

  #runOnTerms(run: RunningJob, args: unknown[], terms: JobTerms): unknown {
    const { readAhead, restore, captured } = terms;
    this.#decoder.terms = thisWorker.currentJob = undefined;
    if (run.startedAt > terms.startBy) throw new TimeoutError(terms.whyLate);
    const job = this.#find(run.name);
    let enter: Enter = (piece) => this.#enter(run, piece);
    if (restore !== undefined) {
      const around = this.#find(restore, "function for the context's restore").bind(this.#jobs, captured);
      enter = (piece) => restoring(restore, around, () => this.#enter(run, piece));
    }
    const returned = enter(() => job.apply(this.#jobs, args));
    return readAhead === 0 ? returned : runGenerator(run.name, returned, readAhead, this.#controlsOf(run).link, enter);
  }

  #enter(run: RunningJob, piece: () => unknown): unknown {
    this.#latest = run;
    thisWorker.currentJob = this;
    try {
      return piece();
    } finally {
      thisWorker.currentJob = undefined;
    }
  }

  #controlsOf(run: RunningJob): JobControls {
    run.controls ??= new JobControls(run, this);
    return run.controls;
  }

  #follow(run: RunningJob, promise: unknown): void {
    Promise.resolve(promise).then(
      (value) => this.#finish(run, Kind.Returned, value),
      (error: unknown) => this.#finish(run, Kind.Threw, error),
    );
    if (this.#freeLanes.length === 0) return;
    const time = this.#now();
    this.#events.room(time - run.startedAt, time);
  }

  #find(name: string, what = 'job'): JobFunction {
    const jobs = this.#jobs;
    const job = jobs[name];
    if (typeof job === 'function' && job !== (Object.prototype as typeof jobs)[name]) return job as JobFunction;
    const known = Object.keys(jobs).filter((key) => typeof jobs[key] === 'function');
    throw new TypeError(
      `there is no ${what} named "${name}": the job module has ${known.join(', ') || 'no functions'}`,
    );
  }

  #finish(run: RunningJob, kind: Kind, outcome: unknown): void {
    const endedAt = this.#now();
    run.isOver = true;
    run.controls?.end();
    this.#running[run.lane] = undefined;
    const ranFor = endedAt - run.startedAt;
    try {
      if (kind === Kind.Threw || kind === Kind.Unreadable) this.#sendFailure(run, kind, ranFor, outcome);
      else this.reporter.send(kind, run.id, run.startedAt, ranFor, pack(undefined, outcome, 'result'));
    } catch (error) {
      this.#sendFailure(
        run,
        Kind.Threw,
        ranFor,
        kind === Kind.Returned ? whyNotSent(run, outcome, error) : cloneFailure('error', error),
      );
    }
    this.reporter.jobsRunning--;
    if (kind === Kind.Unreadable) this.#events.unfit();
    if (this.lanes.vacate(run.lane, run.id)) {
      this.#freeLanes.push(run.lane);
      this.#events.room(ranFor, endedAt);
    } else {
      this.#queue.host.wake();
    }
  }

  #sendFailure({ id, groupId, startedAt }: RunningJob, kind: Kind, ranFor: number, error: unknown): void {
    this.#queue.failedGroups.add(groupId, id);
    this.reporter.send(kind, id, startedAt, ranFor, packThrown(error));
  }
}
