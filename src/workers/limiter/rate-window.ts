import { afterUserTime, fakeTimers, isClockInStep, userNow } from '../../sync/support/user-clock.js';
import { offTimerSwap, onTimerSwap } from './timer-swap.js';
import type { Rate } from './types.js';

/**
 * A sliding window over recent starts. A start is reserved when its task gets a slot and dated only once its
 * function has been called: the thread may be busy for long in between, and an early date would let the next in too soon.
 */
export class RateWindow {
  readonly #rate: Rate;
  readonly #onRoom: () => void;
  /**
   * When each start leaves the window, oldest first from `#oldest`. It grows with use, not with `count`. Under fake
   * timers that have no clock it is Infinity, and each start leaves by a timer of its own.
   */
  #expiries: number[] = [];
  #oldest = 0;
  #reserved = 0;
  #cancelTimer: (() => void) | undefined;
  /** The fake timers that those times belong to, if any. */
  #fake: unknown;

  constructor(rate: Rate, onRoom: () => void) {
    this.#rate = rate;
    this.#onRoom = onRoom;
  }

  /** Whether a task may start now. If not, `onRoom` is called when a dated start leaves the window. */
  hasRoom(): boolean {
    if (this.#taken < this.#rate.count) return true;
    const time = this.#catchUp();
    if (this.#taken < this.#rate.count) return true;
    const expiry = this.#expiries[this.#oldest] ?? Infinity;
    if (expiry !== Infinity) {
      // A test may have cleared all timers.
      if (this.#fake !== undefined) this.stopWaiting();
      // A start may be dated by a fake clock that ran ahead of this one.
      this.#cancelTimer ??= afterUserTime(Math.min(expiry - time, this.#rate.interval), () => {
        this.#cancelTimer = undefined;
        this.#expire(expiry);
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

  reserve(): void {
    this.#reserved++;
  }

  /** Ends a reservation: as a start, or as nothing if the task was aborted first. */
  confirm(started: boolean): void {
    this.#reserved--;
    if (!started) return;
    const time = this.#catchUp();
    if (isClockInStep()) {
      this.#expiries.push(time + this.#rate.interval);
      return;
    }
    const fake = this.#fake;
    this.#expiries.push(Infinity);
    afterUserTime(this.#rate.interval, () => {
      if (fake !== this.#fake) return;
      this.#oldest++;
      this.#onRoom();
    });
  }

  get #taken(): number {
    return this.#reserved + this.#expiries.length - this.#oldest;
  }

  /** Drops the starts that have left the window, and returns the time. */
  #catchUp(): number {
    const fake = fakeTimers();
    if (fake !== this.#fake) {
      // A test has swapped the timers. Times from before mean nothing now, and the old timers may never fire.
      this.stopWaiting();
      this.#fake = fake;
      this.#oldest = this.#expiries.length;
    }
    const time = userNow();
    this.#expire(time);
    return time;
  }

  #expire(time: number): void {
    const expiries = this.#expiries;
    while (this.#oldest < expiries.length && expiries[this.#oldest] <= time) this.#oldest++;
    // Copying only once half is dead keeps the cost per start constant.
    if (this.#oldest * 2 > expiries.length) {
      this.#expiries = expiries.slice(this.#oldest);
      this.#oldest = 0;
    }
  }
}
