/** A duration in milliseconds, over all the jobs whose times the pool's workers have reported so far. */
export interface TimeStats {
  /** The average in milliseconds, or 0 before the first job has ended. */
  mean: number;
  /** The longest in milliseconds, or 0 before the first job has ended. */
  max: number;
}

/** What `pool.stats` returns: a pool's counts and times at one moment. */
export interface PoolStats {
  /** How many jobs have been accepted and have not started yet. */
  queued: number;
  /** How many jobs are running. */
  running: number;
  /** How many jobs have resolved since the pool was created. */
  completed: number;
  /** How many jobs were accepted and then rejected, for any reason, since the pool was created. */
  failed: number;
  /** How many workers are starting, busy or idle. The thread that runs inline jobs does not count. */
  workers: number;
  /** The milliseconds from a job's call to its start. */
  waitTime: TimeStats;
  /** The milliseconds from a job's start to its end. */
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
