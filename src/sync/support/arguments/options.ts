import type { JOB_SIGNAL } from '../cancelling/job-signal.js';

/** Options that every primitive takes, to help you find out why a program hangs. */
export interface PrimitiveOptions {
  /** A name that `inspect`, `console.log` and a `TimeoutError` show, on every thread. At most 1,000 characters. */
  name?: string | undefined;
  /**
   * Makes each thread record a stack trace for what it holds, which `inspect` and a `TimeoutError` on that thread show.
   * It costs some microseconds for each acquisition. Default: false.
   */
  trace?: boolean | undefined;
}

/** Options of a blocking wait. */
export interface SyncWaitOptions {
  /**
   * Milliseconds after which the wait fails with `TimeoutError`. With `0`, the call tries once and does not wait.
   * Default: no limit.
   */
  timeout?: number | undefined;
}

/** The type of `currentJob().signal`, which is the only signal that a blocking (`…Sync`) method accepts. */
export interface JobSignal extends AbortSignal {
  readonly [JOB_SIGNAL]: true;
}

/**
 * The options of a blocking (`…Sync`) method. It accepts no `signal` other than `currentJob().signal`, because a
 * blocked thread cannot receive an abort event.
 */
export type Blocking<Options> = Options | (Options & { signal: JobSignal | undefined });

/** Options of an async wait. */
export interface WaitOptions extends SyncWaitOptions {
  /**
   * Cancels the wait, which then rejects with `signal.reason` and has taken nothing. If the signal is already aborted,
   * the call rejects even when it would not have had to wait.
   */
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
