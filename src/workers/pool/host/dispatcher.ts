import type { WaitOptions } from '../../../sync/support/arguments/options.js';
import type { Entry } from '../../../sync/support/errors/call-site.js';
import { ClosedError } from '../../../sync/support/errors/errors.js';
import { thisThread } from '../../../sync/threads/this-thread.js';
import { createKeepAlive } from '../../runtime/node/threads.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import type { KeepAlive } from '../../runtime/thread-types.js';
import { SKIPPED } from '../../task-set.js';
import { Watchers } from '../../watchers.js';
import { Demand } from '../inline/demand.js';
import { type Host, Inline } from '../inline/inline.js';
import type { PoolSettings } from '../settings.js';
import { JobQueue } from '../shared/job-queue.js';
import type { NoticeMessage } from '../shared/messages.js';
import type { ValueEncoder } from '../shared/values/encoder.js';
import { Blocking } from './blocking.js';
import { HostCalls } from './callers/host-calls.js';
import { HostWaits } from './callers/host-waits.js';
import { Cancellation } from './jobs/cancellation.js';
import { ANYWHERE, type Job, State } from './jobs/job.js';
import { JobStates } from './jobs/job-states.js';
import { detach, type HeldCargo, holdCargo } from './jobs/payload.js';
import { SharedObjects } from './jobs/shared-objects.js';
import { WaitingJobs } from './jobs/waiting-jobs.js';
import { Collector } from './results/collector.js';
import { Diagnostics } from './results/diagnostics.js';
import { Intake } from './results/intake.js';
import { reportError } from './results/report-error.js';
import type { PoolStats } from './results/stats.js';
import { blame, loseJob } from './workers/crashes.js';
import { Growth, type StartFailure } from './workers/growth.js';
import { Idling } from './workers/idling.js';
import { Retirement } from './workers/retirement.js';
import { Waking } from './workers/waking.js';
import type { WorkerHandle } from './workers/worker-handle.js';
import { Workers, type WorkersEvents } from './workers/workers.js';

/** During a burst of calls that never yields, the host looks after its workers whenever it has taken so many bytes. */
const BURST_BYTES = 32_768;
/** What a job counts for besides its own bytes. */
const JOB_BYTES = 256;
const NO_SHARDS: readonly number[] = [];

function isForAnyThread({ shard, needsWorker }: Job): boolean {
  return shard === ANYWHERE && !needsWorker;
}

/** Connects the parts of the host, and runs them in turn whenever something has happened. */
export class Dispatcher implements WorkersEvents, Host {
  readonly sharedObjects: SharedObjects;
  /** The callers of `onRoom`. */
  readonly room: Watchers;
  readonly #readiness: Watchers;
  readonly settings: PoolSettings;
  readonly #retirement: Retirement;
  readonly states: JobStates;
  readonly workers: Workers;
  readonly growth: Growth;
  readonly #idling: Idling;
  readonly waiting: WaitingJobs;
  readonly #intake: Intake;
  readonly cancellation: Cancellation;
  readonly waits: HostWaits;
  readonly hostCalls: HostCalls;
  readonly #collector: Collector;
  readonly #diagnostics: Diagnostics;
  readonly #inline: Inline | undefined;
  #madeBlocking: Blocking | undefined;
  readonly #keepAlive: KeepAlive = createKeepAlive();
  isEnding = false;
  /** A pool that a worker has made again keeps no workers until somebody waits for them. */
  #minSize: number;
  #burstBytes = 0;
  #idleCallbacks: (() => void)[] = [];
  #closed: Promise<void> | undefined;
  #onClosed: (() => void) | undefined;

