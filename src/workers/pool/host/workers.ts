import { afterUnlessIdle, now } from '../../../sync/support/clock.js';
import { WorkerCrashedError } from '../../../sync/support/errors.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import { BUNDLER_RECIPE } from '../../runtime/recipes.js';
import type { Ending } from '../../runtime/thread-types.js';
import type { PoolSettings } from '../options.js';
import { ASLEEP, LOOKING, STARTING } from '../shared/worker-state.js';
import { type WorkerEvents, WorkerHandle } from './worker-handle.js';

/** Nobody announces that the last waiting job has started, so an overdue worker is looked at again after this (ms). */
const RECHECK = 50;
/** Worker numbers wrap at this mask, to fit a slot of the queue. */
const NUMBER_MASK = 0x0fff_ffff;

export interface WorkersEvents extends WorkerEvents {
  /** It is about to take no more jobs, so one that is assigned to it must be taken back. */
  leaving(worker: WorkerHandle): void;
  idleTimerFired(): void;
}

/** A pool's workers: started on demand, woken for jobs, and ended when idle. */
export class Workers {
  /** Those that can take jobs. */
  readonly active: WorkerHandle[] = [];
  /** Those and the ones on their way out, by number. */
  readonly alive: Map<number, WorkerHandle> = new Map();

  readonly #settings: PoolSettings;
  readonly #queue: SharedArrayBuffer;
  readonly #events: WorkersEvents;
  #lastNumber = 0;
  #isGrowing = false;
  /** How many workers in a row have ended without starting a job, and the last reason. */
  #falseStarts = 0;
  #startError: unknown;
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;

  constructor(settings: PoolSettings, queue: SharedArrayBuffer, events: WorkersEvents) {
    this.#settings = settings;
    this.#queue = queue;
    this.#events = events;
  }

  /**
   * Starts workers until there is a free one for each of `waiting` jobs. If there is none and none can be started,
   * returns the reason, for the waiting jobs; a later job gets a new try.
   */
  grow(waiting: number): { error: unknown } | undefined {
    const { active } = this;
    const { size } = this.#settings;
    // A source function may call the pool.
    if (active.length === size || this.#isGrowing) return undefined;
    let wanted = waiting;
    for (const { jobs } of active) wanted += jobs.size;
    // Room for every worker to be killed while it starts, and for two more.
    const limit = size + 2;
    while (waiting > 0 && active.length < Math.min(wanted, size) && this.#falseStarts < limit) {
      const count = active.length;
      outsideCaller(() => this.#start());
      if (active.length <= count) break;
    }
    if (this.#falseStarts < limit || (waiting > 0 && active.length > 0)) return undefined;
    this.#falseStarts = 0;
    return waiting > 0 ? { error: this.#startError } : undefined;
  }

  #start(): void {
    this.#lastNumber = (this.#lastNumber + 1) & NUMBER_MASK;
    let worker: WorkerHandle | undefined;
    this.#isGrowing = true;
    try {
      worker = new WorkerHandle(this.#lastNumber, this.#settings.lanes, this.#queue, this.#events);
      // Before its thread exists, so that it is sent what it needs ahead of any job that it could claim.
      this.active.push(worker);
      this.alive.set(worker.number, worker);
      worker.start(this.#settings.launcher);
    } catch (error) {
      if (worker !== undefined) this.deactivate(worker);
      if (worker !== undefined) this.#forget(worker);
      this.#falseStarts = Infinity;
      this.#startError = error;
    }
    this.#isGrowing = false;
  }

  /** Makes sure that `jobs` workers, or all free ones, will look at the queue. */
  wake(jobs: number): void {
    let wanted = jobs;
    for (const worker of this.active) {
      worker.isCounted = worker.state.status === LOOKING;
      if (worker.isCounted && --wanted <= 0) return;
    }
    // One that was counted may be ASLEEP for a moment before its last look, and must not count twice.
    for (const { state, isCounted } of this.active) {
      if (!isCounted && state.status === ASLEEP && state.wake(ASLEEP) && --wanted <= 0) return;
    }
  }

  /**
   * Moves a free worker to `status`, leaving `reserved` others free. One that is awake is best, and one still starting
   * worst, which is only taken with `orStarting`.
   */
  engage(status: number, reserved: number, orStarting: boolean): WorkerHandle | undefined {
    let free = 0;
    for (const { state } of this.active) if (state.status <= ASLEEP) free++;
    if (free <= reserved) return undefined;
    // LOOKING twice, because a worker can turn from either of the others to it while we go through them.
    for (const from of [LOOKING, ASLEEP, orStarting ? STARTING : LOOKING, LOOKING, ASLEEP]) {
      const worker = this.active.find(({ state }) => state.change(from, status));
      if (worker !== undefined) return worker;
    }
    return undefined;
  }

  /** Whether a worker still has a job, which may be one whose caller has been rejected. */
  get hasJobs(): boolean {
    return this.active.some(({ jobs }) => jobs.size > 0);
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
    this.#events.leaving(worker);
    worker.state.dismiss();
  }

  dismiss(worker: WorkerHandle): void {
    if (worker.isDismissed) return;
    worker.isDismissed = true;
    // Its replacement gets a try at once, or an earlier failure to start would fail every waiting job.
    if (worker.hasStartedAJob) this.#falseStarts = 0;
    this.deactivate(worker);
    worker.thread?.terminate();
  }

  dismissAll(): void {
    for (const worker of this.alive.values()) this.dismiss(worker);
    this.#stopTimer();
  }

  /** Forgets a worker that is gone. Returns whether it counts as one that could not start. */
  remove(worker: WorkerHandle): boolean {
    this.deactivate(worker);
    this.#forget(worker);
    if (worker.hasStartedAJob) this.#falseStarts = 0;
    if (worker.hasStartedAJob || worker.isDismissed) return false;
    const { description, cause, isLoadFailure } = worker.ending as Ending;
    this.#falseStarts += isLoadFailure ? Infinity : 1;
    const hint = isLoadFailure
      ? ''
      : `, before it ran any job (does its module load, and call expose() if it must? With a bundler, ${BUNDLER_RECIPE})`;
    this.#startError = new WorkerCrashedError(`a worker ${description}${hint}`, { cause });
    return true;
  }

  #forget(worker: WorkerHandle): void {
    this.alive.delete(worker.number);
    worker.hangUp();
  }

  /**
   * Ends the workers that have been idle long enough, or all idle ones if `atOnce`, and sees to it that the timer fires
   * for the rest. While `jobsWait`, none ends.
   */
  endIdle(atOnce: boolean, jobsWait: boolean): void {
    const time = now();
    let due = Infinity;
    for (let at = this.active.length - 1; at >= 0; at--) {
      const worker = this.active[at];
      if (worker.jobs.size > 0 && !atOnce) continue;
      const endAt = atOnce ? time : worker.lastBusyAt + this.#settings.idleTimeout;
      if (jobsWait) due = Math.min(due, Math.max(endAt, time + RECHECK));
      else if (time < endAt) due = Math.min(due, endAt);
      else this.dismiss(worker);
    }
    if (this.active.length === 0) this.#stopTimer();
    else if (due < this.#timerDue) outsideCaller(() => this.#startTimer(due, due - time));
  }

  #startTimer(due: number, delay: number): void {
    this.#stopTimer();
    this.#timerDue = due;
    this.#cancelTimer = afterUnlessIdle(delay, () => {
      this.#stopTimer();
      this.#events.idleTimerFired();
    });
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
  }
}
