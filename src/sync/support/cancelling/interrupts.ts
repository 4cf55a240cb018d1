import { afterUserTime } from '../time/user-clock.js';
import { offAbort, onAbort } from './abort.js';

/** The timer and the signals that can end one async wait early. Whoever makes it calls `end`, however the wait ends. */
export class Interrupts {
  #signals: AbortSignal[] | undefined;
  #follower: (() => void) | undefined;
  #cancelTimer: (() => void) | undefined;
  readonly #abort: (reason: unknown) => void;

  /** `abort` gets the reason of the first signal that has aborted. */
  constructor(abort: (reason: unknown) => void) {
    this.#abort = abort;
  }

  /** If `signal` has aborted already, `abort` is called at once. */
  follow(signal: AbortSignal | undefined): this {
    if (signal === undefined) return this;
    if (signal.aborted) {
      this.#abort(signal.reason);
      return this;
    }
    if (this.#signals === undefined) this.#signals = [signal];
    else this.#signals.push(signal);
    this.#follower ??= () => this.#abort(this.#signals?.find(({ aborted }) => aborted)?.reason);
    onAbort(signal, this.#follower);
    return this;
  }

  /** Calls `expire` in `timeout` ms of the user's time, in place of any earlier timer. */
  after(timeout: number, expire: () => void): this {
    this.#cancelTimer?.();
    this.#cancelTimer = timeout === Infinity ? undefined : afterUserTime(timeout, expire);
    return this;
  }

  /** Leaves no timer or listener behind. */
  end(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    if (this.#signals !== undefined) for (const signal of this.#signals) offAbort(signal, this.#follower as () => void);
  }
}
