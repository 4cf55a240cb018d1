import {
  checkDuration,
  checkFlag,
  checkFunction,
  checkWait,
  messageOf,
  wrongType,
} from '../../sync/support/arguments/checks.js';
import { NO_OPTIONS } from '../../sync/support/arguments/read-options.js';
import { checkPriority } from '../priority-queue.js';
import { checkReadAhead, type StreamControl, type StreamDriver } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import type { Source } from '../stream/source.js';
import { SKIPPED } from '../task-set.js';
import type { Watchers } from '../watchers.js';
import type { Caller } from './host/callers/caller.js';
import { type Job, JobSet } from './host/jobs/job.js';
import type { PoolMapOptions, PoolRunOptions } from './options.js';

/** What a `map` or `stream` needs of its pool. */
export interface StreamHost {
  /** How many items are read ahead by default, and at most. */
  window: number;
  capacity: number;
  caller(): Caller | undefined;
  /** Aborts when the pool is terminated. */
  termination: AbortSignal;
  /** The line for room in the queue, which the callers of `onRoom` stand in too. */
  room: Watchers;
  report(error: Error): void;
  /** Throws if the pool takes no further item. */
  checkOpen(): void;
  submit(args: unknown[], options: PoolRunOptions, jobs: JobSet, caller: Caller | undefined): Promise<unknown>;
  cancelWaiting(jobs: Iterable<Job>, reason: unknown): void;
}

/** Runs the items of a `map` or `stream` as jobs. */
export function streamDriver(
  pool: StreamHost,
  source: Source<unknown>,
  options: (PoolMapOptions & { args?: unknown }) | undefined,
): StreamDriver<unknown, unknown> {
  checkWait(options);
  const { priority, timeout, queueTimeout, signal, grace, onProgress, key, args = [] } = options ?? NO_OPTIONS;
  checkPriority(priority);
  checkDuration('grace', grace);
  checkDuration('queueTimeout', queueTimeout);
  if (!Array.isArray(args)) throw wrongType('args', 'an array of further arguments', args);
  const readAhead = Math.min(checkReadAhead(options) ?? pool.window, pool.capacity);
  const caller = pool.caller();
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  if (key !== undefined) checkFunction('key', key);
  const settles = checkFlag('settle', options?.settle, false);
  const sized = source as { length?: unknown; size?: unknown } | undefined;
  const total = [sized?.length, sized?.size].find((count) => typeof count === 'number');
  const signals = signal === undefined ? [pool.termination] : [signal, pool.termination];
  const hasEnded = (): boolean => signals.some(({ aborted }) => aborted);
  // A running job is left to finish when its stream ends, since ending its worker would poison what it holds.
  const jobs = new JobSet(settles ? 'none' : 'later', pool.cancelWaiting);
  const jobOptions = {
    priority,
    timeout,
    queueTimeout,
    signal,
    grace,
    transfer: undefined,
    key: undefined,
    host: undefined,
    onReport: undefined,
  };
  const { room } = pool;
  let pulled = 0;
  let completed = 0;
  let isInLine = false;
  let hasTurn = false;
  let hasProgressFailed = false;

  const hasRoom = (): boolean => (room.holds && (hasTurn || !room.isInDemand)) || hasEnded();

  /** Waits for room in turn with others, and then calls `use` and reads on. */
  const joinLine = (control: StreamControl, use?: () => void): void => {
    const takeTurn = (): void => {
      isInLine = false;
      hasTurn = true;
      use?.();
      control.refill();
      hasTurn = false;
    };
    isInLine = true;
    // Closing the pool empties the line, but a map goes on.
    room.wait({ signal }).then(takeTurn, takeTurn);
  };

  const window = (control: StreamControl): number => {
    if (isInLine) return 0;
    // Finding the end of the source takes no room.
    if (hasRoom() || pulled === total) return readAhead;
    joinLine(control);
    return 0;
  };

  const noteProgress = (control: StreamControl): void => {
    const result: unknown = onProgress?.({ completed: ++completed, total });
    if (typeof (result as PromiseLike<unknown> | null | undefined)?.then !== 'function') return;
    Promise.resolve(result).catch((cause: unknown) => {
      if (hasProgressFailed) return;
      hasProgressFailed = true;
      if (!control.fail(cause)) pool.report(new Error(`onProgress failed: ${messageOf(cause)}`, { cause }));
    });
  };

  const start = (item: unknown, index: number, control: StreamControl): Promise<unknown> => {
    pulled = index + 1;
    if (hasRoom()) return run(item, index, control);
    // Others have taken the room while the source was being read.
    return new Promise((resolve, reject) => {
      joinLine(control, () => (jobs.isWanted(index) ? resolve(start(item, index, control)) : reject(SKIPPED)));
    });
  };

  const submit = (item: unknown): Promise<unknown> => {
    try {
      return pool.submit(
        [item, ...args],
        key === undefined ? jobOptions : { ...jobOptions, key: key(item) },
        jobs,
        caller,
      );
    } catch (error) {
      jobs.noteFailure(jobs.nextIndex, error);
      return Promise.reject(error);
    }
  };

  const run = async (item: unknown, index: number, control: StreamControl): Promise<unknown> => {
    pool.checkOpen();
    jobs.nextIndex = index;
    if (total !== undefined) jobs.unread = Math.max((total as number) - pulled, 0);
    const running = submit(item);
    const value = await (settles ? settle(running, hasEnded) : running);
    try {
      if (!control.signal.aborted && !hasProgressFailed) noteProgress(control);
    } catch (error) {
      jobs.stopAfter(index);
      const later = jobs.toArray().filter((job) => job.index > index);
      pool.cancelWaiting(later, SKIPPED);
      throw error;
    }
    return value;
  };
  return { tasks: jobs, window, signals, start };
}
