import type { Region } from '../threads/region.js';
import { FIRST_NODE, HAND, indexOf, type MapLayout, NODE, USE_COUNT } from './layout.js';
import { NodeSet } from './node-set.js';

// Which entry makes room for another: of the next few that a hand comes to, the one that was used least recently. Nodes lie
// in the order of a secret hash, so those are a random sample. CLOCK is cheaper, but knows no order until its hand has
// gone round, and counting uses loses many hits whenever the popular keys change.
//
// A node's stamp is the map's count of uses at its last one. Stamps, count and hand are plain, and only propose a node to
// the exchange on its LOCK. The hand goes by the set of nodes that may be dropped, so a race can leave a stamp wrong but
// cannot hide an entry, and empty nodes cost it no time.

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
  readonly #droppable: NodeSet;
  #uncounted = 0;
  #searchAt = 0;

  constructor({ words, descriptor }: Region, { usesAt, guardsAt, droppableAt, droppableLevels }: MapLayout) {
    this.#words = words;
    this.#stamps = words.subarray(usesAt, guardsAt);
    this.#guards = new Uint8Array(descriptor.buffer, guardsAt * 4, this.#stamps.length);
    this.#droppable = new NodeSet(words, droppableAt, droppableLevels);
  }

  /** The holder's call, before it stores a value that may be dropped. */
  enter(node: number): void {
    const at = indexOf(node);
    this.#stamp(at, 1);
    this.#droppable.add(at);
  }

  /** The holder's call, as it frees the node. */
  leave(node: number): void {
    this.#droppable.delete(indexOf(node));
  }

  /** The holder's call. */
  setGuarded(node: number, isGuarded: boolean): void {
    if (this.isGuarded(node) !== isGuarded) this.#guards[indexOf(node)] = Number(isGuarded);
  }

  isGuarded(node: number): boolean {
    return this.#guards[indexOf(node)] !== 0;
  }

  touch(node: number): void {
    this.#stamp(indexOf(node), BATCH);
  }

  /** Moves the hand over a sample, and returns its least recently used node, or 0 if there is none. */
  pickOld(): number {
    const [words, stamps, droppable] = [this.#words, this.#stamps, this.#droppable];
    const { end } = droppable;
    const latest = (words[USE_COUNT] + LEAD) | 0;
    const start = words[HAND];
    let [at, oldest, greatestAge] = [start, -1, -1];
    for (let left = SAMPLE; left > 0; left--, at++) {
      const found = droppable.next(at);
      if (found >= start + end) break;
      at = found;
      const index = at < end ? at : at - end;
      const age = (latest - stamps[index]) >>> 2;
      if (age > greatestAge) {
        oldest = index;
        greatestAge = age;
      }
    }
    words[HAND] = at % end;
    return oldest < 0 ? 0 : nodeAt(oldest);
  }

  /** Offers `drop` the next `limit` nodes that may be dropped, but none twice. Returns whether it took one. */
  search(limit: number, drop: (node: number) => boolean): boolean {
    const droppable = this.#droppable;
    const { end } = droppable;
    const start = this.#searchAt;
    for (let at = start, left = limit; left > 0; left--, at++) {
      at = droppable.next(at);
      if (at >= start + end) break;
      const index = at < end ? at : at - end;
      this.#searchAt = index + 1;
      if (drop(nodeAt(index))) return true;
    }
    return false;
  }

  /** The count goes in steps of 4, which keeps an age a small integer. */
  #stamp(at: number, batch: number): void {
    const count = (this.#words[USE_COUNT] + 4 * ++this.#uncounted) | 0;
    this.#stamps[at] = count;
    if (this.#uncounted < batch) return;
    this.#words[USE_COUNT] = count;
    this.#uncounted = 0;
  }
}

function nodeAt(index: number): number {
  return FIRST_NODE + index * NODE;
}
