import { NUMBERED_KEYS } from './format.js';

/** The keys of one value that have a number. Objects of one shape then carry their keys once. */
export class Keys {
  readonly #keys: string[] = [];
  /** For each key, the one that came after it last time, which in an array of like objects comes after it again. */
  readonly #followers = new Uint8Array(NUMBERED_KEYS);
  /** Lowering it takes the latest numbers back. */
  count = 0;
  #last = 0;

  /** Returns the number of `key`, or -1. */
  find(key: string): number {
    let number = this.#followers[this.#last];
    if (number >= this.count || this.#keys[number] !== key) {
      for (number = this.count - 1; number >= 0 && this.#keys[number] !== key; ) number--;
      if (number < 0) return -1;
      this.#followers[this.#last] = number;
    }
    this.#last = number;
    return number;
  }

  /** Gives `key` the next number. Once all are given out, it does nothing. */
  add(key: string): void {
    if (this.count < NUMBERED_KEYS) this.#keys[this.count++] = key;
  }
}
