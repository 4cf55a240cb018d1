import { afterUnlessIdle, now } from '../../../sync/support/time/clock.js';
import { coreCount } from '../../runtime/node/threads.js';
import { outsideCaller } from '../../runtime/outside-caller.js';
import type { Job } from '../host/jobs/job.js';
import type { JobStates } from '../host/jobs/job-states.js';
import type { Times } from '../host/results/stats.js';
import type { Workers } from '../host/workers/workers.js';
import { CpuGauge } from '../shared/cpu-gauge.js';
import { LOOK_INTERVAL, standbyBudget, workersToStart } from '../shared/start-rule.js';

/** The ms that a thread is taken to need for its start, until one has been measured. */
const USUAL_THREAD_START = 40;
/** After so many ms without a waiting job, the jobs that came before say nothing about the next. */
const MEMORY = 1000;

/** What has happened since jobs began to wait. */
interface Spell {
  gauge: CpuGauge;
  /** The count and the sum of the pool's run times when it began. */
  jobsBefore: number;
  timeBefore: number;
  /** How many jobs have come unannounced. As many again are expected. */
  arrivals: number;
  mostPerThread: number;
  /** When a job or a worker last started, when a job last ended, and when jobs last waited. */
  movedAt: number;
  endedAt: number;
  waitedAt: number;
}

/** Measures what the rule of start-rule.ts needs, and asks it at intervals while jobs wait. */
export class Demand {
  /** The ms that the pool's own thread took to load the job module. */
  loadTime = 0;
  #isLoaded = false;
  #threadStart = USUAL_THREAD_START;
  #spell: Spell | undefined;
  #startsSeen = 0;
  #endsSeen = 0;
  #isWaiting = false;
  #hasTimer = false;
  #cores: number | undefined;
  readonly #workers: Workers;
  readonly #states: JobStates;
  readonly #times: Times;
  readonly #onTimer: () => void;

  constructor(workers: Workers, states: JobStates, times: Times, onTimer: () => void) {
    this.#workers = workers;
    this.#states = states;
    this.#times = times;
    this.#onTimer = onTimer;
  }

  get coreCount(): number {
    this.#cores ??= coreCount();
    return this.#cores;
  }

  /** Standbys may be started for as long as that has taken this thread less than so many ms. */
  get standbyBudget(): number {
    return standbyBudget(this.#threadStart + this.loadTime);
  }

  noteArrival(job: Job): void {
    if (this.#spell !== undefined && job.set?.unread === undefined) this.#spell.arrivals++;
  }

  /** What was measured while the module loaded does not hold for its jobs. */
  noteLoad(ms: number): void {
    this.loadTime = ms;
    this.#isLoaded = true;
    this.#spell = undefined;
  }

  /** How many workers to start now for the `waiting` jobs that the pool's thread could run. `first` is the next of them. */
  ask(waiting: number, first: Job | undefined): number {
    const wasWaiting = this.#isWaiting;
    this.#isWaiting = waiting > 0;
    if (!this.#isWaiting) return 0;
    const time = now();
    if (this.#spell === undefined || (!wasWaiting && time - this.#spell.waitedAt > MEMORY))
      this.#spell = this.#begin(time);
    const spell = this.#spell;
    const states = this.#states;
    const times = this.#times;
    if (!wasWaiting || states.started !== this.#startsSeen) spell.movedAt = time;
    if (!wasWaiting || times.count !== this.#endsSeen) spell.endedAt = time;
    [this.#startsSeen, this.#endsSeen] = [states.started, times.count];
    spell.waitedAt = time;
    if (!this.#hasTimer) outsideCaller(this.#startTimer);
    if (time - spell.gauge.readAt < LOOK_INTERVAL) return 0;
    const count = this.#applyRule(spell, waiting, first?.set?.unread ?? spell.arrivals, time);
    if (count > 0) spell.movedAt = time;
    return count;
  }

  #applyRule(spell: Spell, waiting: number, coming: number, time: number): number {
    const times = this.#times;
    const workers = this.#workers;
    for (const { state } of workers.active) this.#threadStart = state.standby.startTime || this.#threadStart;
    const threads = 1 + workers.count;
    const coresUsed = spell.gauge.read(threads);
    spell.mostPerThread = Math.min(Math.max(spell.mostPerThread, coresUsed / threads), 1);
    // A job that is still running counts with the time that it has had.
    const ranFor = this.#isLoaded ? time - spell.endedAt : 0;
    const jobs = times.count - spell.jobsBefore + Math.sign(ranFor);
    // The gauge cannot tell the start of a standby from the engine's own work.
    const warmUp = Math.max(spell.gauge.warmUp - workers.standbys.length * this.#threadStart, 0);
    // A load that is under way would cost a worker at least as much. One that only waits may be waiting for a job.
    const loadTime = this.#isLoaded ? this.loadTime : spell.gauge.spent;
    return workersToStart({
      cores: this.coreCount,
      threads,
      coresUsed,
      mostPerThread: spell.mostPerThread,
      waiting,
      coming,
      jobTime: (times.runSum - spell.timeBefore + ranFor) / Math.max(jobs, 1),
      stalledFor: time - spell.movedAt,
      startTime: this.#threadStart + loadTime + warmUp,
    });
  }

  #begin(time: number): Spell {
    const { count, runSum } = this.#times;
    const gauge = new CpuGauge();
    return {
      gauge,
      jobsBefore: count,
      timeBefore: runSum,
      arrivals: 0,
      mostPerThread: 0,
      movedAt: time,
      endedAt: time,
      waitedAt: time,
    };
  }

  readonly #startTimer = (): void => {
    this.#hasTimer = true;
    this.#workers.timers.start(afterUnlessIdle, LOOK_INTERVAL, () => {
      this.#hasTimer = false;
      this.#onTimer();
    });
  };
}
