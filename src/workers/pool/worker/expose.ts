import { attach } from '../../../sync/attach.js';
import { wrongType } from '../../../sync/support/arguments/checks.js';
import { thisThread } from '../../../sync/threads/this-thread.js';
import { isCalledFrom } from '../../runtime/node/modules.js';
import { checkNotOlderVersion, type InlineLoad, refuseOlderVersions, thisWorker } from '../shared/this-worker.js';
import { connect } from './connection.js';
import { Runner } from './runner.js';

/** The loads of the module that is calling `expose`. On the main thread, a call can only be meant for such a load. */
function inlineLoadsOfCaller(): InlineLoad[] {
  const loads = [...thisWorker.inlineLoads];
  if (loads.length === 1 && thisThread.identity.isImmortal) return loads;
  return loads.filter(({ url }) => url !== undefined && isCalledFrom(url));
}

/**
 * Offers the functions of `jobs` to the pool that started this worker. You need it only when the pool's `source` is a
 * function that creates a `Worker`, as with a bundler. Call it once, in that worker's script. A second call throws a
 * `TypeError`.
 *
 * ```ts
 * // worker.ts
 * import * as jobs from './jobs.js';
 * expose(jobs);
 * ```
 */
export function expose(jobs: object): void {
  if (typeof jobs !== 'object' || jobs === null) throw wrongType('jobs', 'an object of functions', jobs);
  const loads = inlineLoadsOfCaller();
  for (const load of loads) load.jobs = jobs;
  if (loads.length > 0) return;
  if (thisWorker.jobs !== undefined) throw new TypeError('expose() was already called on this worker');
  checkNotOlderVersion('expose');
  // A module that a pool loads by its URL may call this too, and then the loader has taken the welcome.
  if (!thisWorker.isLoading) void connect(true).then((connection) => new Runner(jobs, connection, { attach }).start());
  thisWorker.jobs = jobs;
  refuseOlderVersions();
}
