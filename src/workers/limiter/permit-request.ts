import { SHARED } from '../../sync/support/checks.js';
import type { Lease, PermitSource } from '../../sync/support/options.js';
import { afterUserTime } from '../../sync/support/user-clock.js';
import { setWaitUntil, type WaitUntil } from './wait-until.js';

/** How long a withdrawn request counts as unfinished. A source that ignores its signal may never answer. */
const MAX_WITHDRAWAL = 1000;

/** Who hears how a request ended. Only `waitUntil` is called for a request that was withdrawn. */
export interface PermitListener {
  granted(lease: Lease, weight: number): void;
  refused(error: unknown): void;
  /** Takes the work of giving back permits that no task will use. */
  waitUntil: WaitUntil;
}

/** At most one pending request to a source. It is for a weight and not for a task, so it keeps its place in line. */
export class PermitRequest {
  readonly #source: PermitSource;
  readonly #listener: PermitListener;
  /** The weight asked for, or 0 when nothing is. */
  #weight = 0;
  #controller: AbortController | undefined;
  /** Resolves when the answer to the last request has been dealt with. */
  #answered: Promise<void> | undefined;

  constructor(source: PermitSource, listener: PermitListener) {
    this.#source = source;
    this.#listener = listener;
  }

  /** Makes `weight` the pending request, withdrawing one for another weight. 0 asks for nothing. */
  want(weight: number): void {
    if (weight === this.#weight) return;
    if (this.#weight !== 0) this.#withdraw();
    this.#weight = weight;
    if (weight === 0) return;
    // A controller costs more than the rest of a task, so one serves many requests to a Semaphore. Any other source
    // gets a new one: it may leave its listener behind, and must not hear of a later withdrawal.
    if (this.#controller === undefined || this.#controller.signal.aborted || !(SHARED in this.#source)) {
      this.#controller = new AbortController();
      setWaitUntil(this.#controller.signal, this.#listener.waitUntil);
    }
    this.#ask(weight, this.#controller.signal);
  }

  #withdraw(): void {
    this.#listener.waitUntil(
      new Promise<void>((resolve) => {
        const cancel = afterUserTime(MAX_WITHDRAWAL, resolve);
        void this.#answered?.finally(cancel).then(resolve);
      }),
    );
    this.#controller?.abort();
  }

  #ask(weight: number, signal: AbortSignal): void {
    let request: Promise<Lease>;
    try {
      request = Promise.resolve(this.#source.acquire({ weight, signal }));
    } catch (error) {
      request = Promise.reject(error);
    }
    this.#answered = request.then(
      (lease) => {
        // The grant was already on its way when the request was withdrawn.
        if (signal.aborted) return this.#listener.waitUntil(giveBack(lease));
        this.#weight = 0;
        this.#listener.granted(lease, weight);
      },
      (error: unknown) => {
        if (signal.aborted) return;
        this.#weight = 0;
        this.#listener.refused(error);
      },
    );
  }
}

/** Releases a lease that no task used. */
export async function giveBack(lease: Lease): Promise<void> {
  try {
    await lease.release();
  } catch {
    // There is no caller to tell.
  }
}

/** Whether `source` states a `total` and `weight` is above it, so that no release could make room. */
export function exceedsTotal(source: PermitSource, weight: number): boolean {
  return weight > 1 && weight > (source.total ?? Infinity);
}
