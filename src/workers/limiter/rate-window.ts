import { after, now } from '../../sync/support/clock.js';
import type { Rate } from './types.js';

/**
 * A sliding window over recent starts. A start is reserved when its task gets a slot and dated only once its
 * function has been called: the thread may be busy for long in between, and an early date would let the next in too soon.
 */
export class RateWindow {
  readonly #rate: Rate;
  readonly #onRoom: () => void;
  /** When each start leaves the window, oldest first from `#oldest`. It grows with use, not with `count`. */
  #expiries: number[] = [];
  #oldest = 0;
  #reserved = 0;
  #cancelTimer: (() => void) | undefined;

  constructor(rate: Rate, onRoom: () => void) {
    this.#rate = rate;
    this.#onRoom = onRoom;
  }

  /** Whether a task may start now. If not, `onRoom` is called when a dated start leaves the window. */
  hasRoom(): boolean {
    if (this.#taken < this.#rate.count) return true;
    const time = now();
    this.#expire(time);
    if (this.#taken < this.#rate.count) return true;
    if (this.#oldest < this.#expiries.length) {
      this.#cancelTimer ??= after(this.#expiries[this.#oldest] - time, () => {
        this.#cancelTimer = undefined;
        this.#onRoom();
      });
    }
    return false;
  }

  /** Withdraws the call to `onRoom`, whose timer would keep the thread alive. */
  stopWaiting(): void {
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
    const time = now();
    this.#expire(time);
    this.#expiries.push(time + this.#rate.interval);
  }

  get #taken(): number {
    return this.#reserved + this.#expiries.length - this.#oldest;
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
