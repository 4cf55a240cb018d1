import { checkNotOlderVersion, thisWorker } from '../shared/this-worker.js';
import type { JobContext } from './running-job.js';

/**
 * The job that is running on this thread. Call it in the job's function before the first `await`, and keep the result.
 *
 * ```ts
 * export function search(limit: number) {
 *   const { throwIfAborted, report } = currentJob();
 *   for (let n = 0; n < limit; n++) { throwIfAborted(); if (n % 1e6 === 0) report(n); }
 * }
 * ```
 */
export function currentJob(): JobContext {
  const job = thisWorker.currentJob;
  if (job !== undefined) return job.context() as JobContext;
  checkNotOlderVersion('currentJob');
  throw new TypeError("currentJob() must be called in a Pool's job, before its first await");
}
