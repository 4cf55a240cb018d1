import { TimeoutError } from '../../../../sync/support/errors/errors.js';
import { afterUnlessIdle, now } from '../../../../sync/support/time/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import type { Thread } from '../../../runtime/thread-types.js';
import type { PoolSettings } from '../../settings.js';
import type { JobQueue } from '../../shared/job-queue.js';
import type { Job } from '../jobs/job.js';
import { hasTransfers } from '../jobs/payload.js';
import type { Diagnostics } from '../results/diagnostics.js';
import { Timers } from '../timers.js';
import { type WorkerEvents, WorkerHandle } from './worker-handle.js';

/** A module that takes longer than this (ms) to load is reported, since jobs wait for it without a limit. */
export const SLOW_LOAD = 30_000;
/** How long (ms) a caller waits for a worker that is slow to end, such as one inside a native call. */
export const STOP_PATIENCE = 500;
/** Worker numbers wrap at this mask, to fit a slot of the queue. */
const NUMBER_MASK = 0x0fff_ffff;

export interface WorkersEvents extends WorkerEvents {
  /** It is about to take no more jobs, so one that is assigned to it must be taken back. */
  leaving(worker: WorkerHandle): void;
  timerFired(): void;
  /** An error that belongs to no job. */
  report(error: Error): void;
}

/** A pool's workers, from the start of each to its end. growth.ts, idling.ts and retirement.ts decide when those are. */
export class Workers {
  /** Those that can take jobs, or will once they have loaded or are no standbys any more. */
  readonly active: WorkerHandle[] = [];
  /** The same, by shard. */
  readonly byShard: (WorkerHandle | undefined)[] = [];
  /** Those and the ones on their way out, by number. */
  readonly alive: Map<number, WorkerHandle> = new Map();
  /** Those of the active that are standbys. */
  readonly standbys: WorkerHandle[] = [];
  readonly timers: Timers = new Timers();
  /** While the user's source function runs. */
  isStarting = false;
  /** So many are kept, with or without jobs. */
  minimum = 0;

  readonly #settings: PoolSettings;
  readonly #queue: JobQueue;
  readonly #events: WorkersEvents;
  #lastNumber = 0;
  #isTerminated = false;
  readonly #diagnostics: Diagnostics;

  constructor(settings: PoolSettings, queue: JobQueue, events: WorkersEvents, diagnostics: Diagnostics) {
    this.#diagnostics = diagnostics;
    this.#settings = settings;
    this.#queue = queue;
    this.#events = events;
  }

  /** How many of the active are workers, and no standbys. */
  get count(): number {
    return this.active.length - this.standbys.length;
  }

  get maximum(): number {
    return this.#settings.size;
  }

  /** Whether a worker may start another of the same source as it loads, and so on without end. */
  get mayStartChain(): boolean {
    return this.#settings.launcher.repeats?.() !== undefined && this.readyCount === 0;
  }

  /** How many have loaded their module. */
  get readyCount(): number {
    return this.active.filter(({ state }) => state.isReady).length;
  }

  /** A worker that finishes its jobs or its teardown still counts towards the size, and any thread towards twice that. */
  get hasRoom(): boolean {
    let room = this.#settings.size;
    for (const { isDismissed } of this.alive.values()) if (!isDismissed) room--;
    return room > 0 && this.alive.size < 2 * this.#settings.size;
  }

  /** Likewise, a worker keeps its shard until it is told to end. */
  isVacant(shard: number): boolean {
    if (this.byShard[shard] !== undefined) return false;
    for (const worker of this.alive.values()) if (worker.shard === shard && !worker.isDismissed) return false;
    return true;
  }

