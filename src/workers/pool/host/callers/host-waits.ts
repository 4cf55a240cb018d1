// A job keeps its worker while it waits for the pool's thread: for the answer to a call, or for its generator's loop to
// take a value. Nothing says what that thread is waiting for in turn, so a timer looks for waits that do not move.

import { DeadlockError } from '../../../../sync/support/errors/errors.js';
import { afterUnlessIdle } from '../../../../sync/support/time/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import { type Job, State } from '../jobs/job.js';
import type { JobStates } from '../jobs/job-states.js';
import type { Workers } from '../workers/workers.js';

/** The ms between two checks. */
const INTERVAL = 250;
// After how many checks without any progress a stall is reported. The less likely a deadlock is, the longer that takes.
/** Every function that is waited for has itself called the pool. */
const IF_NESTED = 1;
/** A job was accepted after one of the waits began, so that one may be waiting for it. */
const IF_YOUNGER = 8;
const OTHERWISE = 120;
/** After so many checks, a pool that is closing ends a generator whose loop takes nothing. */
const CLOSING_PATIENCE = 4;

export interface HostWait {
  readonly job: Job;
  /** The job that the pool had accepted last when the wait began. */
  lastId: number;
  /** The host function has called the pool before it returned. */
  isNested: boolean;
  /** Its worker runs no other job meanwhile. */
  readonly blocks: boolean;
}

/** A generator's wait for its loop, which lasts from its first value to its end. */
export interface LoopWait extends HostWait {
  /** Whether the generator is as far ahead as it may be. */
  readonly isPaused: boolean;
  /** How many checks in a row have found it paused, with no value taken in between. */
  idleChecks: number;
  /** Tells the generator of every value that has been taken. */
  tellRest(): void;
  giveUp(): void;
}

export interface HostWaitEvents {
  readonly isEnding: boolean;
  /** Runs the host's steps. */
  update(): void;
  stalled(error: Error): void;
}

export class HostWaits {
  readonly #calls = new Set<HostWait>();
  readonly #loops = new Set<LoopWait>();
  #hasTimer = false;
  /** How many checks in a row have found that nothing has moved. */
  #quietChecks = 0;
  #startsSeen = 0;
  readonly #states: JobStates;
  readonly #workers: Workers;
  readonly #events: HostWaitEvents;

  constructor(states: JobStates, workers: Workers, events: HostWaitEvents) {
    this.#states = states;
    this.#workers = workers;
    this.#events = events;
  }

  /** How many generators have a loop that takes nothing. It may never again, so they do not keep the thread alive. */
  get idleLoops(): number {
    let count = 0;
    if (this.#loops.size > 0) for (const { idleChecks } of this.#loops) count += Math.sign(idleChecks);
    return count;
  }

  beginCall(job: Job, blocks: boolean): HostWait {
    const wait = { job, lastId: this.#states.lastId, isNested: false, blocks };
    this.#calls.add(wait);
    this.#noteMove();
    return wait;
  }

  /** The host function has returned a promise. */
  noteReturn(wait: HostWait): void {
    wait.isNested = wait.lastId !== this.#states.lastId;
  }

  endCall(wait: HostWait): void {
    this.#calls.delete(wait);
    this.#quietChecks = -1;
  }

  beginLoop(wait: LoopWait): void {
    this.#loops.add(wait);
    this.noteTake(wait);
  }

  noteTake(wait: LoopWait): void {
    wait.lastId = this.#states.lastId;
    this.#noteMove();
    if (wait.idleChecks === 0) return;
    wait.idleChecks = 0;
    this.#events.update();
  }

  endLoop(wait: LoopWait): void {
    if (this.#loops.delete(wait)) this.noteTake(wait);
  }

  /** Call before this thread blocks, since a generator that may go on could finish and free its worker. */
  tellLoops(): void {
    if (this.#loops.size > 0) for (const loop of this.#loops) loop.tellRest();
  }

  #noteMove(): void {
    this.#quietChecks = -1;
    if (!this.#hasTimer) outsideCaller(this.#startTimer);
  }

  readonly #startTimer = (): void => {
    this.#hasTimer = true;
    this.#workers.timers.start(afterUnlessIdle, INTERVAL, this.#check);
  };

  readonly #check = (): void => {
    const calls = this.#calls;
    const loops = this.#loops;
    const states = this.#states;
    const events = this.#events;
    for (const call of calls) if (call.job.state === State.Done) calls.delete(call);
    for (const loop of loops) {
      loop.idleChecks = loop.isPaused ? loop.idleChecks + 1 : 0;
      if (events.isEnding && loop.idleChecks > CLOSING_PATIENCE) loop.giveUp();
    }
    this.#hasTimer = false;
    if (calls.size + loops.size > 0) this.#startTimer();
    events.update();

    const waits = [...calls, ...[...loops].filter(({ isPaused }) => isPaused)];
    const wasTold = this.#quietChecks === Infinity;
    this.#quietChecks = states.started === this.#startsSeen && this.#isStalled(waits) ? this.#quietChecks + 1 : 0;
    this.#startsSeen = states.started;
    if (wasTold || this.#quietChecks < this.#patienceFor(waits)) return;
    this.#quietChecks = Infinity;
    events.stalled(
      new DeadlockError(
        'jobs wait for a worker, while every worker waits for a host function or for the loop of a generator job. If ' +
          'that awaits a job of the same pool, it is a deadlock: use a second pool, or raise size or jobsPerWorker ' +
          'and leave out recycle',
      ),
    );
  };

  /** Whether jobs wait, no further worker will come, and every running job is held up by one of `waits`. */
  #isStalled(waits: HostWait[]): boolean {
    const states = this.#states;
    const workers = this.#workers;
    if (states.waiting === 0 || workers.readyCount < workers.active.length) return false;
    if (states.forAnyThread > 0 && workers.hasRoom) return false;
    const heldUp = waits.flatMap(({ job, blocks }) => (blocks ? (job.worker?.jobs.toArray() ?? []) : job));
    const running = new Set(heldUp.filter(({ state }) => state === State.Running)).size;
    return running > 0 && running === states.unsettled - states.waiting;
  }

  #patienceFor(waits: HostWait[]): number {
    if (waits.every(({ isNested }) => isNested)) return IF_NESTED;
    return waits.some(({ lastId }) => lastId !== this.#states.lastId) ? IF_YOUNGER : OTHERWISE;
  }
}
