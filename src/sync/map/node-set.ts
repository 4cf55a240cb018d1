import { add, compareExchange } from '../support/memory/atomics.js';
import { FAN_OUT } from './layout.js';

// A set of node indexes whose members can be listed without a look at the gaps between them. It is a tree of words. The
// lowest level has a bit for each node, which only the node's holder changes. A word above counts those of its FAN_OUT
// words that are not 0.
//
// A word is counted before it ceases to be 0, and until after it is 0 again. So a count is never too low, and no member
// is ever hidden. A death can leave a count too high, which costs a search one look at the words below it.
//
// Searches are plain. A node joins before its value is stored, so whatever shows a thread the value orders that too.

export class NodeSet {
  /** Every index is below this. */
  readonly end: number;
  readonly #levels: Int32Array[] = [];
  readonly #bits: Int32Array;

  /** The levels follow each other in `words` from `start` on, with the given `lengths`. */
  constructor(words: Int32Array, start: number, lengths: number[]) {
    let at = start;
    for (const length of lengths) {
      this.#levels.push(words.subarray(at, at + length));
      at += length;
    }
    this.#bits = this.#levels[0];
    this.end = 32 * lengths[0];
  }

  /** The holder's call. */
  add(index: number): void {
    if ((this.#bits[index >> 5] & (1 << index)) === 0) this.#raise(0, index >> 5, 1 << index);
  }

  /** The holder's call. */
  delete(index: number): void {
    if ((this.#bits[index >> 5] & (1 << index)) !== 0) this.#lower(0, index >> 5, 1 << index);
  }

  /**
   * The first member from `from` on, in two laps: in the second, `end` is added to each. Gives at least twice `end` if
   * there is none.
   */
  next(from: number): number {
    const { end } = this;
    const found = from < end ? this.#first(from) : end;
    return found < end ? found : end + this.#first(Math.max(from - end, 0));
  }

  /** The first member from `from` on, or `end`. */
  #first(from: number): number {
    const bits = this.#bits;
    for (let at = from >> 5, mask = -1 << from; at < bits.length; at = this.#skipZeros(0, at + 1), mask = -1) {
      const word = bits[at] & mask;
      if (word !== 0) return 32 * at + 31 - Math.clz32(word & -word);
    }
    return this.end;
  }

  /** The first word of `level` from `from` on that is not 0, or else one past its end. */
  #skipZeros(level: number, from: number): number {
    const words = this.#levels[level];
    for (let at = from; ; at++) {
      if (at % FAN_OUT === 0 && this.#hasAbove(level)) at = FAN_OUT * this.#skipZeros(level + 1, at / FAN_OUT);
      if (at >= words.length || words[at] !== 0) return at;
    }
  }

  #raise(level: number, at: number, amount: number): void {
    const words = this.#levels[level];
    for (let word = words[at]; word !== 0; ) {
      const found = compareExchange(words, at, word, (word + amount) | 0);
      if (found === word) return;
      word = found;
    }
    const above = Math.floor(at / FAN_OUT);
    if (this.#hasAbove(level)) this.#raise(level + 1, above, 1);
    // Another thread may have had the word counted meanwhile.
    if (add(words, at, amount) !== 0 && this.#hasAbove(level)) this.#lower(level + 1, above, 1);
  }

  #lower(level: number, at: number, amount: number): void {
    const isZero = add(this.#levels[level], at, -amount | 0) === amount;
    if (isZero && this.#hasAbove(level)) this.#lower(level + 1, Math.floor(at / FAN_OUT), 1);
  }

  #hasAbove(level: number): boolean {
    return level + 1 < this.#levels.length;
  }
}
