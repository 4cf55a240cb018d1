import { afterUnlessIdle, now } from '../../../../sync/support/clock.js';
import { TimeoutError, WorkerCrashedError } from '../../../../sync/support/errors.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import { BUNDLER_RECIPE } from '../../../runtime/recipes.js';
import type { Ending, Thread } from '../../../runtime/thread-types.js';
import type { PoolSettings } from '../../settings.js';
import type { JobQueue } from '../../shared/job-queue.js';
import { ASLEEP, LOOKING, SPENT, STARTING } from '../../shared/worker-state.js';
import type { Job } from '../jobs/job.js';
import { hasTransfers } from '../jobs/payload.js';
import type { Diagnostics } from '../results/diagnostics.js';
import { Timers } from '../timers.js';
import { type EndReason, type WorkerEvents, WorkerHandle } from './worker-handle.js';

/** Nobody announces that the last waiting job has started, so an overdue worker is looked at again after this (ms). */
const RECHECK = 50;
/** A module that takes longer than this (ms) to load is reported, since jobs wait for it without a limit. */
const SLOW_LOAD = 30_000;
/** A worker that has loaded and then lasts so long (ms) has started well, even if it never gets a job. */
const SETTLED_IN = 5000;
/** While other workers serve, the pause (ms) before a further try to start one doubles from the first to the longest. */
const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 30_000;
/** How long (ms) a caller waits for a worker that is slow to end, such as one inside a native call. */
export const STOP_PATIENCE = 500;
/** Worker numbers wrap at this mask, to fit a slot of the queue. */
const NUMBER_MASK = 0x0fff_ffff;

export interface WorkersEvents extends WorkerEvents {
  /** It is about to take no more jobs, so one that is assigned to it must be taken back. */
  leaving(worker: WorkerHandle): void;
  /** It is idle or spent, and is to end in good order. */
  retire(worker: WorkerHandle, reason: EndReason): void;
  timerFired(): void;
  /** An error that belongs to no job. */
  report(error: Error): void;
}

/** Why a worker could not start, and who must stop waiting for that. */
export interface StartFailure {
  error: unknown;
  failsReady: boolean;
  failsJobs: boolean;
}

/** Makes sure that `count` of `workers` will look at the queue. Returns how many it is short. */
function wakeAmong(workers: WorkerHandle[], count: number): number {
  let wanted = count;
  // Here and in other loops that run for each job, an iterator would cost more than the rest while the code is cold.
  for (let at = 0; at < workers.length && wanted > 0; at++) {
    workers[at].isCounted = workers[at].state.status === LOOKING;
    if (workers[at].isCounted) wanted--;
  }
  // One that was counted may be ASLEEP for a moment before its last look, and must not count twice.
  for (let at = 0; at < workers.length && wanted > 0; at++) {
    if (!workers[at].isCounted && workers[at].state.wake(ASLEEP)) wanted--;
  }
  return wanted;
}

/** A pool's workers: started on demand, woken for jobs, and ended when idle. */
export class Workers {
  /** Those that can take jobs. */
  readonly active: WorkerHandle[] = [];
  /** The same, by place. */
  readonly byPlace: (WorkerHandle | undefined)[] = [];
  /** Those and the ones on their way out, by number. */
  readonly alive: Map<number, WorkerHandle> = new Map();
  readonly timers: Timers = new Timers();
  /** While the user's source function runs. */
  isGrowing = false;
  /** So many are kept, with or without jobs. */
  minimum = 0;
  /** They could not be started, and are not tried again for the minimum alone. */
  hasGivenUp = false;
  /** None is starting or leaving, and the timer fires in time for all. Jobs only put their ends off, so that stays so. */
  isAtRest = false;

  private readonly settings: PoolSettings;
  private readonly queue: JobQueue;
  private readonly events: WorkersEvents;
  private lastNumber = 0;
  private isTerminated = false;
  /** How many workers in a row have ended without starting a job. */
  private falseStarts = 0;
  /** The last failure to start, until somebody is told of it. */
  private untold: { error: unknown } | undefined;
  private isPaused = false;
  private pause = 0;
  private pauseEnd = -Infinity;
  private cancelTimer: (() => void) | undefined;
  private timerDue = Infinity;

