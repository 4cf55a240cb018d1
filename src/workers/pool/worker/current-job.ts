import { attach } from '../../../sync/attach.js';
import { checkNotOlderVersion, thisWorker } from '../shared/this-worker.js';
import type { JobContext, UntypedHost } from './job-context.js';

/**
 * Returns the running job's `signal`, `throwIfAborted`, `report`, `call`, `callSync` and `workerData`. Call it in the
 * job's function before the first `await`, and keep the result. Outside a job it throws a `TypeError`.
 *
 * To get types for `call` and `callSync`, pass the type of the pool's `host` option: `currentJob<typeof host>()`.
 *
 * ```ts
 * export function search(limit: number) {
 *   const { throwIfAborted, report } = currentJob();
 *   for (let n = 0; n < limit; n++) {
 *     throwIfAborted();
 *     if (n % 1e6 === 0) report(n);
 *   }
 * }
 * ```
 */
export function currentJob<Host = UntypedHost>(): JobContext<Host> {
  const job = thisWorker.currentJob;
  if (job !== undefined) return job.context(attach) as JobContext<Host>;
  checkNotOlderVersion('currentJob');
  throw new TypeError("currentJob() must be called in a Pool's job, before its first await");
}
