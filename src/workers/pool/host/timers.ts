import { now } from '../../../sync/support/time/clock.js';

/** One of the timers of clock.ts or user-clock.ts. */
type Arm = (delay: number, callback: () => void) => () => void;

/** A pool's timers. The event loop fires them, or a call that blocks does. */
export class Timers {
  /** None is due sooner, by `now`. */
  nextDue = Infinity;
  readonly #pending = new Set<{ due: number; fire(): void }>();

  /** Returns the cancel function. */
  start(arm: Arm, delay: number, callback: () => void): () => void {
    const cancel = (): void => {
      this.#pending.delete(timer);
      disarm();
    };
    const fire = (): void => {
      cancel();
      callback();
    };
    const timer = { due: now() + delay, fire };
    const disarm = arm(delay, fire);
    this.#pending.add(timer);
    this.nextDue = Math.min(this.nextDue, timer.due);
    return cancel;
  }

  fireDue(time: number): void {
    this.nextDue = Infinity;
    for (const timer of [...this.#pending]) {
      if (timer.due > time) this.nextDue = Math.min(this.nextDue, timer.due);
      else if (this.#pending.has(timer)) timer.fire();
    }
  }
}
