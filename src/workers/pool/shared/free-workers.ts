import { compareExchange, load, store } from '../../../sync/support/atomics.js';

/** The most workers of a pool. */
export const MAX_SIZE = 1024;
export const FREE_WORKERS_BYTES: number = MAX_SIZE * 4;

/**
 * Which workers have no job, in a pool whose workers run several at once. The others leave a job for each of those.
 * Each worker that takes jobs has a place, whose word is `worker << 1`, plus 1 while it has no job.
 */
export class FreeWorkers {
  private readonly words: Int32Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.words = new Int32Array(buffer, byteOffset, MAX_SIZE);
  }

  // The host's side.

  add(place: number, worker: number, isFree: boolean): void {
    store(this.words, place, (worker << 1) | (isFree ? 1 : 0));
  }

  remove(place: number): void {
    store(this.words, place, 0);
  }

  isFree(place: number): boolean {
    return (load(this.words, place) & 1) !== 0;
  }

  // A worker's side.

  /** Does nothing once the place is no longer that worker's. */
  mark(place: number, worker: number, isFree: boolean): void {
    const word = (worker << 1) | (isFree ? 1 : 0);
    compareExchange(this.words, place, word ^ 1, word);
  }

  count(places: number): number {
    let count = 0;
    for (let place = 0; place < places; place++) count += load(this.words, place) & 1;
    return count;
  }
}
