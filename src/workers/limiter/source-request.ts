import { SHARED } from '../../sync/support/checks.js';
import type { Lease, PermitSource } from '../../sync/support/options.js';
import type { RateSource } from '../../sync/support/rates.js';
import { afterUserTime } from '../../sync/support/user-clock.js';
import { takeTurn } from './rate-turns.js';
import { setWaitUntil, type WaitUntil } from './wait-until.js';

/** How long a withdrawn request counts as unfinished. A source that ignores its signal may never answer. */
const MAX_WITHDRAWAL = 1000;

/** Who hears how a request ended. Only `waitUntil` is called for a request that was withdrawn. */
export interface RequestListener {
  /** There is a `lease` if permits were asked for. */
  granted(lease: Lease | undefined, weight: number, cost: number): void;
  refused(error: unknown): void;
  /** Takes the work of giving back permits that no task will use. */
  waitUntil: WaitUntil;
}

/**
 * At most one pending request for what a task needs from outside its limiter: permits, and then a grant of a shared rate.
 * That comes last, since it goes stale. A request is for amounts and not for a task, so it keeps its place in line.
 */
export class SourceRequest {
  readonly #permits: PermitSource | undefined;
  readonly #rate: RateSource | undefined;
  readonly #listener: RequestListener;
  /** The weight asked for, or 0 when nothing is. */
  #weight = 0;
  #cost = 0;
  #controller: AbortController | undefined;
  /** Resolves when the answer to the last request has been dealt with. */
  #answered: Promise<void> | undefined;
  #endTurn: (() => void) | undefined;

  constructor(permits: PermitSource | undefined, rate: RateSource | undefined, listener: RequestListener) {
    this.#permits = permits;
    this.#rate = rate;
    this.#listener = listener;
  }

  /** Makes this the pending request, withdrawing one for other amounts. A `weight` of 0 asks for nothing. */
  want(weight: number, cost = 0): void {
    if (weight === this.#weight && (cost === this.#cost || this.#rate === undefined)) return;
    if (this.#weight !== 0) this.#withdraw();
    this.#weight = weight;
    this.#cost = cost;
    if (weight === 0) return;
    // A controller costs more than the rest of a task, so one serves many requests to our own primitives. Any other source
    // gets a new one: it may leave its listener behind, and must not hear of a later withdrawal.
    if (
      this.#controller === undefined ||
      this.#controller.signal.aborted ||
      isForeign(this.#permits) ||
      isForeign(this.#rate)
    ) {
      this.#controller = new AbortController();
      setWaitUntil(this.#controller.signal, this.#listener.waitUntil);
    }
    this.#ask(weight, cost, this.#controller.signal);
  }

  #withdraw(): void {
    this.#listener.waitUntil(
      new Promise<void>((resolve) => {
        const cancel = afterUserTime(MAX_WITHDRAWAL, resolve);
        void this.#answered?.finally(cancel).then(resolve);
      }),
    );
    this.#controller?.abort();
    this.#endTurn?.();
  }

  /** Never asks in the caller's own turn, during which a grant could go stale or the task could cease to be the first. */
  async #askBoth(rate: RateSource, weight: number, cost: number, signal: AbortSignal): Promise<Lease | undefined> {
    const lease = this.#permits && (await this.#permits.acquire({ weight, signal }));
    try {
      await new Promise<void>((resolve) => {
        if (signal.aborted || isForeign(rate)) return resolve();
        const end = takeTurn(rate, resolve);
        this.#endTurn = () => {
          end();
          resolve();
        };
      });
      if (!signal.aborted) await rate.take({ cost, signal });
    } catch (error) {
      if (!signal.aborted) this.#endTurn?.();
      await giveBack(lease);
      throw error;
    }
    return lease;
  }

  #ask(weight: number, cost: number, signal: AbortSignal): void {
    let request: Promise<Lease | undefined>;
    try {
      request =
        this.#rate === undefined
          ? Promise.resolve(this.#permits?.acquire({ weight, signal }))
          : this.#askBoth(this.#rate, weight, cost, signal);
    } catch (error) {
      request = Promise.reject(error);
    }
    this.#answered = request.then(
      (lease) => {
        // The grant was already on its way when the request was withdrawn.
        if (signal.aborted) return this.#listener.waitUntil(giveBack(lease));
        this.#weight = 0;
        const endTurn = this.#endTurn;
        this.#listener.granted(lease, weight, cost);
        // The task's function is called in a microtask that is queued by now, and so ahead of the next turn.
        endTurn?.();
      },
      (error: unknown) => {
        if (signal.aborted) return;
        this.#weight = 0;
        this.#listener.refused(error);
      },
    );
  }
}

function isForeign(source: object | undefined): boolean {
  return source !== undefined && !(SHARED in source);
}

/** Releases a lease that no task used. */
export async function giveBack(lease: Lease | undefined): Promise<void> {
  try {
    await lease?.release();
  } catch {
    // There is no caller to tell.
  }
}

/** Whether `source` states a `total` and `weight` is above it, so that no release could make room. */
export function exceedsTotal(source: PermitSource, weight: number): boolean {
  return weight > 1 && weight > (source.total ?? Infinity);
}
