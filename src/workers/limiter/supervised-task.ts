import { offAbort, onAbort } from '../../sync/support/abort.js';
import { restack } from '../../sync/support/call-site.js';
import { TimeoutError } from '../../sync/support/errors.js';
import type { Lease } from '../../sync/support/options.js';
import { afterUserTime } from '../../sync/support/user-clock.js';
import type { Linked } from '../priority-queue.js';
import type { Task } from './task.js';
import type { TaskContext } from './types.js';

/** What a supervised task tells its scheduler. */
export interface Supervisor {
  /** Ends the message of a `TimeoutError`. */
  readonly where: string;
  /** The task was aborted while it waited. */
  withdraw(task: SupervisedTask): void;
  /** The admitted task's function has been called, or never will be. */
  confirmStart(task: Task, started: boolean): void;
  /** The admitted task is over and its permits are back. */
  finish(weight: number, key: unknown): void;
}

/** A task's options, checked and with their defaults. */
export interface Terms {
  weight: number;
  cost: number;
  priority: number;
  timeout: number;
  key: unknown;
  signal: AbortSignal | undefined;
  /** The caller's signal, where `signal` is that of a stream. */
  outerSignal: AbortSignal | undefined;
  /** Where it was called, if it has a timeout and the limiter has `trace`. */
  site: Error | undefined;
}

let signalProperty: PropertyDescriptor | undefined;

/** `signal` is an own property, to survive a spread. One getter serves all: a closure each is several times slower. */
class Context implements TaskContext {
  declare readonly signal: AbortSignal;
  readonly #task: SupervisedTask;

  constructor(task: SupervisedTask) {
    this.#task = task;
    signalProperty ??= { enumerable: true, get: this.#signal };
    Object.defineProperty(this, 'signal', signalProperty);
  }

  #signal(): AbortSignal {
    return this.#task.ownSignal();
  }
}

/** A lease without a signal must not get one from `Object.prototype`. */
function signalOf(lease: Lease | undefined): AbortSignal | undefined {
  const signal = lease?.signal;
  return signal === undefined || signal === (Object.prototype as Lease).signal ? undefined : signal;
}

/** A task whose caller can be rejected before its function settles: by a timeout, an abort or a lost lease. */
export class SupervisedTask implements Task {
  previous: Linked | undefined = undefined;
  next: Linked | undefined = undefined;
  readonly weight: number;
  readonly cost: number;
  readonly priority: number;
  readonly key: unknown;
  readonly promise: Promise<unknown>;
  readonly #supervisor: Supervisor;
  readonly #timeout: number;
  readonly #site: Error | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #outerSignal: AbortSignal | undefined;
  #resolve!: (value: unknown) => void;
  #reject!: (reason: unknown) => void;
  #open!: () => void;
  #admitted = false;
  #lease: Lease | undefined;
  #interruption: { reason: unknown } | undefined;
  #controller: AbortController | undefined;
  #onAbort: (() => void) | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(supervisor: Supervisor, fn: (task: SupervisedTask) => unknown, terms: Terms) {
    this.#supervisor = supervisor;
    this.weight = terms.weight;
    this.cost = terms.cost;
    this.priority = terms.priority;
    this.#timeout = terms.timeout;
    this.#site = terms.site;
    this.key = terms.key;
    this.#signal = terms.signal;
    this.#outerSignal = terms.outerSignal;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    // A reaction registered during the call runs in the caller's AsyncLocalStorage context.
    new Promise<void>((open) => {
      this.#open = open;
    }).then(() => this.#execute(fn));
    this.#follow(terms.signal);
    this.#follow(terms.outerSignal);
  }

  context(): TaskContext {
    return new Context(this);
  }

  /** The signal for the task's function. It is made on first use, as it costs more than the rest of a task. */
  ownSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#interruption !== undefined) this.#controller.abort(this.#interruption.reason);
    return this.#controller.signal;
  }

  admit(lease?: Lease): void {
    this.#admitted = true;
    this.#lease = lease;
    this.#open();
    this.#follow(signalOf(this.#lease));
  }

  reject(reason: unknown): void {
    this.abandon();
    this.#reject(reason);
  }

  /** Leaves no timer or listener behind. */
  abandon(): void {
    this.#cancelTimer?.();
    if (this.#onAbort === undefined) return;
    for (const signal of this.#signals()) if (signal !== undefined) offAbort(signal, this.#onAbort);
  }

  #signals(): (AbortSignal | undefined)[] {
    return [this.#outerSignal, this.#signal, signalOf(this.#lease)];
  }

  #follow(signal: AbortSignal | undefined): void {
    if (signal === undefined) return;
    this.#onAbort ??= () => this.#interrupt(this.#signals().find((each) => each?.aborted)?.reason);
    if (signal.aborted) this.#onAbort();
    else onAbort(signal, this.#onAbort);
  }

  /** A lease that ran out while the thread was busy has had no timer to say so, and finds out when its signal is read. */
  #noteLostLease(): void {
    const signal = signalOf(this.#lease);
    if (signal?.aborted && this.#interruption === undefined) this.#interrupt(signal.reason);
  }

  #interrupt(reason: unknown): void {
    this.#interruption = { reason };
    this.reject(reason);
    if (this.#admitted) this.#controller?.abort(reason);
    else this.#supervisor.withdraw(this);
  }

  #execute(fn: (task: SupervisedTask) => unknown): void {
    this.#noteLostLease();
    const started = this.#interruption === undefined;
    if (started && this.#timeout !== Infinity) {
      this.#cancelTimer = afterUserTime(this.#timeout, () => {
        const error = new TimeoutError(`The task did not finish within ${this.#timeout} ms${this.#supervisor.where}`);
        this.#interrupt(this.#site === undefined ? error : restack(error, this.#site));
      });
    }
    let result: Promise<unknown>;
    try {
      result = Promise.resolve(started ? fn(this) : undefined);
    } catch (error) {
      result = Promise.reject(error);
    }
    this.#supervisor.confirmStart(this, started);
    result.then(
      (value) => this.#finish(this.#resolve, value),
      (error: unknown) => this.#finish(this.#reject, error),
    );
  }

  /** The permits go back before the caller hears, so that it may close their source straight away. */
  async #finish(settle: (outcome: unknown) => void, outcome: unknown): Promise<void> {
    this.#noteLostLease();
    this.abandon();
    try {
      const releasing = this.#lease?.release();
      if (releasing !== undefined) await releasing;
      settle(outcome);
    } catch (error) {
      this.#reject(error);
    }
    this.#supervisor.finish(this.weight, this.key);
  }
}