  constructor(
    settings: PoolSettings,
    queue: JobQueue,
    events: WorkersEvents,
    private readonly diagnostics: Diagnostics,
  ) {
    this.settings = settings;
    this.queue = queue;
    this.events = events;
  }

  /** Starts workers until there are the minimum, one in each of `places`, and a free one for each of `common` jobs. */
  grow(common: number, places: readonly number[]): StartFailure | undefined {
    const { active } = this;
    if (this.isPaused && now() >= this.pauseEnd) this.isPaused = false;
    // A source function may call the pool.
    if ((active.length === this.settings.size && this.untold === undefined) || this.isGrowing) return undefined;
    const waiting = common + places.length;
    if (waiting > 0) this.hasGivenUp = false;
    let wanted = common;
    for (let at = 0; at < active.length && common > 0; at++) {
      if (active[at].jobs.size > 0 || places.includes(active[at].place)) wanted++;
    }
    const vacant = places.length === 0 ? undefined : places.filter((place) => this.isVacant(place));
    if (vacant !== undefined) wanted = Math.max(wanted, active.length) + vacant.length;
    if (!this.hasGivenUp) wanted = Math.max(wanted, this.minimum);
    if (this.isPaused) wanted = Math.min(wanted, 1);
    while (active.length < wanted && this.hasRoom && this.hasTriesLeft) {
      const count = active.length;
      outsideCaller(() => this.start(vacant?.shift()));
      if (active.length <= count) break;
    }
    return this.untold && this.takeFailure(this.untold.error, waiting);
  }

  /** A caller wants the minimum of workers, whatever has failed before. */
  tryAgain(): void {
    this.hasGivenUp = this.isPaused = false;
  }

  /** Enough for every worker to be killed while it starts, and for two more. */
  private get hasTriesLeft(): boolean {
    return this.falseStarts < this.settings.size + 2;
  }

  /** Waiting jobs fail only if no worker is left for them. So it may take those that still load to tell whom this concerns. */
  private takeFailure(error: unknown, waiting: number): StartFailure | undefined {
    const isServing = this.active.some(({ state }) => state.isReady);
    const isLastTry = !this.hasTriesLeft;
    const isUndecided = isLastTry ? waiting > 0 && this.active.length > 0 : waiting + this.minimum > 0;
    const isNews = !this.hasGivenUp;
    if (isNews && isUndecided && !isServing) return undefined;
    this.untold = undefined;
    if (isLastTry) {
      this.falseStarts = 0;
      this.hasGivenUp = true;
      if (isServing) this.beginPause();
    }
    return isNews ? { error, failsReady: isLastTry, failsJobs: isLastTry && !isServing } : undefined;
  }

  private beginPause(): void {
    const time = now();
    this.pause = time - this.pauseEnd > LONGEST_PAUSE ? FIRST_PAUSE : Math.min(2 * this.pause, LONGEST_PAUSE);
    this.pauseEnd = time + this.pause;
    this.isPaused = true;
    this.isAtRest = false;
  }

  /** A worker that finishes its jobs or its teardown still counts towards the size, and any thread towards twice that. */
  private get hasRoom(): boolean {
    let room = this.settings.size;
    for (const { isDismissed } of this.alive.values()) if (!isDismissed) room--;
    return room > 0 && this.alive.size < 2 * this.settings.size;
  }

  /** Likewise, a worker keeps its place until it is told to end. */
  private isVacant(place: number): boolean {
    if (this.byPlace[place] !== undefined) return false;
    for (const worker of this.alive.values()) if (worker.place === place && !worker.isDismissed) return false;
    return true;
  }

  private start(wantedPlace: number | undefined): void {
    this.lastNumber = (this.lastNumber + 1) & NUMBER_MASK;
    let worker: WorkerHandle | undefined;
    this.isGrowing = true;
    this.isAtRest = false;
    try {
      let place = wantedPlace ?? 0;
      while (!this.isVacant(place)) place++;
      worker = new WorkerHandle(this.lastNumber, place, this.settings, this.queue.buffer, this.events);
      if (this.settings.lanes > 1) this.queue.freeWorkers.add(place, worker.number);
      // Before its thread exists, so that it is sent what it needs ahead of any job that it could claim.
      this.active.push(worker);
      this.byPlace[place] = worker;
      this.alive.set(worker.number, worker);
      worker.start();
      const { state, thread } = worker;
      this.diagnostics.workerStarted((thread as Thread).id);
      worker.cancelTimer = this.timers.start(afterUnlessIdle, SLOW_LOAD, () => {
        if (!state.isReady)
          this.events.report(new TimeoutError(`a worker has not loaded its job module after ${SLOW_LOAD} ms`));
      });
    } catch (error) {
      if (worker !== undefined) this.deactivate(worker);
      if (worker !== undefined) this.forget(worker);
      this.falseStarts = Infinity;
      this.untold = { error };
    }
    this.isGrowing = false;
  }

