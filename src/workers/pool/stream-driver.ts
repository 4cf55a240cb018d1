import { onAbort } from '../../sync/support/abort.js';
import { checkDuration, checkFlag, checkFunction, checkWait } from '../../sync/support/checks.js';
import { checkPriority } from '../priority-queue.js';
import { SKIPPED, type StreamControl, type StreamDriver } from '../stream/feed.js';
import { settle } from '../stream/settle.js';
import type { Source } from '../stream/source.js';
import { Group, type Job } from './host/job.js';
import type { JobOptions, PoolMapOptions } from './options.js';

/** What a `map` or `stream` needs of its pool. */
export interface StreamHost {
  window: number;
  /** Aborts when the pool is terminated. */
  termination: AbortSignal;
  /** Throws if the pool takes no further item. */
  checkOpen(): void;
  submit(item: unknown, options: JobOptions, group: Group): Promise<unknown>;
  cancelWaiting(jobs: Iterable<Job>, reason: unknown): void;
}

/** Runs the items of a `map` or `stream` as jobs. */
export function streamDriver(
  pool: StreamHost,
  source: Source<unknown>,
  options: PoolMapOptions | undefined,
): StreamDriver<unknown, unknown> {
  checkWait(options);
  const { priority, timeout, signal, grace, onProgress } = options ?? {};
  checkPriority(priority);
  checkDuration('grace', grace);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  const settles = checkFlag('settle', options?.settle, false);
  const sized = source as { length?: unknown; size?: unknown } | undefined;
  const total = [sized?.length, sized?.size].find((count) => typeof count === 'number');
  const signals = signal === undefined ? [pool.termination] : [signal, pool.termination];
  const hasEnded = (): boolean => signals.some(({ aborted }) => aborted);
  const group = new Group(!settles);
  let completed = 0;

  const start = async (item: unknown, index: number, control: StreamControl): Promise<unknown> => {
    pool.checkOpen();
    // A running job is left to finish when its stream ends, since ending its worker would poison what it holds.
    if (index === 0) onAbort(control.signal, () => pool.cancelWaiting(group, control.signal.reason));
    group.nextIndex = index;
    const running = pool.submit(item, { priority, timeout, signal, grace }, group);
    if (group.nextIndex === index && !settles) control.noteFailure(index);
    const value = await (settles ? settle(running, hasEnded) : running);
    try {
      if (!control.signal.aborted) onProgress?.({ completed: ++completed, total });
    } catch (error) {
      control.noteFailure(index);
      const later = [...group].filter((job) => job.index > index);
      pool.cancelWaiting(later, SKIPPED);
      throw error;
    }
    return value;
  };
  return { window: () => pool.window, signals, start };
}
