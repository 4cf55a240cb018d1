import { checkOptions, checkWait } from '../../sync/support/arguments/checks.js';
import type { WaitOptions } from '../../sync/support/arguments/options.js';
import { NO_OPTIONS, readOptions } from '../../sync/support/arguments/read-options.js';
import { WAIT } from '../../sync/support/arguments/wait-options.js';
import { Interrupts } from '../../sync/support/cancelling/interrupts.js';
import { callSite } from '../../sync/support/errors/call-site.js';
import { timedOut } from '../../sync/waiting/timed-out.js';
import type { JobSource, ThreadOptions } from '../runtime/thread-types.js';
import { SPAWN_OPTIONS } from './option-names.js';
import type { FunctionName, JobArgs, JobResult, PoolRunOptions, UntypedJobs } from './options.js';
import { Pool } from './pool.js';

/** Options of {@link spawn}. */
export interface SpawnOptions extends ThreadOptions, Omit<PoolRunOptions, 'priority' | 'key' | 'queueTimeout'> {}

/** What {@link spawn} returns: a handle to a job that runs on a thread of its own. */
export interface JoinHandle<Result> {
  /**
   * Resolves to the job's result, or rejects with its error, once its thread has ended. A `timeout` (in milliseconds)
   * or a `signal` given here ends only this wait, and the job keeps running.
   */
  join(options?: WaitOptions): Promise<Result>;
  /** Ends the thread. If the job had not finished, `join` rejects with `ClosedError`. */
  terminate(): Promise<void>;
}

/**
 * Starts a thread that runs the function `name` of the module at `source` with a copy of `args`, and then ends. Returns
 * a handle whose `join()` gives the result. For many jobs, use a `Pool`, which reuses its threads.
 *
 * Give the job's name as the second type argument too, to get its exact result type.
 *
 * ```ts
 * const sum = await spawn<typeof Jobs, 'add'>(new URL('./jobs.js', import.meta.url), 'add', [1, 2]).join();
 * ```
 */
export function spawn<Jobs = UntypedJobs, Name extends FunctionName<Jobs> = FunctionName<Jobs>>(
  source: JobSource,
  ...job: { [Each in Name]: [name: Each, args: Readonly<JobArgs<Jobs, Each>>, options?: SpawnOptions] }[Name]
): JoinHandle<{ [Each in Name]: JobResult<Jobs, Each> }[Name]>;
export function spawn(
  source: JobSource,
  name: string,
  args: readonly unknown[],
  options?: SpawnOptions,
): JoinHandle<unknown> {
  checkOptions(options);
  options = readOptions(options, 'spawn', SPAWN_OPTIONS);
  const { resourceLimits, execArgv, env, workerData, argv, timeout, signal, transfer, grace, onReport, host } =
    options ?? NO_OPTIONS;
  const pool = new Pool(source, { size: 1, resourceLimits, execArgv, env, workerData, argv });
  let hasEnded = false;
  const outcome = pool.run(name, args, { timeout, signal, transfer, grace, onReport, host }).finally(async () => {
    await pool.close();
    hasEnded = true;
  });
  // A failure waits for whoever joins.
  outcome.catch(() => {});

  const join = async (given?: WaitOptions): Promise<unknown> => {
    const wait = readOptions(given, 'join', WAIT);
    const timeout = checkWait(wait);
    if (hasEnded) return outcome;
    const site = timeout === Infinity ? undefined : callSite(join);
    let interrupts: Interrupts | undefined;
    try {
      return await new Promise((resolve, reject) => {
        outcome.then(resolve, reject);
        interrupts = new Interrupts(reject).follow(wait?.signal);
        interrupts.after(timeout, () => reject(timedOut('join', timeout, undefined, site)));
      });
    } finally {
      interrupts?.end();
    }
  };
  return { join, terminate: () => pool.terminate() };
}
