import { afterUnlessIdle, now } from '../../../../sync/support/time/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import type { Retirement } from './retirement.js';
import type { Workers } from './workers.js';

/** Nobody announces that the last waiting job has started, so an overdue worker is looked at again after this (ms). */
const RECHECK = 50;

/** Ends the workers that have had no job for too long. One timer serves them all. */
export class Idling {
  #cancelTimer: (() => void) | undefined;
  #timerDue = Infinity;
  readonly #workers: Workers;
  readonly #retirement: Retirement;
  readonly #idleTimeout: number;
  readonly #onTimer: () => void;

  constructor(workers: Workers, retirement: Retirement, idleTimeout: number, onTimer: () => void) {
    this.#workers = workers;
    this.#retirement = retirement;
    this.#idleTimeout = idleTimeout;
    this.#onTimer = onTimer;
  }

  /** Whether the timer fires in time for every worker that may end. A job only puts an end off, so that stays so. */
  get isTimerInTime(): boolean {
    const { active, minimum } = this.#workers;
    for (let at = 0; at < active.length && active.length > minimum; at++) {
      if (active[at].wasOccupied || active[at].lastBusyAt + this.#idleTimeout < this.#timerDue) return false;
    }
    return active.length > 0;
  }

  /**
   * Ends the workers that have been idle long enough, or all idle ones if `atOnce`, and sees to it that the timer fires
   * for the rest. While `jobsWait` for any worker, none ends, and nor does one in `shards`.
   */
  endIdle(atOnce: boolean, jobsWait: boolean, shards: readonly number[]): void {
    const time = now();
    const idleTimeout = this.#idleTimeout;
    const { active, minimum } = this.#workers;
    let due = Infinity;
    for (let at = active.length - 1; at >= 0 && active.length > minimum; at--) {
      const worker = active[at];
      if ((worker.jobs.size > 0 || worker.assigned !== undefined) && !atOnce) continue;
      // Nothing announces the end of such work, so it counts as busy until a look finds it over.
      const isOccupied = worker.checkOccupied();
      if (worker.wasOccupied) worker.lastBusyAt = time;
      worker.wasOccupied = isOccupied;
      const endAt = atOnce ? time : worker.lastBusyAt + idleTimeout;
      if (isOccupied && !atOnce) due = Math.min(due, time + Math.max(RECHECK, idleTimeout / 10));
      else if (jobsWait || shards.includes(worker.shard)) due = Math.min(due, Math.max(endAt, time + RECHECK));
      else if (time < endAt) due = Math.min(due, endAt);
      else this.#retirement.retire(worker, atOnce ? 'closed' : 'idle');
    }
    if (active.length === 0) this.#stopTimer();
    else if (due < this.#timerDue) outsideCaller(() => this.#startTimer(due, due - time));
  }

  #startTimer(due: number, delay: number): void {
    this.#stopTimer();
    this.#timerDue = due;
    this.#cancelTimer = this.#workers.timers.start(afterUnlessIdle, delay, () => {
      this.#stopTimer();
      this.#onTimer();
    });
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#timerDue = Infinity;
  }
}
