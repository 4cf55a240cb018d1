import { WorkerCrashedError } from '../../../../sync/support/errors/errors.js';
import type { Ending } from '../../../runtime/thread-types.js';
import { type Job, State } from '../jobs/job.js';
import type { JobStates } from '../jobs/job-states.js';
import type { WorkerHandle } from './worker-handle.js';

/** Rejects a job that has ended with its worker. */
export function loseJob(states: JobStates, job: Job, { ending }: WorkerHandle): void {
  const message = `the worker of job "${job.name}" ${ending?.description ?? 'was ended before the job could start'}`;
  states.finish(job, new WorkerCrashedError(message, { cause: ending?.cause }), true);
}

/** Ends the jobs of a worker that is gone. Returns the error that ended it, if no caller is told of that. */
export function blame(states: JobStates, worker: WorkerHandle): Error | undefined {
  let isTold = false;
  for (const job of worker.jobs.toArray()) {
    isTold ||= job.state === State.Running;
    if (job.state === State.Running) loseJob(states, job, worker);
    else states.finish(job, job.reason, true);
  }
  const { description, cause, isUncaught } = worker.ending as Ending;
  if (isTold || !isUncaught) return undefined;
  return new WorkerCrashedError(`a pool's worker that had no job ${description}`, { cause });
}
