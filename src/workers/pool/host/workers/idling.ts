import { afterUnlessIdle, now } from '../../../../sync/support/clock.js';
import { outsideCaller } from '../../../runtime/outside-caller.js';
import type { Retirement } from './retirement.js';
import type { Workers } from './workers.js';

/** Nobody announces that the last waiting job has started, so an overdue worker is looked at again after this (ms). */
const RECHECK = 50;

/** Ends the workers that have had no job for too long. One timer serves them all. */
export class Idling {
  private cancelTimer: (() => void) | undefined;
  private timerDue = Infinity;

  constructor(
    private readonly workers: Workers,
    private readonly retirement: Retirement,
    private readonly idleTimeout: number,
    private readonly onTimer: () => void,
  ) {}

  /** Whether the timer fires in time for every worker that may end. A job only puts an end off, so that stays so. */
  get isTimerInTime(): boolean {
    const { active, minimum } = this.workers;
    for (let at = 0; at < active.length && active.length > minimum; at++) {
      if (active[at].wasOccupied || active[at].lastBusyAt + this.idleTimeout < this.timerDue) return false;
    }
    return active.length > 0;
  }

  /**
   * Ends the workers that have been idle long enough, or all idle ones if `atOnce`, and sees to it that the timer fires
   * for the rest. While `jobsWait` for any worker, none ends, and nor does one in `places`.
   */
  endIdle(atOnce: boolean, jobsWait: boolean, places: readonly number[]): void {
    const time = now();
    const { idleTimeout } = this;
    const { active, minimum } = this.workers;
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
      else if (jobsWait || places.includes(worker.place)) due = Math.min(due, Math.max(endAt, time + RECHECK));
      else if (time < endAt) due = Math.min(due, endAt);
      else this.retirement.retire(worker, atOnce ? 'closed' : 'idle');
    }
    if (active.length === 0) this.stopTimer();
    else if (due < this.timerDue) outsideCaller(() => this.startTimer(due, due - time));
  }

  private startTimer(due: number, delay: number): void {
    this.stopTimer();
    this.timerDue = due;
    this.cancelTimer = this.workers.timers.start(afterUnlessIdle, delay, () => {
      this.stopTimer();
      this.onTimer();
    });
  }

  private stopTimer(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.timerDue = Infinity;
  }
}
