/** Milliseconds, over the jobs whose workers have reported them. */
export interface TimeStats {
  mean: number;
  max: number;
}

/** A pool's counts at one moment. */
export interface PoolStats {
  /** Accepted, and not started yet. */
  queued: number;
  running: number;
  /** Resolved. */
  completed: number;
  /** Accepted, then rejected for any reason. */
  failed: number;
  /** Workers that are running jobs, idle or starting. */
  workers: number;
  /** From the call to the job's start. */
  waitTime: TimeStats;
  /** From the job's start to its end. */
  runTime: TimeStats;
}

export class Tally {
  #count = 0;
  #sum = 0;
  #max = 0;

  add(ms: number): void {
    this.#count++;
    // The two ends of a wait are read from the clocks of different threads.
    if (ms <= 0) return;
    this.#sum += ms;
    if (ms > this.#max) this.#max = ms;
  }

  get stats(): TimeStats {
    return { mean: this.#count === 0 ? 0 : this.#sum / this.#count, max: this.#max };
  }
}
