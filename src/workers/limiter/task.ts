import type { Lease } from '../../sync/options.js';
import type { Linked } from '../priority-queue.js';

/** What the scheduler queues. */
export interface Task extends Linked {
  readonly priority: number;
  readonly weight: number;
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

let captured: ((value: unknown) => void) | undefined;

/** One executor for every gate, which saves a closure a task. */
function capture(resolve: (value: unknown) => void): void {
  captured = resolve;
}

/**
 * A task that nothing can interrupt, in two promises: a gate, and the reaction to it, which is the caller's promise.
 * The reaction is registered during the call, so the function runs in the caller's `AsyncLocalStorage` context.
 */
export class PlainTask implements Task {
  // Declared and not defined, which spares each task a run of the field initialiser.
  declare previous: Linked | undefined;
  declare next: Linked | undefined;
  declare readonly fn: AnyFunction;
  declare readonly args: unknown[] | undefined;
  declare readonly promise: Promise<unknown>;
  declare private readonly open: (value: unknown) => void;

  constructor(fn: AnyFunction, args: unknown[] | undefined, execute: (task: PlainTask) => unknown) {
    this.previous = undefined;
    this.next = undefined;
    this.fn = fn;
    this.args = args;
    this.promise = new Promise(capture).then(execute as AnyFunction);
    this.open = captured as (value: unknown) => void;
    // Otherwise the module would keep the last task and its result alive.
    captured = undefined;
  }

  get priority(): number {
    return 0;
  }

  get weight(): number {
    return 1;
  }

  admit(): void {
    this.open(this);
  }

  reject(reason: unknown): void {
    this.open(Promise.reject(reason));
  }

  abandon(): void {}
}
