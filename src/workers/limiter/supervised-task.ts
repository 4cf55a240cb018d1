import type { Lease } from '../../sync/support/arguments/options.js';
import { Interrupts } from '../../sync/support/cancelling/interrupts.js';
import { restack } from '../../sync/support/errors/call-site.js';
import { TimeoutError } from '../../sync/support/errors/errors.js';
import { userNow } from '../../sync/support/time/user-clock.js';
import type { Linked } from '../priority-queue.js';
import { latestStart } from '../queue-timeout.js';
import { type Member, SKIPPED, type TaskSet } from '../task-set.js';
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
  queueTimeout: number;
  key: unknown;
  signal: AbortSignal | undefined;
  /** Where it was called, if it can time out and the limiter has `trace`. */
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

/** How a limiter cancels the tasks of a group, a `map` or a `stream`. */
export function interruptAll(tasks: SupervisedTask[], reason: unknown): void {
  for (const task of tasks) task.interrupt(reason);
}

/** A task whose caller can be rejected before its function settles: by a timeout, an abort or a lost lease. */
export class SupervisedTask implements Task, Member {
  previous: Linked | undefined = undefined;
  next: Linked | undefined = undefined;
  earlier: Member | undefined = undefined;
  later: Member | undefined = undefined;
  readonly weight: number;
  readonly cost: number;
  readonly priority: number;
  readonly key: unknown;
  readonly promise: Promise<unknown>;
  readonly #supervisor: Supervisor;
  readonly #timeout: number;
  readonly #site: Error | undefined;
  readonly #set: TaskSet<SupervisedTask> | undefined;
  readonly #index: number;
  #resolve!: (value: unknown) => void;
  #reject!: (reason: unknown) => void;
  #open!: () => void;
  #admitted = false;
  #lease: Lease | undefined;
  #interruption: { reason: unknown } | undefined;
  /** Its outcome is decided, so nothing interrupts it any more. */
  #isEnding = false;
  #controller: AbortController | undefined;
  #interrupts: Interrupts | undefined;
  /** If it has to wait and has a `queueTimeout`. */
  #queueLimit: { timeout: number; startBy: number } | undefined;

  /** `index` is its position in `set`, if it belongs to a group, a `map` or a `stream`. */
  constructor(
    supervisor: Supervisor,
    fn: (task: SupervisedTask) => unknown,
    terms: Terms,
    set: TaskSet<SupervisedTask> | undefined,
    index: number,
  ) {
    this.#supervisor = supervisor;
    this.weight = terms.weight;
    this.cost = terms.cost;
    this.priority = terms.priority;
    this.#timeout = terms.timeout;
    this.#site = terms.site;
    this.key = terms.key;
    this.#set = set?.add(this);
    this.#index = index;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    // A reaction registered during the call runs in the caller's AsyncLocalStorage context.
    new Promise<void>((open) => {
      this.#open = open;
    }).then(() => this.#execute(fn));
    this.#follow(terms.signal);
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

  /** Call it once the task is queued. */
  limitWait(timeout: number): void {
    if (this.#admitted || this.#isEnding) return;
    this.#queueLimit = { timeout, startBy: userNow() + latestStart(timeout) };
    this.#limits.after(timeout, () => this.#timeOut('start', timeout));
  }

  admit(lease?: Lease): void {
    this.#admitted = true;
    this.#lease = lease;
    this.#open();
    this.#follow(signalOf(this.#lease));
  }

  reject(reason: unknown): void {
    this.#fail(reason);
    this.#reject(reason);
    if (!this.#admitted) this.#set?.leave(this);
  }

  abandon(): void {
    // A group would wait for ever.
    if (this.#set?.reach === 'all') this.reject(new DOMException('The task was dropped by clearQueue()', 'AbortError'));
    this.#endInterrupts();
    this.#set?.leave(this);
  }

  /** Rejects the caller. A waiting task leaves the queue, and a running one gets its signal aborted. */
  interrupt(reason: unknown): void {
    if (this.#isEnding) return;
    this.#interruption = { reason };
    this.reject(reason);
    if (this.#admitted) this.#controller?.abort(reason);
    else this.#supervisor.withdraw(this);
  }

  get #limits(): Interrupts {
    this.#interrupts ??= new Interrupts((reason) => this.interrupt(reason));
    return this.#interrupts;
  }

  #follow(signal: AbortSignal | undefined): void {
    if (signal !== undefined) this.#limits.follow(signal);
  }

  #endInterrupts(): void {
    this.#isEnding = true;
    this.#interrupts?.end();
  }

  /** Its set hears ahead of the caller, whose rejection may only come when the permits are back. */
  #fail(error: unknown): void {
    this.#endInterrupts();
    this.#set?.noteFailure(this.#index, error);
  }

  #timeOut(what: 'start' | 'finish', timeout: number): void {
    const error = new TimeoutError(`The task did not ${what} within ${timeout} ms${this.#supervisor.where}`);
    this.interrupt(this.#site === undefined ? error : restack(error, this.#site));
  }

  /** A lease that ran out while the thread was busy has had no timer to say so, and finds out when its signal is read. */
  #noteLostLease(): void {
    const signal = signalOf(this.#lease);
    if (signal?.aborted) this.interrupt(signal.reason);
  }

  #execute(fn: (task: SupervisedTask) => unknown): void {
    const queueLimit = this.#queueLimit;
    this.#noteLostLease();
    if (this.#set?.isWanted(this.#index) === false) this.interrupt(SKIPPED);
    if (queueLimit !== undefined && userNow() > queueLimit.startBy) this.#timeOut('start', queueLimit.timeout);
    const started = this.#interruption === undefined;
    if (started && (this.#timeout !== Infinity || queueLimit !== undefined))
      this.#limits.after(this.#timeout, () => this.#timeOut('finish', this.#timeout));
    let result: Promise<unknown>;
    try {
      result = Promise.resolve(started ? fn(this) : undefined);
    } catch (error) {
      this.#set?.noteFailure(this.#index, error);
      result = Promise.reject(error);
    }
    this.#supervisor.confirmStart(this, started);
    result.then(
      (value) => this.#finish(false, value),
      (error: unknown) => this.#finish(true, error),
    );
  }

  /** The permits go back before the caller hears, so that it may close their source straight away. */
  async #finish(hasFailed: boolean, outcome: unknown): Promise<void> {
    this.#noteLostLease();
    if (hasFailed) this.#fail(outcome);
    else this.#endInterrupts();
    try {
      const releasing = this.#lease?.release();
      if (releasing !== undefined) await releasing;
      if (hasFailed) this.#reject(outcome);
      else this.#resolve(outcome);
    } catch (error) {
      this.reject(error);
    }
    this.#supervisor.finish(this.weight, this.key);
    this.#set?.leave(this);
  }
}
