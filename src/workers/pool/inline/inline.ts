import { messageOf } from '../../../sync/support/arguments/checks.js';
import { TimeoutError, WorkerCrashedError } from '../../../sync/support/errors/errors.js';
import { nextTurn } from '../../../sync/support/node/timers.js';
import { afterUnlessIdle, now, sharedNow } from '../../../sync/support/time/clock.js';
import { stamp } from '../../../sync/support/time/stamp.js';
import { inNewContext, outsideCaller } from '../../runtime/outside-caller.js';
import { ANYWHERE, type Job, State } from '../host/jobs/job.js';
import type { JobStates } from '../host/jobs/job-states.js';
import type { SharedObjects } from '../host/jobs/shared-objects.js';
import type { WaitingJobs } from '../host/jobs/waiting-jobs.js';
import type { Growth } from '../host/workers/growth.js';
import type { WorkerEvents } from '../host/workers/worker-handle.js';
import { SLOW_LOAD, type Workers } from '../host/workers/workers.js';
import type { PoolSettings } from '../settings.js';
import { ABORTED } from '../shared/lanes.js';
import type { Demand } from './demand.js';
import { InlineWorker } from './inline-worker.js';
import type { InlineSource } from './source.js';

/** With so many workers, the pool's thread does more good by handing them their messages than by running a job itself. */
const MANY_WORKERS = 3;

/** The parts of the host that the pool's own thread works with. */
export interface Host extends WorkerEvents {
  readonly settings: PoolSettings;
  readonly states: JobStates;
  readonly waiting: WaitingJobs;
  readonly workers: Workers;
  readonly growth: Growth;
  readonly sharedObjects: SharedObjects;
  /** Runs the host's steps. */
  update(): void;
  report(error: Error): void;
  inlineFailed(error: Error): void;
}

/** Loads the job module on the pool's own thread, and starts a job there whenever the event loop has turned. */
export class Inline {
  /** Once the module has loaded. */
  worker: InlineWorker | undefined;
  /** The last load failed, and other workers are serving instead. */
  hasFailed = false;
  /** The job module has called `ready`. If it awaits that as it loads, only a worker can load it. */
  mayAwaitItself = false;
  #isLoading = false;
  #isDue = false;
  #isTerminated = false;
  /** For how many ms starting standbys has held this thread up, since the pool last had no thread. */
  #standbyTime = 0;
  readonly #host: Host;
  readonly #source: InlineSource;

  constructor(
    host: Host,
    source: InlineSource,
    readonly demand: Demand,
  ) {
    this.#host = host;
    this.#source = source;
  }

  /** Its shard comes after those of the workers. */
  get shard(): number {
    return this.#host.settings.size;
  }

  /** Whether `ready` must wait for the module to load here. */
  get holdsReadyUp(): boolean {
    return this.worker === undefined && !this.mayAwaitItself;
  }

  /** Comes inside each call to `ready`. */
  noteReadyCall(): void {
    this.mayAwaitItself ||= this.worker === undefined && this.#host.settings.size > 0 && this.#source.isCaller();
  }

  /** Whether it will take the next job, now or once it has loaded the module. */
  get isFree(): boolean {
    return !this.hasFailed && (this.worker?.jobs.size ?? 0) < this.#host.settings.lanes;
  }

  mayRun({ shard, needsWorker }: Job): boolean {
    return !this.hasFailed && (shard === this.shard || (shard === ANYWHERE && !needsWorker));
  }

  /** How many workers to start for the jobs that this thread could run too. Undefined if it cannot run any. */
  askDemand(): number | undefined {
    const { settings, states, waiting } = this.#host;
    if (this.hasFailed) return undefined;
    return settings.size === 0 ? 0 : this.demand.ask(states.forAnyThread, waiting.common.first);
  }

  /** Aborts the signals of its jobs, which nobody waits for any more. */
  terminate(): void {
    const { worker } = this;
    this.#isTerminated = true;
    if (worker === undefined) return;
    this.#host.workers.dismiss(worker);
    for (const { id, state } of worker.jobs.toArray())
      if (state === State.Running) worker.state.lanes.cancel(id, ABORTED);
    worker.tellOfCancellation();
  }

