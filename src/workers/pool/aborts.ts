import { offAbort, onAbort } from '../../sync/support/abort.js';
import type { Job } from './job.js';

/** A pool's jobs by signal, so that an abort deals with all of its jobs in one step. */
export class Aborts {
  readonly #bySignal = new Map<AbortSignal, { jobs: Set<Job>; abort: () => void }>();
  readonly #stop: (jobs: Set<Job>, reason: unknown) => void;

  constructor(stop: (jobs: Set<Job>, reason: unknown) => void) {
    this.#stop = stop;
  }

  add(job: Job): void {
    const { signal } = job;
    if (signal === undefined) return;
    let entry = this.#bySignal.get(signal);
    if (entry === undefined) {
      const jobs = new Set<Job>();
      entry = { jobs, abort: () => this.#stop(jobs, signal.reason) };
      this.#bySignal.set(signal, entry);
      onAbort(signal, entry.abort);
    }
    entry.jobs.add(job);
  }

  delete(job: Job): void {
    const { signal } = job;
    if (signal === undefined) return;
    const entry = this.#bySignal.get(signal);
    if (!entry?.jobs.delete(job) || entry.jobs.size > 0) return;
    this.#bySignal.delete(signal);
    offAbort(signal, entry.abort);
  }
}