  /** Throws if the thread cannot be started. */
  start(wantedShard: number | undefined, isStandby: boolean): void {
    this.#lastNumber = (this.#lastNumber + 1) & NUMBER_MASK;
    let worker: WorkerHandle | undefined;
    this.isStarting = true;
    try {
      let shard = wantedShard ?? 0;
      while (!this.isVacant(shard)) shard++;
      worker = new WorkerHandle(this.#lastNumber, shard, this.#settings, this.#queue.buffer, this.#events);
      if (this.#settings.lanes > 1) this.#queue.freeWorkers.add(shard, worker.number, !isStandby);
      if (isStandby) this.#makeStandby(worker);
      // Before its thread exists, so that it is sent what it needs ahead of any job that it could claim.
      this.active.push(worker);
      this.byShard[shard] = worker;
      this.alive.set(worker.number, worker);
      worker.start();
      if (!isStandby) this.#noteStart(worker);
    } catch (error) {
      if (worker !== undefined) this.remove(worker);
      throw error;
    } finally {
      this.isStarting = false;
    }
  }

  #makeStandby(worker: WorkerHandle): void {
    worker.isStandby = true;
    worker.state.standby.begin();
    this.standbys.push(worker);
  }

  /** Makes a worker of a standby, unless it has done that itself. */
  admit(worker: WorkerHandle): void {
    worker.state.standby.join();
    worker.isStandby = false;
    worker.wasOccupied = true;
    worker.startedAt = now();
    this.standbys.splice(this.standbys.indexOf(worker), 1);
    outsideCaller(() => this.#noteStart(worker));
  }

  /** Finds out which standbys have become workers. */
  noteJoins(): void {
    for (const worker of this.standbys.filter(({ state }) => state.standby.hasJoined)) this.admit(worker);
  }

  #noteStart(worker: WorkerHandle): void {
    this.#diagnostics.workerStarted((worker.thread as Thread).id);
    worker.cancelTimer = this.timers.start(afterUnlessIdle, SLOW_LOAD, () => {
      if (!worker.state.isReady)
        this.#events.report(new TimeoutError(`a worker has not loaded its job module after ${SLOW_LOAD} ms`));
    });
  }

  /** Whether the minimum have loaded their module. */
  get areReady(): boolean {
    return this.readyCount >= this.minimum;
  }

  /** Whether a worker has yet to send back what `job` transfers. */
  isOwed(job: Job): boolean {
    return hasTransfers(job) && [...this.alive.values()].some(({ owed }) => owed.has(job.id));
  }

  /** From now on the worker takes no job. */
  deactivate(worker: WorkerHandle): void {
    const at = this.active.indexOf(worker);
    if (at < 0) return;
    if (worker.isStandby && !worker.state.standby.dismiss()) this.admit(worker);
    if (worker.isStandby) this.standbys.splice(this.standbys.indexOf(worker), 1);
    this.active.splice(at, 1);
    this.byShard[worker.shard] = undefined;
    if (this.#settings.lanes > 1) this.#queue.freeWorkers.remove(worker.shard);
    this.#events.leaving(worker);
    worker.state.dismiss();
  }

  dismiss(worker: WorkerHandle): void {
    if (worker.isDismissed) return;
    worker.isDismissed = true;
    this.deactivate(worker);
    // The pool's own thread goes on.
    if (!this.alive.has(worker.number)) return;
    worker.cancelTimer?.();
    worker.cancelTimer = outsideCaller(() =>
      this.timers.start(afterUnlessIdle, STOP_PATIENCE, () => this.#noteStuck(worker)),
    );
    worker.thread?.terminate();
  }

  #noteStuck(worker: WorkerHandle): void {
    worker.isStuck = true;
    worker.releaseJobs();
    const stuck = [...this.alive.values()].filter(({ isStuck }) => isStuck).length;
    if (stuck === this.#settings.size + 1 && !this.#isTerminated) {
      const cause = 'as when they are in a native call: it starts no worker in their place until one has';
      this.#events.report(new TimeoutError(`${stuck} workers that a pool has terminated have not ended, ${cause}`));
    }
    this.#events.timerFired();
  }

  /** Whether none of those on their way out is left to wait for. A stuck one only counts if it was to end in good order. */
  get haveEnded(): boolean {
    return [...this.alive.values()].every(({ isStuck, jobs }) => isStuck && (this.#isTerminated || jobs.size > 0));
  }

  dismissAll(): void {
    this.#isTerminated = true;
    for (const worker of this.alive.values()) {
      worker.endReason ??= 'closed';
      this.dismiss(worker);
    }
  }

  /** Forgets a worker that is gone, or never started. */
  remove(worker: WorkerHandle): void {
    this.deactivate(worker);
    this.alive.delete(worker.number);
    worker.cancelTimer?.();
    worker.hangUp();
    if (worker.thread !== undefined && !worker.isStandby)
      this.#diagnostics.workerEnded(worker.thread.id, worker.endReason ?? 'crashed');
  }
}
