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

/** What `currentJob` returns. Its members need no `this`. */
export interface JobContext<Host = UntypedHost> {
  /**
   * Aborts when the job has timed out or its caller has aborted it. That needs `grace`, or the worker is ended at once.
   * The library's blocking forms accept this signal too.
   */
  readonly signal: JobSignal;
  /** Throws the signal's reason if the job should stop. It works in a loop that never yields, and costs one atomic load. */
  throwIfAborted(): void;
  /** Sends a copy of `value` to the caller's `onReport`. It blocks while the caller is far behind. */
  report(value: unknown): void;
  /** Calls the function `name` of the `host` option on the pool's thread, with a copy of `args`, and resolves to its result. */
  call<Name extends HostName<Host>>(
    name: Name,
    ...rest: ArgsAnd<Host[Name], WaitOptions>
  ): Promise<HostResult<Host[Name]>>;
  /** As `call`, but blocks this thread until the answer has come. */
  callSync<Name extends HostName<Host>>(
    name: Name,
    ...rest: ArgsAnd<Host[Name], Blocking<SyncWaitOptions>>
  ): HostResult<Host[Name]>;
  /** This thread's copy of the pool's `workerData`, also in a job that runs inline. */
  // biome-ignore lint/suspicious/noExplicitAny: as in node:worker_threads, the job declares what it expects.
  readonly workerData: any;
}
