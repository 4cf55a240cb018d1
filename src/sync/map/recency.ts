import { compareExchange } from '../support/atomics.js';
import type { Region } from '../threads/region.js';
import { FIRST_NODE, HAND, indexOf, type MapLayout, NODE, USE_COUNT, USES_END } from './layout.js';

// Which entry makes room for another: of the next few that a hand comes to, the one that was used least recently. Nodes lie
// in the order of a secret hash, so those are a random sample. CLOCK is cheaper, but knows no order until its hand has
// gone round, and counting uses loses many hits whenever the popular keys change.
//
// A node's stamp is the map's count of uses at its last one. Stamps, count and hand are plain, and only propose a node to
// the exchange on its LOCK. A stamp is 0 for a node that need not be looked at. Only the node's holder writes that, so a
// race can leave a stamp wrong but cannot hide an entry.

const SAMPLE = 16;
/** A handle adds its reads to the shared count in batches, so that readers seldom write a common word. */
const BATCH = 32;
/** Stamps wrap. One that is up to so far ahead of the count is new, and not very old. */
const LEAD = 0x100_0000;

export class Recency {
  readonly #words: Int32Array;
  readonly #stamps: Int32Array;
  /** 1 while a guard has the node. Any other holder is in the middle of one call, and worth waiting for. */
  readonly #guards: Uint8Array;
  #uncounted = 0;
  #searchAt = 0;

  constructor({ words, descriptor }: Region, { usesAt, guardsAt }: MapLayout) {
    this.#words = words;
    this.#stamps = words.subarray(usesAt, guardsAt);
    this.#guards = new Uint8Array(descriptor.buffer, guardsAt * 4, this.#stamps.length);
  }

  /** The holder's call, before it stores a value that may be dropped. */
  enter(node: number): void {
    const at = indexOf(node);
    this.#stamp(at, 1);
    // Any value that the word has had is a safe guess.
    for (let end = this.#words[USES_END]; end <= at; ) end = compareExchange(this.#words, USES_END, end, at + 1);
  }

  /** The holder's call, as it frees the node. */
  leave(node: number): void {
    const at = indexOf(node);
    if (this.#stamps[at] !== 0) this.#stamps[at] = 0;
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
    if (this.#stamps[at] !== 0) this.#stamp(at, BATCH);
  }

  /** Moves the hand over a sample, and returns its least recently used node, or 0 if there is none. */
  pickOld(): number {
    const [words, stamps] = [this.#words, this.#stamps];
    const end = words[USES_END];
    const latest = (words[USE_COUNT] + LEAD) | 0;
    let [at, oldest, greatestAge] = [words[HAND], -1, -1];
    for (let left = SAMPLE, steps = end; left > 0 && steps > 0; steps--, at++) {
      if (at >= end) at = 0;
      const stamp = stamps[at];
      if (stamp === 0) continue;
      left--;
      const age = (latest - stamp) >>> 2;
      if (age > greatestAge) {
        oldest = at;
        greatestAge = age;
      }
    }
    words[HAND] = at;
    return oldest < 0 ? 0 : nodeAt(oldest);
  }

  /** Offers `drop` the next `limit` nodes that have a stamp, but none twice. Returns whether it took one. */
  search(limit: number, drop: (node: number) => boolean): boolean {
    const stamps = this.#stamps;
    const end = this.#words[USES_END];
    for (let at = this.#searchAt, left = limit, steps = end; left > 0 && steps > 0; steps--, at++) {
      if (at >= end) at = 0;
      if (stamps[at] === 0) continue;
      this.#searchAt = at + 1;
      left--;
      if (drop(nodeAt(at))) return true;
    }
    return false;
  }

  /** The count goes in steps of 4, which keeps a stamp from being 0 and an age a small integer. */
  #stamp(at: number, batch: number): void {
    const count = (this.#words[USE_COUNT] + 4 * ++this.#uncounted) | 0;
    this.#stamps[at] = count | 1;
    if (this.#uncounted < batch) return;
    this.#words[USE_COUNT] = count;
    this.#uncounted = 0;
  }
}

function nodeAt(index: number): number {
  return FIRST_NODE + index * NODE;
}