  constructor(settings: PoolSettings) {
    const queue = new JobQueue();
    this.#diagnostics = new Diagnostics(settings.name);
    const states = new JobStates(queue.failedGroups, this.#diagnostics);
    const workers = new Workers(settings, queue, this, this.#diagnostics);
    const refresh = (): void => this.#refresh();
    this.settings = settings;
    this.#minSize = settings.launcher.repeats?.() === undefined ? settings.minSize : 0;
    this.room = new Watchers('onRoom', () => this.unsettled < settings.capacity, refresh);
    this.#readiness = new Watchers('ready', () => workers.areReady && !this.#inline?.holdsReadyUp, refresh);
    this.#retirement = new Retirement(workers, settings.teardown, (error) => this.report(error), refresh);
    this.states = states;
    this.workers = workers;
    this.growth = new Growth(workers, settings.size, refresh);
    this.#idling = new Idling(workers, this.#retirement, settings.idleTimeout, refresh);
    const waking = new Waking(workers.active, settings.lanes > 1 ? queue.freeWorkers : undefined);
    this.sharedObjects = new SharedObjects(workers.active);
    this.waiting = new WaitingJobs(
      queue,
      workers,
      waking,
      states,
      this.sharedObjects,
      !settings.launcher.mayMissGreeting,
    );
    this.waits = new HostWaits(states, workers, this);
    this.hostCalls = new HostCalls(this.waits, settings.inline !== undefined);
    this.#intake = new Intake(states, this.waiting, this.#retirement, this.hostCalls);
    this.cancellation = states.watcher = new Cancellation(
      states,
      this.waiting,
      this.#retirement,
      workers.timers,
      refresh,
      settings.name,
    );
    this.#collector = new Collector(queue, settings.size, this.#intake, () => this.#collect(false));
    if (settings.inline !== undefined) {
      const demand = new Demand(workers, states, this.#intake.times, () => this.update());
      this.#inline = this.waiting.inline = new Inline(this, settings.inline, demand);
    }
    if (this.#minSize > 0) refresh();
  }

  /** Accepted jobs whose callers have not heard yet. */
  get unsettled(): number {
    return this.states.unsettled;
  }

  get stats(): PoolStats {
    this.waiting.noteStarts();
    const { waiting: queued, unsettled, completed, failed } = this.states;
    const running = unsettled - queued;
    this.workers.noteJoins();
    const workers = this.workers.count;
    return { queued, running, completed, failed, workers, ...this.#intake.times.stats };
  }

  /** Accepts a job whose name and arguments are in `encoded`, unless it throws. */
  submit(job: Job, encoded: ValueEncoder): void {
    if (encoded.copied !== undefined) detach(encoded.copied);
    const cargo = encoded.cargo && holdCargo(encoded.cargo);
    this.#accept(job, encoded, cargo);
    encoded.release();
    this.#burstBytes += cargo === undefined ? JOB_BYTES + job.length : BURST_BYTES;
    this.#inline?.demand.noteArrival(job);
    if (this.#inline === undefined ? this.workers.active.length < this.settings.size : !isForAnyThread(job))
      this.#grow();
    this.#inline?.advance(false);
    this.waiting.overtake(job);
    if (this.#burstBytes >= BURST_BYTES && this.waiting.isBacklogged) this.#collect(false);
    else this.waiting.dispatch(false);
    this.#collector.noteCall();
  }

  /** Accepts a job from `create` for each worker, unless it throws. */
  broadcast(encoded: ValueEncoder, create: () => Job): void {
    this.workers.noteJoins();
    const workers = this.#threads(this.workers.active.filter(({ isStandby }) => !isStandby));
    const cargos = workers.map(() => encoded.cargo && holdCargo(encoded.cargo));
    for (const [at, worker] of workers.entries()) {
      const job = Object.assign(create(), { shard: worker.shard, set: worker.broadcasts });
      this.#accept(job, encoded, cargos[at]);
      this.waiting.overtake(job);
    }
    this.#refresh();
  }

  #accept(job: Job, encoded: ValueEncoder, cargo: HeldCargo | undefined): void {
    job.length = encoded.out.position;
    job.shared = encoded.shared;
    this.states.accept(job);
    if (job.shard === ANYWHERE) this.waiting.common.add(job, encoded.out, cargo, true);
    else this.waiting.addPinned(job, encoded.out, cargo);
    this.#hold(true);
    if (job.signal !== undefined) this.cancellation.followSignal(job, job.signal);
  }

  get #blocking(): Blocking {
    const { queue } = this.waiting.common;
    const { startsWhileBlocked } = this.settings.launcher;
    this.#madeBlocking ??= new Blocking(
      queue,
      this.workers,
      this.cancellation,
      () => this.#collect(false),
      startsWhileBlocked,
    );
    return this.#madeBlocking;
  }

  /** Throws if this thread could not wait for `job` by `block`. Frees the room of jobs that have ended unnoticed. */
  prepareToBlock(job: Job): void {
    this.#blocking.check(job);
    this.waits.tellLoops();
    if (this.unsettled >= this.settings.capacity) this.#blocking.catchUp();
  }

  /** Blocks until `job` has settled. `entry` is the call, for the stack of its timeout. */
  block(job: Job, deadline: number, entry: Entry): void {
    this.#blocking.wait(job, deadline, entry);
    this.#diagnostics.flush();
  }

  /** Resolves when the minimum of workers, and at least one, have loaded their module. */
  whenReady(options: WaitOptions | undefined): Promise<void> {
    this.#minSize = this.settings.minSize;
    this.#inline?.noteReadyCall();
    this.workers.minimum = this.#minimumFor(1);
    this.growth.tryAgain();
    const ready = this.#readiness.wait(options);
    this.#refresh();
    return ready;
  }

  /** From now on no worker is kept without a job, and nobody waits for room or readiness. */
  beginEnding(error: Error): void {
    this.isEnding = true;
    this.room.failAll(error);
    this.#readiness.failAll(error);
  }

  whenIdle(): Promise<void> {
    return new Promise((resolve) => (this.unsettled === 0 ? resolve() : this.#idleCallbacks.push(resolve)));
  }

  /** Rejects those of `jobs` that have not started. */
  cancelWaiting(jobs: Iterable<Job>, reason: unknown): void {
    this.cancellation.failWaiting(jobs, () => reason);
    this.#refresh();
  }

  /** Rejects every job that has not started. Nobody has to handle that. */
  clearQueue(error: Error): void {
    this.waiting.recall();
    const jobs = this.waiting.all();
    this.cancelWaiting(jobs, error);
    for (const { state, promise } of jobs) if (state === State.Done) promise?.catch(() => {});
  }

  /** Resolves when every job has settled and every worker has ended, or is stuck. */
  close(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#onClosed = resolve;
      this.#refresh();
    });
    return this.#closed;
  }

  /** Rejects every job that has not finished, and ends the workers. */
  terminate(): void {
    this.waiting.noteStarts();
    this.workers.alive.forEach(this.#intake.takeOutbox);
    const error = (): ClosedError => new ClosedError('the Pool was terminated before this job finished');
    // The waiting ones first, so that no worker starts one while we stop the others.
    this.cancellation.failWaiting(this.waiting.all(), error);
    this.#retirement.endAll();
    this.workers.dismissAll();
    this.#inline?.terminate();
    for (const { jobs } of this.#threads([...this.workers.alive.values()])) {
      for (const job of jobs.toArray()) {
        if (job.state === State.Running) this.states.abandon(job, error());
        else if (job.state === State.Cancelling) this.states.abandon(job, job.reason);
      }
    }
    this.#refresh();
  }

  connected(worker: WorkerHandle): void {
    this.waiting.brief(worker);
    if (worker.thread === undefined) return;
    // What was sent through its earlier port is lost.
    this.waiting.reclaim(worker);
    this.#retirement.remind(worker);
    this.#collector.lookSoon();
  }

  leaving(worker: WorkerHandle): void {
    this.growth.noteLeaving(worker);
    const { endReason, broadcasts } = worker;
    const isOrderly = endReason === 'idle' || endReason === 'recycled' || endReason === 'closed';
    for (const job of broadcasts.toArray()) {
      if (job.state >= State.Running || !this.waiting.remove(job)) continue;
      if (isOrderly) this.states.finish(job, SKIPPED, false);
      else loseJob(this.states, job, worker);
    }
    // It may never read its messages again, so what was moved to it with a job that it has now is lost.
    const { assigned } = worker;
    this.waiting.reclaim(worker);
    if (assigned !== undefined && worker.owed.has(assigned.id)) this.#loseOwed(worker, assigned);
  }

  #loseOwed(worker: WorkerHandle, job: Job): void {
    worker.owed.delete(job.id);
    if (job.state === State.Held && this.waiting.remove(job)) loseJob(this.states, job, worker);
  }

  messaged(worker: WorkerHandle, message: NoticeMessage | undefined, cause?: unknown): void {
    if (!this.workers.alive.has(worker.number) && worker !== this.#inline?.worker) return;
    this.#intake.takeMessage(worker, message, cause);
    if (worker.isGone) this.#remove(worker);
    this.#refresh();
  }

  exited(worker: WorkerHandle): void {
    // Until its last messages have come, it is not known whether it failed to load, and so whether to replace it.
    if (worker.isGone) this.#remove(worker);
    // This also makes up for a wake-up that the worker still owed.
    this.#refresh();
  }

  report(error: Error): void {
    reportError(this.settings.onError, error);
  }

  timerFired(): void {
    this.#refresh();
  }

  #remove(worker: WorkerHandle): void {
    // Some runtimes report the end before the thread has stopped, and it must not claim another job.
    this.workers.deactivate(worker);
    this.waiting.noteStarts();
    this.#intake.takeOutbox(worker);
    const untold = blame(this.states, worker);
    for (const job of worker.owed.values()) this.#loseOwed(worker, job);
    this.#retirement.forget(worker);
    this.workers.remove(worker);
    // A failure to load is told by `grow`, and so is one that keeps jobs waiting until the tries are used up.
    const isFalseStart = this.growth.noteGone(worker) && (this.states.waiting > 0 || !worker.state.isReady);
    if (untold !== undefined && !isFalseStart) this.report(untold);
  }

  /** A blocked caller would never hear of `onError`. */
  stalled(error: Error): void {
    const blocked = this.waiting.all().filter(({ promise }) => promise === undefined);
    if (blocked.length === 0) this.report(error);
    else this.cancelWaiting(blocked, error);
  }

  inlineFailed(error: Error): void {
    const isServing = this.workers.readyCount > 0;
    this.#failToStart({ error, failsReady: true, failsJobs: !isServing });
  }

  /** For a change that concerns no sleeping worker. */
  update(): void {
    if (this.#collect(false)) this.#collector.noteCall();
  }

  #takeInlineNews({ worker }: Inline): void {
    if (worker !== undefined) this.#intake.takeOutbox(worker);
    if (this.workers.standbys.length > 0) this.workers.noteJoins();
  }

  /** `workers`, and the pool's own thread if that has loaded the job module. */
  #threads(workers: WorkerHandle[]): WorkerHandle[] {
    return this.#inline?.worker === undefined ? workers : [...workers, this.#inline.worker];
  }

  /** How many workers to keep while so many callers wait for `ready`. */
  #minimumFor(callers: number): number {
    return Math.max(this.#minSize, this.#inline?.mayAwaitItself === false ? 0 : Math.min(callers, 1));
  }

  /** While it is held, this thread stays alive. With `inline`, it also looks after the pool whenever it blocks. */
  #hold(isHeld: boolean): void {
    this.#keepAlive.hold(isHeld);
    if (this.#inline === undefined) return;
    if (isHeld) thisThread.chores.add(this.#catchUp);
    else thisThread.chores.delete(this.#catchUp);
  }

  readonly #catchUp = (): void => outsideCaller(() => this.#blocking.standIn());

  /** For a change that the collector was not woken for. */
  #refresh(): void {
    if (this.#collect(true)) this.#collector.lookSoon();
  }

  /** Takes in what the workers have done and gives them more. Returns whether more news can come. */
  #collect(wakeAll: boolean): boolean {
    const workers = this.workers;
    this.#burstBytes = 0;
    this.waiting.noteStarts();
    workers.alive.forEach(this.#intake.takeOutbox);
    if (this.#inline !== undefined) this.#takeInlineNews(this.#inline);
    this.cancellation.startTimers();
    // A spent worker may have been counted on for a job.
    if (this.#retirement.retireSpent() || wakeAll) return this.#manage(true);
    const awaited = this.states.unsettled + this.room.size + this.#readiness.size + this.#idleCallbacks.length;
    if (awaited > 0 || this.isEnding || !this.#isAtRest) return this.#manage(false);
    this.#hold(false);
    return true;
  }

  /** Whether the workers need nothing from the host until a timer or the end of one of them says so. */
  get #isAtRest(): boolean {
    return this.#retirement.size === 0 && !this.growth.isUndecided && this.#idling.isTimerInTime;
  }

  /** Does what follows from the outcomes, or from any other change if `wakeAll`. */
  #manage(wakeAll: boolean): boolean {
    const workers = this.workers;
    const states = this.states;
    this.waiting.rescue();
    workers.minimum = this.isEnding ? 0 : this.#minimumFor(this.#readiness.size);
    this.#retirement.advanceAll();
    this.#grow();
    // A worker with several jobs may have left one to another.
    this.waiting.dispatch(wakeAll || this.settings.lanes > 1);
    this.#inline?.advance(this.#readiness.size > 0);
    this.#readiness.check();
    this.room.check();
    this.cancellation.startTimers();

    const isBusy = states.unsettled > 0;
    const isClosing = this.#onClosed !== undefined && !isBusy;
    if (wakeAll || isClosing || !this.#idling.isTimerInTime)
      this.#idling.endIdle(isClosing, states.waiting > states.pinned, this.waiting.wantedShards);
    const own = this.#inline?.worker;
    if (isClosing && own?.isDismissed === false) this.#retirement.retire(own, 'closed');
    const hasNoThread = workers.active.length === 0 && workers.haveEnded;
    const isOver = !isBusy && hasNoThread && (own?.isDismissed ?? true);
    const isAwaited = states.unsettled > (this.isEnding ? 0 : this.waits.idleLoops);
    this.#hold(isAwaited || this.#readiness.size > 0 || (isClosing && !isOver));
    if (!isBusy && this.#idleCallbacks.length > 0) for (const callback of this.#idleCallbacks.splice(0)) callback();
    if (isOver && isClosing) this.#onClosed?.();
    // The pool's own thread needs nobody to collect for it.
    const isQuiet = hasNoThread && (!isBusy || this.#inline !== undefined);
    if (isQuiet) this.#collector.endSleep();
    return !isQuiet;
  }

  #grow(): void {
    const { waiting, pinned, needingWorker } = this.states;
    const extra = this.#inline?.askDemand();
    const common = extra === undefined ? waiting - pinned : needingWorker;
    const failure = this.growth.grow(common, pinned === 0 ? NO_SHARDS : this.waiting.wantedShards, extra);
    if (failure !== undefined) this.#failToStart(failure);
  }

  #failToStart({ error, failsReady, failsJobs }: StartFailure): void {
    // No other worker can run a job whose shard is empty.
    const isStranded = ({ shard }: Job): boolean => shard !== ANYWHERE && this.workers.byShard[shard] === undefined;
    const isLost = (job: Job): boolean => (failsJobs || isStranded(job)) && this.#inline?.mayRun(job) !== true;
    const jobs = failsReady ? this.waiting.all().filter(isLost) : [];
    if (jobs.length === 0 && !(failsReady && this.#readiness.size > 0)) this.report(error as Error);
    this.cancellation.failWaiting(jobs, () => error);
    if (failsReady) this.#readiness.failAll(error);
  }
}
