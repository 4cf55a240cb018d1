import { SHARED } from '../../../sync/support/arguments/checks.js';
import type { Envelope, Kind } from '../../../sync/threads/region.js';
import { ANYWHERE, type Job } from '../host/jobs/job.js';
import { search } from '../shared/values/losses.js';

/**
 * Through these, a job can wait for something that the pool's thread has yet to do, such as receive its messages or call
 * the next job. If it blocked that thread, the program would hang. A lock tells its own thread of that by an error.
 */
const WAITS_FOR_EVENTS: readonly Kind[] = ['Barrier', 'Channel', 'Condvar', 'Semaphore', 'WaitGroup', 'Watch'];

function waitsForEvents(shared: object): boolean {
  return WAITS_FOR_EVENTS.includes((shared as Partial<Envelope>).descriptor?.kind as Kind);
}

/** Whether `workerData` gives every job such a primitive. */
export function dataNeedsWorker(workerData: unknown): boolean {
  const [found] = search(workerData, (part) => SHARED in part && waitsForEvents(part[SHARED] as object));
  return found !== undefined;
}

/** Whether a job that has no key must not run inline. `shared` are the primitives and shared buffers that it is given. */
export function needsWorker(
  job: Job,
  shared: object[] | undefined,
  pool: { size: number; dataNeedsWorker: boolean },
): boolean {
  if (pool.size === 0 || job.shard !== ANYWHERE) return false;
  return pool.dataNeedsWorker || job.isTimed || job.promise === undefined || shared?.some(waitsForEvents) === true;
}