  /** Makes sure that `jobs` workers, or all free ones, will look at the queue. */
  wake(jobs: number): void {
    if (this.settings.lanes === 1) wakeAmong(this.active, jobs);
    else this.byPreference().reduce((wanted, workers) => wakeAmong(workers, wanted), jobs);
  }

  /** Those without a job, and then those that could run a further one. */
  private byPreference(): WorkerHandle[][] {
    if (this.settings.lanes === 1) return [this.active];
    const groups: WorkerHandle[][] = [[], []];
    for (const worker of this.active) groups[this.queue.freeWorkers.isFree(worker.place) ? 0 : 1].push(worker);
    return groups;
  }

  /**
   * Moves a worker that can take a job to `status`, leaving `reserved` others. One that is awake is best, and one still
   * starting worst, which is only taken with `orStarting`.
   */
  engage(
    status: number,
    reserved: number,
    orStarting: boolean,
    mayTake: (worker: WorkerHandle) => boolean,
  ): WorkerHandle | undefined {
    if (this.free <= reserved) return undefined;
    for (const workers of this.byPreference()) {
      // LOOKING twice, because a worker can turn from either of the others to it while we go through them.
      for (const from of [LOOKING, ASLEEP, orStarting ? STARTING : LOOKING, LOOKING, ASLEEP]) {
        const worker = workers.find((each) => mayTake(each) && each.state.change(from, status));
        if (worker !== undefined) return worker;
      }
    }
    return undefined;
  }

  /** Retires those that have said that they are due for it. Returns whether there was one. */
  retireSpent(): boolean {
    const count = this.active.length;
    for (let at = count - 1; at >= 0; at--)
      if (this.active[at].state.status === SPENT) this.events.retire(this.active[at], 'recycled');
    return this.active.length < count;
  }

  /** Whether the minimum have loaded their module. */
  get areReady(): boolean {
    return this.active.filter(({ state }) => state.isReady).length >= this.minimum;
  }

  /** How many workers could take a job, now or when they have loaded their module. */
  get free(): number {
    let count = 0;
    for (const { state } of this.active) if (state.status <= ASLEEP) count++;
    return count;
  }

  /** Whether a worker has yet to send back what `job` transfers. */
  isOwed(job: Job): boolean {
    return hasTransfers(job) && [...this.alive.values()].some(({ owed }) => owed.has(job.id));
  }

  /** How many workers have loaded their module and could take a job. */
  get readyAndFree(): number {
    let count = 0;
    for (const { state } of this.active) if (state.status <= ASLEEP && state.isReady) count++;
    return count;
  }

  /** From now on the worker takes no job. */
  deactivate(worker: WorkerHandle): void {
    const at = this.active.indexOf(worker);
    if (at < 0) return;
    this.active.splice(at, 1);
    this.byPlace[worker.place] = undefined;
    this.isAtRest = false;
    // Its replacement gets a try, or an earlier failure to start would fail every waiting job.
    if (worker.hasStartedAJob || worker.state.status === SPENT) this.falseStarts = 0;
    if (this.settings.lanes > 1) this.queue.freeWorkers.remove(worker.place);
    this.events.leaving(worker);
    worker.state.dismiss();
  }

  dismiss(worker: WorkerHandle): void {
    if (worker.isDismissed) return;
    worker.isDismissed = true;
    this.deactivate(worker);
    worker.cancelTimer?.();
    worker.cancelTimer = outsideCaller(() =>
      this.timers.start(afterUnlessIdle, STOP_PATIENCE, () => this.noteStuck(worker)),
    );
    worker.thread?.terminate();
  }

