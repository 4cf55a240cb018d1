import { compareExchange64, load64 } from '../../../sync/support/memory/atomics.js';
import { JOB_ID_MASK } from './job-header.js';

const COUNT = 64;
export const FAILED_GROUPS_BYTES: number = COUNT * 8;

/** The id of a pool's `count`th set of jobs. It is odd if a failure stops all the others, and not only the later ones. */
export function groupIdOf(count: number, stopsAll: boolean): number {
  return (((count % 0x1fff_ffff) + 1) << 1) | (stopsAll ? 1 : 0);
}

function wordOf(group: number): number {
  return (group >> 1) % COUNT;
}

/** Whether `failure` stops `job` of `group`. Ids wrap. */
function stops(failure: bigint, group: number, job: number): boolean {
  if (failure === 0n || Number(failure >> 32n) !== group) return false;
  if (group & 1) return true;
  const distance = (job - Number(failure & 0xffff_ffffn)) & JOB_ID_MASK;
  return distance !== 0 && distance < JOB_ID_MASK / 2;
}

/**
 * The first job of each group, `map` or `stream` to fail. It keeps the others from starting, sooner than the pool's thread
 * could take them back. Each word is `group << 32 | job`, and a newer group may overwrite one.
 */
export class FailedGroups {
  readonly #words: BigInt64Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.#words = new BigInt64Array(buffer, byteOffset, COUNT);
  }

  /** A `group` of 0 is none. */
  add(group: number, job: number): void {
    if (group === 0) return;
    const failure = (BigInt(group) << 32n) | BigInt(job);
    for (;;) {
      const known = load64(this.#words, wordOf(group));
      if (stops(known, group, job)) return;
      if (compareExchange64(this.#words, wordOf(group), known, failure) === known) return;
    }
  }

  isStopped(group: number, job: number): boolean {
    return stops(load64(this.#words, wordOf(group)), group, job);
  }
}
