import { add, load, notifyAll, wait, waitAsync } from '../../../sync/support/memory/atomics.js';

/** With more than this in a backlog, the worker waits until half is left. */
const HIGH_WATER = 0x1_0000;
const LOW_WATER = HIGH_WATER / 2;
/** What a notice counts for besides its bytes, since each costs the host a call. */
const OVERHEAD = 256;

/** What a notice of `size` bytes adds to a backlog. */
export function weightOf(size: number): number {
  return OVERHEAD + Math.min(size, HIGH_WATER);
}

/** The same for what a running job tells. One that came by message may have parts of any size beside its bytes. */
export function weightOfNotice(length: number, isMessage: boolean): number {
  return weightOf(isMessage ? length + HIGH_WATER / 8 : length);
}

/** How much a worker has sent of one kind that the host has yet to deal with. It keeps a fast job from flooding the host. */
export class Backlog {
  readonly #words: Int32Array;
  readonly #index: number;
  /** What was left after the worker's last addition, if it has given up waiting. */
  #stuckAt = -1;

  constructor(words: Int32Array, index: number) {
    this.#words = words;
    this.#index = index;
  }

  /** The host's call. */
  remove(weight: number): void {
    const left = add(this.#words, this.#index, -weight) - weight;
    if (left <= LOW_WATER && left + weight > LOW_WATER) notifyAll(this.#words, this.#index);
  }

  /**
   * The worker's call, after a notice. Blocks while there is too much, unless the host makes no progress for `patience`
   * ms. Then it returns false, now and until the host has moved again.
   */
  add(weight: number, patience: number): boolean {
    const before = add(this.#words, this.#index, weight);
    let left = before + weight;
    let isStuck = before === this.#stuckAt && patience !== Infinity;
    const enough = left > HIGH_WATER ? LOW_WATER : HIGH_WATER;
    while (left > enough && !isStuck) {
      const seen = left;
      wait(this.#words, this.#index, seen, patience);
      left = load(this.#words, this.#index);
      isStuck = left === seen && patience !== Infinity;
    }
    this.#stuckAt = isStuck ? left : -1;
    return !isStuck;
  }

  async drained(): Promise<void> {
    for (let left = load(this.#words, this.#index); left > LOW_WATER; left = load(this.#words, this.#index)) {
      await waitAsync(this.#words, this.#index, left);
    }
  }
}
