import { compareExchange, load, store } from '../../../sync/support/memory/atomics.js';

/** The most workers of a pool. */
export const MAX_SIZE = 1024;
export const FREE_WORKERS_BYTES: number = MAX_SIZE * 4;

/**
 * Which workers have no job, in a pool whose workers run several at once. The others leave a job for each of those.
 * Each worker that takes jobs has a shard, whose word is `worker << 1`, plus 1 while it has no job.
 */
export class FreeWorkers {
  readonly #words: Int32Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.#words = new Int32Array(buffer, byteOffset, MAX_SIZE);
  }

  // The host's side.

  add(shard: number, worker: number, isFree: boolean): void {
    store(this.#words, shard, (worker << 1) | (isFree ? 1 : 0));
  }

  remove(shard: number): void {
    store(this.#words, shard, 0);
  }

  isFree(shard: number): boolean {
    return (load(this.#words, shard) & 1) !== 0;
  }

  // A worker's side.

  /** Does nothing once the shard is no longer that worker's. */
  mark(shard: number, worker: number, isFree: boolean): void {
    const word = (worker << 1) | (isFree ? 1 : 0);
    compareExchange(this.#words, shard, word ^ 1, word);
  }

  count(shards: number): number {
    let count = 0;
    for (let shard = 0; shard < shards; shard++) count += load(this.#words, shard) & 1;
    return count;
  }
}
