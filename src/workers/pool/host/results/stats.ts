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

/** The times of a pool's jobs. */
export class Times {
  count = 0;
  #waitSum = 0;
  #waitMax = 0;
  runSum = 0;
  #runMax = 0;

  add(waited: number, ran: number): void {
    this.count++;
    // The two ends of a wait are read from the clocks of different threads.
    if (waited > 0) this.#waitSum += waited;
    if (waited > this.#waitMax) this.#waitMax = waited;
    this.runSum += ran;
    if (ran > this.#runMax) this.#runMax = ran;
  }

  get stats(): Pick<PoolStats, 'waitTime' | 'runTime'> {
    const count = Math.max(this.count, 1);
    return {
      waitTime: { mean: this.#waitSum / count, max: this.#waitMax },
      runTime: { mean: this.runSum / count, max: this.#runMax },
    };
  }
}
