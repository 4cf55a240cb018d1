import { isError } from '../arguments/realms.js';

const BRAND: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.error');

/**
 * The base class of every error that threadgate defines. You can recognise each error by `instanceof`, `name` or
 * `code`, also when it comes from a pool's job. A bad argument causes a plain `TypeError` or `RangeError` instead.
 */
export class ThreadgateError extends Error {
  /** Identifies the kind of error, for example `ERR_THREADGATE_TIMEOUT`. It is stable across releases and threads. */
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

/**
 * A wait, task or job ran past its `timeout`. A wait that timed out has taken nothing. Give the primitive a `name` to
 * see in the message which one it was and which threads hold it.
 */
export class TimeoutError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'TimeoutError';
  override name = 'TimeoutError';
  override readonly code = 'ERR_THREADGATE_TIMEOUT';
}

/**
 * A thread died while it held the lock, so the value may be half written. To recover, lock with
 * `{ ignorePoison: true }`, repair the value, and call `clearPoison()`.
 */
export class PoisonedError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'PoisonedError';
  override name = 'PoisonedError';
  override readonly code = 'ERR_THREADGATE_POISONED';
}

/**
 * A blocking call could never return, because its own thread holds the lock or because blocked threads wait for each
 * other in a cycle. A pool also uses it for jobs that seem to wait for each other.
 */
export class DeadlockError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'DeadlockError';
  override name = 'DeadlockError';
  override readonly code = 'ERR_THREADGATE_DEADLOCK';
}

/**
 * The primitive, pool or group has ended. If a channel was ended with `fail(reason)`, or one of its senders died,
 * `cause` says why.
 */
export class ClosedError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'ClosedError';
  override name = 'ClosedError';
  override readonly code = 'ERR_THREADGATE_CLOSED';
  /** Set by `select` when a channel has failed: the position of that channel in the array. */
  declare readonly index?: number;
}

/**
 * A pool or a limiter refused the work, because its queue has reached `maxQueue`. A server can answer with status 503.
 * To wait for room instead, await `onRoom()`.
 */
export class QueueFullError extends ThreadgateError {
  /** @internal */
  static override readonly kind = 'QueueFullError';
  override name = 'QueueFullError';
  override readonly code = 'ERR_THREADGATE_QUEUE_FULL';
}

/**
 * A job's worker ended before the job did or could not start, or a thread died while it held a channel's ticket.
 * `cause` has the error that ended the worker, if there was one.
 */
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
