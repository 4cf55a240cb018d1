import type { Rate } from '../../sync/support/arguments/rates.js';
import { afterUserTime, fakeTimers, isClockInStep, userNow } from '../../sync/support/time/user-clock.js';
import { offTimerSwap, onTimerSwap } from './timer-swap.js';

interface Start {
  /** Under fake timers that have no clock it is Infinity, and the start leaves by a timer of its own. */
  time: number;
  cost: number;
}

/**
 * A sliding window over recent starts, of a limiter or of one key. A start is reserved when its task gets a slot and dated
 * only once its function has been called: the thread may be busy for long in between, and an early date would let the
 * next in too soon.
 */
export class RateWindow {
  #rate: Rate;
  readonly #onRoom: () => void;
  /** Oldest first from `#oldest`. It grows with use, not with `count`. */
  #starts: Start[] = [];
  #oldest = 0;
  /** The costs of those starts, and of the reserved ones. */
  #dated = 0;
  #reserved = 0;
  #cancelTimer: (() => void) | undefined;
  /** The fake timers that those times belong to, if any. */
  #fake: unknown;

  constructor(rate: Rate, onRoom: () => void) {
    this.#rate = rate;
    this.#onRoom = onRoom;
  }

  get rate(): Rate {
    return this.#rate;
  }

  /** The starts that are still in the window count against the new rate. */
  set rate(rate: Rate) {
    this.#catchUp();
    this.stopWaiting();
    this.#rate = rate;
  }

  get isEmpty(): boolean {
    this.#catchUp();
    return this.#taken === 0;
  }

  /** Whether a task may start now. If not, `onRoom` is called when a dated start leaves the window. */
  hasRoom(cost: number): boolean {
    const { count, interval } = this.#rate;
    if (cost === 0 || this.#taken + cost <= count) return true;
    const time = this.#catchUp();
    if (this.#taken + cost <= count) return true;
    const oldest = this.#starts[this.#oldest]?.time ?? Infinity;
    if (oldest !== Infinity) {
      // A test may have cleared all timers.
      if (this.#fake !== undefined) this.stopWaiting();
      // A start may be dated by a fake clock that ran ahead of this one.
      this.#cancelTimer ??= afterUserTime(Math.min(oldest + interval - time, interval), () => {
        this.#cancelTimer = undefined;
        this.#expire(oldest + interval);
        this.#onRoom();
      });
    }
    if (this.#fake !== undefined) onTimerSwap(this.#fake, this.#onRoom);
    return false;
  }

  /** Withdraws the call to `onRoom`, whose timer would keep the thread alive. */
  stopWaiting(): void {
    if (this.#fake !== undefined) offTimerSwap(this.#onRoom);
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  reserve(cost: number): void {
    this.#reserved += cost;
  }

  /** Ends a reservation: as a start, or as nothing if the task was aborted first. */
  confirm(cost: number, started: boolean): void {
    // The task may have got its slot before the limiter had this window.
    this.#reserved = Math.max(this.#reserved - cost, 0);
    if (!started || cost === 0) return;
    const time = this.#catchUp();
    this.#dated += cost;
    this.#starts.push({ time: isClockInStep() ? time : Infinity, cost });
    if (isClockInStep()) return;
    const fake = this.#fake;
    afterUserTime(this.#rate.interval, () => {
      if (fake !== this.#fake) return;
      this.#dated -= this.#starts[this.#oldest++].cost;
      this.#onRoom();
    });
  }

  get #taken(): number {
    return this.#reserved + this.#dated;
  }

  /** Drops the starts that have left the window, and returns the time. */
  #catchUp(): number {
    const fake = fakeTimers();
    if (fake !== this.#fake) {
      // A test has swapped the timers. Times from before mean nothing now, and the old timers may never fire.
      this.stopWaiting();
      this.#fake = fake;
      this.#oldest = this.#starts.length;
      this.#dated = 0;
    }
    const time = userNow();
    this.#expire(time);
    return time;
  }

  #expire(time: number): void {
    const starts = this.#starts;
    while (this.#oldest < starts.length && starts[this.#oldest].time + this.#rate.interval <= time) {
      this.#dated -= starts[this.#oldest++].cost;
    }
    // Copying only once half is dead keeps the cost per start constant.
    if (this.#oldest * 2 > starts.length) {
      this.#starts = starts.slice(this.#oldest);
      this.#oldest = 0;
    }
  }
}
