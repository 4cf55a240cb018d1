import type { Lease } from '../../sync/support/arguments/options.js';
import type { Linked } from '../priority-queue.js';
import { CallerContext } from '../runtime/node/context.js';

/** What the scheduler queues. */
export interface Task extends Linked {
  readonly priority: number;
  readonly weight: number;
  readonly cost: number;
  /** Undefined for none. */
  readonly key: unknown;
  /** What the caller holds. */
  readonly promise: Promise<unknown>;
  /** Tells the task that it has its slot. Its function is called in a later microtask. */
  admit(lease?: Lease): void;
  /** Ends a task that has left the queue without a slot, and rejects its caller. */
  reject(reason: unknown): void;
  /** Ends such a task and leaves its caller waiting. */
  abandon(): void;
}

export type AnyFunction = (...args: unknown[]) => unknown;

type Settle = (outcome: unknown) => void;

let capturedResolve: Settle | undefined;
let capturedReject: Settle | undefined;

/** One executor for every task, which saves a closure each. */
function capture(resolve: Settle, reject: Settle): void {
  capturedResolve = resolve;
  capturedReject = reject;
}

/** A task that nothing can interrupt. Its function runs in the caller's `AsyncLocalStorage` context. */
export class PlainTask extends CallerContext implements Task {
  // Declared and not defined, which spares each task a run of the field initialiser.
  declare previous: Linked | undefined;
  declare next: Linked | undefined;
  declare readonly promise: Promise<unknown>;
  declare readonly reject: Settle;
  declare readonly resolve: Settle;
  declare readonly fn: AnyFunction;
  declare readonly args: unknown[] | undefined;
  declare readonly onEnd: () => void;

  constructor(fn: AnyFunction, args: unknown[] | undefined, onEnd: () => void) {
    super('threadgate');
    this.previous = undefined;
    this.next = undefined;
    this.promise = new Promise(capture);
    this.resolve = capturedResolve as Settle;
    this.reject = capturedReject as Settle;
    // Otherwise the module would keep the last task and its result alive.
    capturedResolve = capturedReject = undefined;
    this.fn = fn;
    this.args = args;
    this.onEnd = onEnd;
  }

  get priority(): number {
    return 0;
  }

  get weight(): number {
    return 1;
  }

  get cost(): number {
    return 1;
  }

  get key(): unknown {
    return undefined;
  }

  admit(): void {
    Promise.resolve().then(() => this.start());
  }

  /** Calls the function at once. `onEnd` always comes in a later microtask, so a run of tasks never nests. */
  start(): void {
    const { fn, args } = this;
    let outcome: Promise<unknown>;
    try {
      outcome = Promise.resolve(
        args === undefined ? this.runInAsyncScope(fn) : this.runInAsyncScope(fn, undefined, ...args),
      );
    } catch (error) {
      outcome = Promise.reject(error);
    }
    outcome.then(
      (value) => {
        this.resolve(value);
        this.onEnd();
      },
      (error: unknown) => {
        this.reject(error);
        // As late as in p-limit, so that a caller who clears the queue on a failure stops as many tasks.
        Promise.resolve().then(this.onEnd);
      },
    );
  }

  abandon(): void {}
}
