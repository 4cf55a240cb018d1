import { compareExchange, load, store } from '../../../sync/support/memory/atomics.js';

// A lane holds one job that a worker is running. Its word is `job << 3 | state`, and the worker and the host
// each change it by an exchange. So the host never cancels a job, or ends a worker for one, that has finished.

const FREE = 0;
const RUNNING = 1;
/** The job has been asked to stop. It keeps its worker if it does so in time. */
export const TIMED_OUT = 2;
export const ABORTED = 3;
/** The host will end the worker. The lane is never free again. */
const CONDEMNED = 4;

export const LANE_BYTES = 16;

function isLive(word: number): boolean {
  return word !== FREE && (word & 7) !== CONDEMNED;
}

export class Lanes {
  readonly count: number;
  readonly #words: Int32Array;
  /** When each job began, by the host's `sharedNow`. */
  readonly #times: Float64Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number, count: number) {
    this.count = count;
    this.#times = new Float64Array(buffer, byteOffset, count);
    this.#words = new Int32Array(buffer, byteOffset + 8 * count, count);
  }

  // A worker's side.

  /** Comes before the steps that start the job, so that the host finds the lane of any job that may yet start. */
  occupy(lane: number, job: number, time: number): void {
    this.#times[lane] = time;
    store(this.#words, lane, (job << 3) | RUNNING);
  }

  /** Returns false if the host has condemned the lane. */
  vacate(lane: number, job: number): boolean {
    for (let expected = (job << 3) | RUNNING; isLive(expected); ) {
      const found = compareExchange(this.#words, lane, expected, FREE);
      if (found === expected) return true;
      expected = found;
    }
    return false;
  }

  /** 0 while the job in `lane` is wanted. Otherwise TIMED_OUT, or something else. */
  cancellationOf(lane: number): number {
    const state = load(this.#words, lane) & 7;
    return state === RUNNING ? 0 : state;
  }

  // The host's side.

  /** Whether the worker has a job, other than those that it is being ended for. */
  get hasLiveJob(): boolean {
    for (let lane = 0; lane < this.count; lane++) if (isLive(load(this.#words, lane))) return true;
    return false;
  }

  /** When `job` began, or undefined if it no longer runs. */
  startOf(job: number): number | undefined {
    const lane = this.#find(job);
    const word = lane < 0 ? FREE : load(this.#words, lane);
    if (word >> 3 !== job) return undefined;
    const time = this.#times[lane];
    // The load shows us the job's time, and the exchange orders our read before `vacate`, and so before the next job's.
    return compareExchange(this.#words, lane, word, word) === word ? time : undefined;
  }

  /** Moves the lane of `job` to TIMED_OUT or ABORTED. Returns false if `job` has finished. */
  cancel(job: number, state: number): boolean {
    const lane = this.#find(job);
    // Only the worker could change the word meanwhile, and it only frees the lane.
    const word = lane < 0 ? FREE : load(this.#words, lane);
    return word >> 3 === job && compareExchange(this.#words, lane, word, (job << 3) | state) === word;
  }

  /** Returns false if `job` has finished. */
  condemn(job: number): boolean {
    return this.cancel(job, CONDEMNED);
  }

  /** For a worker that may run on although it was ended. Its jobs find that they should stop. */
  condemnAll(): void {
    for (let lane = 0; lane < this.count; lane++) {
      const word = load(this.#words, lane);
      if (word !== FREE) this.condemn(word >> 3);
    }
  }

  #find(job: number): number {
    for (let lane = 0; lane < this.count; lane++) if (load(this.#words, lane) >> 3 === job) return lane;
    return -1;
  }
}