  /** Call it after every change. With `isWanted`, it loads the module even without a job. */
  advance(isWanted: boolean): void {
    const { worker } = this;
    if (this.hasFailed && (isWanted || this.#host.workers.readyCount === 0)) this.hasFailed = false;
    if (worker?.jobs.size === 0) this.#showStandbys(undefined);
    if (this.#isDue || this.#isLoading || this.hasFailed) return;
    if (worker === undefined ? isWanted || this.#host.states.forAnyThread > 0 : this.#nextJob(worker) !== undefined) {
      this.#isDue = true;
      outsideCaller(nextTurn, this.#step);
    }
  }

  #nextJob(worker: InlineWorker): Job | undefined {
    const { waiting, workers } = this.#host;
    if (!this.isFree) return undefined;
    const job = waiting.firstFor(worker);
    const needsMessage = job?.state === State.Held && job.shard !== worker.shard;
    return needsMessage && workers.readyCount >= MANY_WORKERS ? undefined : job;
  }

  readonly #step = (): void => {
    this.#isDue = false;
    const { worker } = this;
    const host = this.#host;
    if (worker === undefined) {
      if (!this.#isTerminated) this.#load();
      return;
    }
    const job = this.#nextJob(worker);
    const run = job !== undefined && host.waiting.takeOut(job) ? this.#start(worker, job) : undefined;
    // The workers get all that they need first, since the job may keep this thread for long.
    host.update();
    run?.();
  };

  #start(worker: InlineWorker, job: Job): () => void {
    const { states, sharedObjects } = this.#host;
    const run = worker.prepare(job, sharedObjects.unknownTo(worker, job.shared));
    // This thread cannot be ended for a job, nor can it wait for its own event loop to read the job's notices.
    job.grace = Infinity;
    if (job.listener !== undefined) job.listener.isPolled = true;
    states.start(job, worker);
    this.#startStandbys();
    this.#showStandbys(stamp(sharedNow()));
    return run;
  }

  /** Starts one for each job that waits and each further core, but only as many as cost this thread little time. */
  #startStandbys(): void {
    const { states, workers, growth } = this.#host;
    const { demand } = this;
    if (states.forAnyThread === 0 || workers.count > 0) return;
    if (workers.active.length === 0) this.#standbyTime = 0;
    const wanted = Math.min(states.forAnyThread, demand.coreCount - 1);
    while (workers.active.length < wanted && this.#standbyTime < demand.standbyBudget) {
      const from = now();
      if (!growth.startStandby()) break;
      workers.active[workers.active.length - 1].state.standby.loadTime = demand.loadTime;
      this.#standbyTime += now() - from;
    }
  }

  #showStandbys(startedAt: number | undefined): void {
    for (const worker of this.#host.workers.standbys) worker.state.standby.show(startedAt);
  }

  #load(): void {
    const host = this.#host;
    const source = this.#source;
    const from = now();
    this.#isLoading = true;
    const cancelTimer = host.workers.timers.start(afterUnlessIdle, SLOW_LOAD, () =>
      host.report(
        new TimeoutError(
          `the pool's own thread has not loaded its job module after ${SLOW_LOAD} ms: does that module await this pool as it loads?`,
        ),
      ),
    );
    const end = (act: () => void): void => {
      cancelTimer();
      this.#isLoading = false;
      act();
      host.update();
    };
    const succeed = (jobs: object): void => {
      this.demand.noteLoad(now() - from);
      if (!this.#isTerminated) this.worker = this.#createWorker(jobs);
    };
    const fail = (cause: unknown): void => {
      const advice = source.adviceOn(cause);
      const message = `the pool's own thread could not load its job module for inline: ${messageOf(cause)}`;
      this.hasFailed = true;
      host.inlineFailed(new WorkerCrashedError(advice ? `${message}. ${advice}` : message, { cause }));
    };
    let loading!: Promise<object>;
    inNewContext(() => {
      loading = source.load();
    });
    loading.then(
      (jobs) => end(() => succeed(jobs)),
      (cause: unknown) => end(() => fail(cause)),
    );
  }

  #createWorker(jobs: object): InlineWorker {
    const host = this.#host;
    const { settings, waiting, workers } = host;
    return new InlineWorker(jobs, settings, waiting.common.queue, {
      connected(): void {},
      exited(): void {},
      messaged: (worker, message) => host.messaged(worker, message),
      news: () => host.update(),
      // The job may never let a timer fire, and its own timeout or that of a worker's job may be due.
      asked: () => {
        if (now() >= workers.timers.nextDue) outsideCaller(() => workers.timers.fireDue(now()));
      },
    });
  }
}
