import { compareExchange } from '../support/atomics.js';
import type { Region } from '../threads/region.js';
import { CLOCK_END, FIRST_NODE, HAND, indexOf, type MapLayout, NODE } from './layout.js';

// Which entry makes room for another: CLOCK, with a count for each node. A use sets it to FRESH, and the hand goes round,
// takes one off, and stops at a node that is STALE. Counting the uses would gain some hits while the popular keys stay
// the same, and lose more whenever they change.
//
// The counts and the hand are plain, and only propose a node to the exchange on its LOCK. A count is 0 for a node that
// need not be looked at. Only the node's holder writes that, so a race can leave a count wrong but cannot hide an entry.

const STALE = 1;
const FRESH = 3;

export class EvictionClock {
  readonly #words: Int32Array;
  readonly #counts: Uint8Array;
  /** The same, to pass four empty ones at a time. */
  readonly #fours: Int32Array;
  /** 1 while a guard has the node. Any other holder is in the middle of one call, and worth waiting for. */
  readonly #guards: Uint8Array;
  readonly #nodes: number;
  #searchAt = 0;

  constructor({ words, descriptor }: Region, { nodesEnd, usesAt, guardsAt }: MapLayout) {
    this.#words = words;
    this.#nodes = (nodesEnd - FIRST_NODE) / NODE;
    this.#counts = new Uint8Array(descriptor.buffer, usesAt * 4, this.#nodes);
    this.#fours = words.subarray(usesAt, guardsAt);
    this.#guards = new Uint8Array(descriptor.buffer, guardsAt * 4, this.#nodes);
  }

  /** The holder's call, before it stores a value that may be dropped. */
  enter(node: number): void {
    const at = indexOf(node);
    if (this.#counts[at] !== FRESH) this.#counts[at] = FRESH;
    // Any value that the word has had is a safe guess.
    for (let end = this.#words[CLOCK_END]; end <= at; ) end = compareExchange(this.#words, CLOCK_END, end, at + 1);
  }

  /** The holder's call, as it frees the node. */
  leave(node: number): void {
    const at = indexOf(node);
    if (this.#counts[at] !== 0) this.#counts[at] = 0;
  }

  /** The holder's call. */
  setGuarded(node: number, isGuarded: boolean): void {
    if (this.isGuarded(node) !== isGuarded) this.#guards[indexOf(node)] = Number(isGuarded);
  }

  isGuarded(node: number): boolean {
    return this.#guards[indexOf(node)] !== 0;
  }

  touch(node: number): void {
    const at = indexOf(node);
    const count = this.#counts[at];
    if (count !== 0 && count !== FRESH) this.#counts[at] = FRESH;
  }

  /** Moves the hand to the first node without uses that `drop` takes. Returns false if it has found none in a few laps. */
  evict(drop: (node: number) => boolean): boolean {
    const counts = this.#counts;
    let at = this.#words[HAND];
    for (let laps = 0; laps <= FRESH; at++) {
      at = this.#next(at);
      if (at === this.#nodes) {
        at = -1;
        laps++;
        continue;
      }
      const count = counts[at];
      if (count > STALE) counts[at] = count - 1;
      else if (drop(nodeAt(at))) {
        this.#words[HAND] = at + 1;
        return true;
      }
    }
    return false;
  }

  /** Offers `drop` the next `limit` nodes that have a count, but none twice. Returns whether it took one. */
  search(limit: number, drop: (node: number) => boolean): boolean {
    const start = this.#searchAt;
    for (let left = limit, at = start, hasWrapped = false; left > 0; ) {
      at = this.#next(at);
      if (hasWrapped && at >= start) break;
      if (at === this.#nodes) [at, hasWrapped] = [0, true];
      else {
        this.#searchAt = at + 1;
        left--;
        if (drop(nodeAt(at++))) return true;
      }
    }
    return false;
  }

  /** The first node from `from` on that has a count, or the number of nodes. */
  #next(from: number): number {
    const counts = this.#counts;
    const fours = this.#fours;
    for (let at = from, end = this.#words[CLOCK_END]; at < end; ) {
      if ((at & 3) === 0 && fours[at >> 2] === 0) at += 4;
      else if (counts[at] === 0) at++;
      else return at;
    }
    return this.#nodes;
  }
}

function nodeAt(index: number): number {
  return FIRST_NODE + index * NODE;
}
