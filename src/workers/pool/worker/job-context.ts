import type { Blocking, JobSignal, SyncWaitOptions, WaitOptions } from '../../../sync/support/arguments/options.js';

/** The host functions of a job that was given no type for them. */
export type UntypedHost = Record<string, (...args: unknown[]) => unknown>;

type HostName<Host> = {
  [Name in keyof Host]-?: Host[Name] extends (...args: never) => unknown ? Name : never;
}[keyof Host] &
  string;
type HostResult<Fn> = Fn extends (...args: never) => infer Result ? Awaited<Result> : never;
type ArgsAnd<Fn, Options> = Fn extends (...args: infer Args) => unknown
  ? [] extends Args
    ? [args?: Readonly<Args>, options?: Options]
    : [args: Readonly<Args>, options?: Options]
  : never;

/** What `currentJob` returns. Its members need no `this`, so you can destructure it. */
export interface JobContext<Host = UntypedHost> {
  /**
   * Aborts when the job has timed out or its caller has cancelled it. Set `grace` to give the job time to react,
   * because otherwise its worker is ended at once. Pass it to `fetch` or to any of the library's waits, including the
   * blocking ones.
   */
  readonly signal: JobSignal;
  /**
   * Throws a `TimeoutError` or an `AbortError` if the job has been cancelled. Call it in a loop that computes: it works
   * even if the loop never awaits, and costs about one atomic load. Set `grace` to give the job time to react.
   */
  throwIfAborted(): void;
  /**
   * Reports progress: sends a copy of `value` to the `onReport` function that the caller passed to `run`. It blocks
   * while about 250 small reports, or 64 KB, are unread.
   */
  report(value: unknown): void;
  /**
   * Calls the function `name` of the `host` option on the pool's thread, with a copy of `args`. Resolves to a copy of
   * its result, or rejects with its error, or with a `TypeError` if there is no such function. A `timeout` or `signal`
   * ends only this wait.
   */
  call<Name extends HostName<Host>>(
    name: Name,
    ...rest: ArgsAnd<Host[Name], WaitOptions>
  ): Promise<HostResult<Host[Name]>>;
  /**
   * Calls the function `name` of the `host` option on the pool's thread, with a copy of `args`, and blocks this thread
   * until it has answered. Returns a copy of its result, or throws its error. The function may be async, except in a
   * pool with `inline` or a job of `runSync`, where that throws a `TypeError`.
   */
  callSync<Name extends HostName<Host>>(
    name: Name,
    ...rest: ArgsAnd<Host[Name], Blocking<SyncWaitOptions>>
  ): HostResult<Host[Name]>;
  /** This thread's copy of the pool's `workerData`, also in an inline job. Call `attach` on any primitive in it. */
  // biome-ignore lint/suspicious/noExplicitAny: as in node:worker_threads, the job declares what it expects.
  readonly workerData: any;
}
