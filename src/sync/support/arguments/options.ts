import type { JOB_SIGNAL } from '../cancelling/job-signal.js';

/** Options that every constructor takes, to help with finding out why a program is stuck. */
export interface PrimitiveOptions {
  /** Shown by `inspect`, in logs and in a `TimeoutError`, on every thread. At most 1,000 characters. */
  name?: string | undefined;
  /** Has each thread remember where it acquired what it holds. That costs some microseconds each time. Default: false. */
  trace?: boolean | undefined;
}

/** Options of a blocking wait. */
export interface SyncWaitOptions {
  /** Milliseconds before the wait fails with `TimeoutError`. `0` tries once. Default: no limit. */
  timeout?: number | undefined;
}

/** The signal of `currentJob()`, which is the only one that can end a blocking wait. */
export interface JobSignal extends AbortSignal {
  readonly [JOB_SIGNAL]: true;
}

/** The `Options` of a blocking form, with or without the signal of `currentJob()`. */
export type Blocking<Options> = Options | (Options & { signal: JobSignal | undefined });

/** Options of an async wait. */
export interface WaitOptions extends SyncWaitOptions {
  /** Ends the wait with `signal.reason`. A signal that is already aborted rejects even when no wait is needed. */
  signal?: AbortSignal | undefined;
}

/** Options of a request for permits. */
export interface AcquireOptions extends WaitOptions {
  /** How many permits to take at once. Default: 1. */
  weight?: number | undefined;
}

/** Permits taken from a {@link PermitSource}. */
export interface Lease {
  /** Gives the permits back. A second call does nothing. A returned promise must not reject. */
  release(): void | Promise<void>;
  /** Aborts if the permits are lost before their release. The limiter passes that on to the task's signal. */
  readonly signal?: AbortSignal | undefined;
}

/** What a limiter takes its `permits` from: a `Semaphore`, `redisPermits(…)`, or a source of your own. */
export interface PermitSource {
  /** Resolves once `weight` permits are taken. If it rejects, nothing was taken. */
  acquire(options?: AcquireOptions): Promise<Lease>;
  /** How many permits there are in all, if known. A limiter lets other tasks pass one that is heavier. */
  readonly total?: number | undefined;
}