  private noteStuck(worker: WorkerHandle): void {
    worker.isStuck = true;
    const stuck = [...this.alive.values()].filter(({ isStuck }) => isStuck).length;
    if (stuck === this.settings.size + 1 && !this.isTerminated) {
      const cause = 'as when they are in a native call: it starts no worker in their place until one has';
      this.events.report(new TimeoutError(`${stuck} workers that a pool has terminated have not ended, ${cause}`));
    }
    this.events.timerFired();
  }

  /** Whether none of those on their way out is left to wait for. A stuck one only counts if it was to end in good order. */
  get haveEnded(): boolean {
    return [...this.alive.values()].every(({ isStuck, jobs }) => isStuck && (this.isTerminated || jobs.size > 0));
  }

  dismissAll(): void {
    this.isTerminated = true;
    for (const worker of this.alive.values()) {
      worker.endReason ??= 'closed';
      this.dismiss(worker);
    }
    this.stopTimer();
  }

  /** Forgets a worker that is gone. Returns whether it counts as one that could not start. */
  remove(worker: WorkerHandle): boolean {
    this.deactivate(worker);
    this.forget(worker);
    const { isReady } = worker.state;
    const hasWorked = worker.hasStartedAJob || (isReady && now() - worker.startedAt > SETTLED_IN);
    if (hasWorked) this.falseStarts = 0;
    if (hasWorked || worker.isDismissed) return false;
    const { description, cause, isLoadFailure } = worker.ending as Ending;
    this.falseStarts += isLoadFailure ? Infinity : 1;
    const advice = isReady
      ? ''
      : ` (does its module load, and call expose() if it must, from the same version of threadgate? With a bundler, ${BUNDLER_RECIPE})`;
    const hint = isLoadFailure ? '' : `, before it ran any job${advice}`;
    if (!isReady || !this.hasTriesLeft)
      this.untold = { error: new WorkerCrashedError(`a worker ${description}${hint}`, { cause }) };
    return true;
  }

  private forget(worker: WorkerHandle): void {
    this.alive.delete(worker.number);
    worker.cancelTimer?.();
    worker.hangUp();
    if (worker.thread !== undefined) this.diagnostics.workerEnded(worker.thread.id, worker.endReason ?? 'crashed');
  }

  /**
   * Ends the workers that have been idle long enough, or all idle ones if `atOnce`, and sees to it that the timer fires
   * for the rest, and for the end of a pause. While `jobsWait` for any worker, none ends, and nor does one in `places`.
   */
  endIdle(atOnce: boolean, jobsWait: boolean, places: readonly number[]): void {
    const time = now();
    const { idleTimeout } = this.settings;
    let due = this.isPaused ? Math.max(this.pauseEnd, time) : Infinity;
    this.isAtRest = !jobsWait && places.length === 0 && this.untold === undefined;
    for (let at = this.active.length - 1; at >= 0 && this.active.length > this.minimum; at--) {
      const worker = this.active[at];
      if ((worker.jobs.size > 0 || worker.assigned !== undefined) && !atOnce) {
        this.isAtRest = false;
        continue;
      }
      // Nothing announces the end of such work, so it counts as busy until a look finds it over.
      const isOccupied = worker.checkOccupied();
      if (isOccupied) this.isAtRest = false;
      if (worker.wasOccupied) worker.lastBusyAt = time;
      worker.wasOccupied = isOccupied;
      const endAt = atOnce ? time : worker.lastBusyAt + idleTimeout;
      if (isOccupied && !atOnce) due = Math.min(due, time + Math.max(RECHECK, idleTimeout / 10));
      else if (jobsWait || places.includes(worker.place)) due = Math.min(due, Math.max(endAt, time + RECHECK));
      else if (time < endAt) due = Math.min(due, endAt);
      else this.events.retire(worker, atOnce ? 'closed' : 'idle');
    }
    if (this.active.length === 0 || this.alive.size > this.active.length) this.isAtRest = false;
    if (this.active.length === 0) this.stopTimer();
    else if (due < this.timerDue) outsideCaller(() => this.startTimer(due, due - time));
  }

  private startTimer(due: number, delay: number): void {
    this.stopTimer();
    this.timerDue = due;
    this.cancelTimer = this.timers.start(afterUnlessIdle, delay, () => {
      this.stopTimer();
      this.events.timerFired();
    });
  }

  private stopTimer(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.timerDue = Infinity;
  }
}
