import type { Wait } from '../support/arguments/wait-options.js';
import { Interrupts } from '../support/cancelling/interrupts.js';
import { callSite, type Entry } from '../support/errors/call-site.js';
import type { Subject } from '../threads/status.js';
import { timedOut } from './timed-out.js';

/** One `timeout` and `signal` for a series of async waits. One timer serves all, since a faked one has no clock to ask. */
export class WaitLimit {
  readonly #operation: string;
  readonly #timeout: number;
  readonly #signal: AbortSignal | undefined;
  readonly #entry: Entry | undefined;
  readonly #subject: () => Subject;
  #either: AbortSignal | undefined;
  #interrupts: Interrupts | undefined;

  constructor(operation: string, { timeout, signal, entry }: Wait, subject: () => Subject) {
    this.#subject = subject;
    this.#operation = operation;
    this.#timeout = timeout;
    this.#signal = signal;
    this.#entry = entry;
  }

  /** Returns the signal for one more wait, or throws why there is to be none. */
  nextWait(): AbortSignal | undefined {
    if (this.#signal?.aborted) throw this.#signal.reason;
    if (this.#timeout === Infinity) return this.#signal;
    if (this.#timeout === 0) throw timedOut(this.#operation, 0, this.#subject(), callSite(this.#entry));
    this.#either ??= this.#start();
    if (this.#either.aborted) throw this.#either.reason;
    return this.#either;
  }

  /** Leaves no timer or listener behind. */
  end(): void {
    this.#interrupts?.end();
  }

  #start(): AbortSignal {
    const either = new AbortController();
    const site = callSite(this.#entry);
    const expire = (): void => either.abort(timedOut(this.#operation, this.#timeout, this.#subject(), site));
    this.#interrupts = new Interrupts((reason) => either.abort(reason))
      .after(this.#timeout, expire)
      .follow(this.#signal);
    return either.signal;
  }
}
