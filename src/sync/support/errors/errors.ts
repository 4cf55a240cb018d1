import { isError } from '../arguments/realms.js';

const BRAND: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.error');

/** The base of every error that threadgate defines. Bad arguments get a plain `TypeError` or `RangeError`. */
export class ThreadgateError extends Error {
  /** Stable across releases and threads, for example `ERR_THREADGATE_TIMEOUT`. */
  readonly code: string = 'ERR_THREADGATE';
  override name = 'ThreadgateError';

  constructor(message?: string, options?: ErrorOptions) {
    super(message, options);
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** @internal The name of the library's class, which survives minifying. */
  static readonly kind: string = 'ThreadgateError';

  /** @internal Makes `instanceof` hold for an error from a second copy of the library, in any realm. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore-start lint/complexity/noThisInStatic: `this` is the subclass on the right of instanceof
    if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
    if (!Object.hasOwn(this, 'kind') || !isError(value) || !(BRAND in value)) return false;
    return this.kind === 'ThreadgateError' || value.name === this.kind;
    // biome-ignore-end lint/complexity/noThisInStatic: see above
  }
}

/** A wait, task or job ran past its `timeout`. */
export class TimeoutError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'TimeoutError';
  override name = 'TimeoutError';
  override readonly code = 'ERR_THREADGATE_TIMEOUT';
}

/** A thread died while it held the lock, so the data may be half written. */
export class PoisonedError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'PoisonedError';
  override name = 'PoisonedError';
  override readonly code = 'ERR_THREADGATE_POISONED';
}

/** A blocking call could never return: its thread holds the lock, or is part of a cycle of blocked threads. */
export class DeadlockError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'DeadlockError';
  override name = 'DeadlockError';
  override readonly code = 'ERR_THREADGATE_DEADLOCK';
}

/** The primitive or pool was closed. */
export class ClosedError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'ClosedError';
  override name = 'ClosedError';
  override readonly code = 'ERR_THREADGATE_CLOSED';
  /** From a `select`: the place in its list of the channel that has failed. */
  declare readonly index?: number;
}

/** A pool or a limiter already has `maxQueue` waiting. */
export class QueueFullError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'QueueFullError';
  override name = 'QueueFullError';
  override readonly code = 'ERR_THREADGATE_QUEUE_FULL';
}

/** The worker that ran a job ended before the job did. `cause` holds the error that ended it, if there was one. */
export class WorkerCrashedError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'WorkerCrashedError';
  override name = 'WorkerCrashedError';
  override readonly code = 'ERR_THREADGATE_WORKER_CRASHED';
}

/** Returns `error`, with the `earlier` one that it hides as `suppressed`, as under `using`, and as `cause` if it has none. */
export function suppressing(error: unknown, earlier: unknown): unknown {
  if (typeof error !== 'object' || error === null || error === earlier) return error;
  const field = { value: earlier, writable: true, configurable: true };
  Reflect.defineProperty(error, 'suppressed', field);
  if (!Object.hasOwn(error, 'cause')) Reflect.defineProperty(error, 'cause', field);
  return error;
}
