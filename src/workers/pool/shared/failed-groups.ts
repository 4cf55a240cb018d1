import { compareExchange64, load64 } from '../../../sync/support/atomics.js';
import { JOB_ID_MASK } from './job-header.js';

const COUNT = 64;
export const FAILED_GROUPS_BYTES: number = COUNT * 8;

/** Whether `job` of `group` was accepted after the job in `failure`. Ids wrap. */
function isBehind(failure: bigint, group: number, job: number): boolean {
  if (failure === 0n || Number(failure >> 32n) !== group) return false;
  const distance = (job - Number(failure & 0xffff_ffffn)) & JOB_ID_MASK;
  return distance !== 0 && distance < JOB_ID_MASK / 2;
}

/**
 * The first job of each `map` or `stream` to fail. It keeps the later ones from starting, sooner than the pool's thread
 * could take them back. Each word is `group << 32 | job`, and a newer group may overwrite one.
 */
export class FailedGroups {
  private readonly words: BigInt64Array;

  constructor(buffer: SharedArrayBuffer, byteOffset: number) {
    this.words = new BigInt64Array(buffer, byteOffset, COUNT);
  }

  /** A `group` of 0 is none. */
  add(group: number, job: number): void {
    if (group === 0) return;
    const failure = (BigInt(group) << 32n) | BigInt(job);
    for (;;) {
      const known = load64(this.words, group % COUNT);
      if (isBehind(known, group, job)) return;
      if (compareExchange64(this.words, group % COUNT, known, failure) === known) return;
    }
  }

  hasFailedBefore(group: number, job: number): boolean {
    return isBehind(load64(this.words, group % COUNT), group, job);
  }
}
