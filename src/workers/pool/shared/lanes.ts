import { compareExchange, load, store } from '../../../sync/core/atomics.js';

// A lane is the place of one job that a worker is running. Its word is `job << 2 | state`, and the worker and the host
// each leave RUNNING by an exchange. So the host never ends a worker for a job that has finished.

const FREE = 0;
const RUNNING = 1;
/** The host will end the worker. The lane is never free again. */
const CONDEMNED = 2;

export const LANE_BYTES = 16;

export class Lanes {
  readonly count: number;
  readonly #words: Int32Array;
  /** When each job began, by `sharedNow`. */
  readonly #times: Float64Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number, count: number) {
    this.count = count;
    this.#times = new Float64Array(buffer, byteOffset, count);
    this.#words = new Int32Array(buffer, byteOffset + 8 * count, count);
  }

  // A worker's side.

  /** Comes before the step that starts the job, so that the host finds the lane once it knows of the start. */
  occupy(lane: number, job: number, time: number): void {
    this.#times[lane] = time;
    store(this.#words, lane, (job << 2) | RUNNING);
  }

  /** Returns false if the host has condemned the lane. */
  vacate(lane: number, job: number): boolean {
    const running = (job << 2) | RUNNING;
    return compareExchange(this.#words, lane, running, FREE) === running;
  }

  // The host's side.

  /** When `job` began, or undefined if it no longer runs. */
  startOf(job: number): number | undefined {
    const lane = this.#find(job);
    const time = this.#times[lane];
    // The time is that of this job if the job still runs after we read it.
    return lane >= 0 && load(this.#words, lane) === ((job << 2) | RUNNING) ? time : undefined;
  }

  /** Returns false if `job` has finished. */
  condemn(job: number): boolean {
    const lane = this.#find(job);
    const running = (job << 2) | RUNNING;
    return lane >= 0 && compareExchange(this.#words, lane, running, (job << 2) | CONDEMNED) === running;
  }

  #find(job: number): number {
    for (let lane = 0; lane < this.count; lane++) if (load(this.#words, lane) >> 2 === job) return lane;
    return -1;
  }
}
