import { SHARED } from '../../sync/support/arguments/checks.js';
import type { Lease, PermitSource } from '../../sync/support/arguments/options.js';
import type { RateSource } from '../../sync/support/arguments/rates.js';
import { afterUserTime } from '../../sync/support/time/user-clock.js';
import { overtaken } from './own-rates.js';
import { takeTurn } from './rate-turns.js';
import type { Task } from './task.js';
import { setWaitUntil, type WaitUntil } from './wait-until.js';

/** How long a withdrawn request counts as unfinished. A source that ignores its signal may never answer. */
const MAX_WITHDRAWAL = 1000;

/** Who hears how a request ended. Only `waitUntil` is called for a request that was withdrawn. */
export interface RequestListener {
  /** There is a `lease` if permits were asked for. */
  granted(lease: Lease | undefined, task: Task): void;
  refused(error: unknown, task: Task): void;
  /** The rate has let go of a request after `recall`. */
  recalled?(): void;
  /** Takes the work of giving back permits that no task will use. */
  waitUntil: WaitUntil;
}

/**
 * At most one pending request for what a task needs from outside its limiter: permits, and then a grant of a shared rate.
 * That comes last, since it goes stale. A request passes to another task of the same amounts, and keeps its place in line.
 */
export class SourceRequest {
  readonly #permits: PermitSource | undefined;
  readonly #rate: RateSource | undefined;
  readonly #listener: RequestListener;
  /** The task whose amounts are asked for. */
  #task: Task | undefined;
  /** Whether the request has reached the rate. */
  #isTaking = false;
  #controller: AbortController | undefined;
  /** The signal of the pending request, if that was recalled. */
  #recalled: AbortSignal | undefined;
  /** Resolves when the answer to the last request has been dealt with. */
  #answered: Promise<void> | undefined;
  #endTurn: (() => void) | undefined;

  constructor(permits: PermitSource | undefined, rate: RateSource | undefined, listener: RequestListener) {
    this.#permits = permits;
    this.#rate = rate;
    this.#listener = listener;
  }

  /** The task for which the rate has been asked. A withdrawal could now waste a grant, since none can be given back. */
  get taker(): Task | undefined {
    return this.#isTaking ? this.#task : undefined;
  }

  /** Whether two tasks need the same of the sources. */
  isAlike(one: Task | undefined, other: Task | undefined): boolean {
    return one?.weight === other?.weight && (this.#rate === undefined || one?.cost === other?.cost);
  }

  /** Makes the pending request one for `task`, or for nothing, and withdraws one for other amounts. */
  want(task: Task | undefined): void {
    const isAsked = this.isAlike(task, this.#task);
    if (!isAsked && this.#task !== undefined) this.#withdraw();
    this.#task = task;
    if (isAsked || task === undefined) return;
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
    this.#ask(task.weight, task.cost, this.#controller.signal);
  }

  /** Asks the rate to let go of the request of the `taker`. It stays pending, since the answer may still be a grant. */
  recall(): void {
    if (!this.#isTaking || this.#recalled !== undefined) return;
    this.#recalled = this.#controller?.signal;
    this.#controller?.abort(overtaken());
  }

  #isWithdrawn(signal: AbortSignal): boolean {
    return signal.aborted && signal !== this.#recalled;
  }

  /** Leaves no request pending, and returns the task of the one that was. */
  #end(): Task {
    const task = this.#task as Task;
    this.#task = this.#recalled = undefined;
    this.#isTaking = false;
    return task;
  }

  #withdraw(): void {
    this.#end();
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
      if (signal.aborted) return lease;
      this.#isTaking = true;
      await rate.take({ cost, signal });
    } catch (error) {
      if (!this.#isWithdrawn(signal)) this.#endTurn?.();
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
        if (this.#isWithdrawn(signal)) return this.#listener.waitUntil(giveBack(lease));
        const endTurn = this.#endTurn;
        this.#listener.granted(lease, this.#end());
        // The task's function is called in a microtask that is queued by now, and so ahead of the next turn.
        endTurn?.();
      },
      (error: unknown) => {
        if (this.#isWithdrawn(signal)) return;
        const task = this.#end();
        if (signal.aborted) this.#listener.recalled?.();
        else this.#listener.refused(error, task);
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
