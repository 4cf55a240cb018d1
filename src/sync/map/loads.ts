// The loads of `getOrLoad`, as all threads see them. get-or-load.ts has what a caller does with them.
//
// A load has a node of its own, in its key's bucket and with LOAD in its form. So it never holds the key's lock, and no write
// waits for it. The loading thread holds the load's node, and callers on other threads wait in that node's queue. The node
// lives as an absent key's does, until it is unlocked and its queue is empty. That keeps the outcome, which is in its spare
// cell, for as long as a waiter may read it.
//
// The low bits of the count in its STATE are the load's phase, which only goes up. The bits above tell it from the node's
// other loads.
//
// | Phase     | Meaning                                                   | Set by                                               |
// | CURRENT   | It is running, new callers join it, and it may be stored  | Whoever has freed the node                           |
// | CLOSED    | It is running, but nobody joins it, and it is not stored  | A write of its key, `clear`, or the loader's end     |
// | RETURNED  | The spare cell has its value                              | The loader                                           |
// | THREW     | The spare cell has its error                              | The loader                                           |
// | TOO_LARGE | Its outcome can never fit, so each waiting thread loads   | The loader                                           |
// | GONE      | It has no outcome, so its waiters begin again             | The loader if it leaves none, or whoever reclaims it |
//
// A load is only begun if its key's newest one is not current, so a key has at most one current load. Three races decide
// whether its value is stored:
//
// 1. A write closes the key's load before it unlocks the key, and the loader checks under that lock that it is still current.
// 2. A write changes the value and then looks for a load, while a loader links its node and then looks for a value. So a load
//    that a write misses has begun after that write.
// 3. `clear` waits for no lock. It closes all loads, and then goes through the keys. The loader locks its key as CLEARABLE, and
//    then checks that it is current. So either the check fails, or `clear` meets that lock or the value, and removes it.

import { compareExchange, load, or } from '../support/memory/atomics.js';
import type { Region } from '../threads/region.js';
import type { Buckets } from './buckets.js';
import { LOAD, type PackedKey } from './key.js';
import type { KeyLocks } from './key-locks.js';
import { CHANGE, GONE, HAS_LOADS, HASH, KEY_FORM, PHASE, STATE } from './layout.js';
import type { Payload, Values } from './values.js';

const CURRENT = 0;
const CLOSED = CHANGE;
export const RETURNED: number = 2 * CHANGE;
export const THREW: number = 3 * CHANGE;
export const TOO_LARGE: number = 4 * CHANGE;

/** What `poll` gives for a load that has no outcome yet. */
export const RUNNING = CURRENT;

export function hasOutcome(phase: number): boolean {
  return phase === RETURNED || phase === THREW;
}

export interface Load {
  readonly loadNode: number;
  /** The node's STATE while the load is current. */
  readonly state: number;
}

/** How a load has ended: RETURNED with its value, or THREW with its error. */
export interface PackedOutcome {
  readonly phase: number;
  readonly payload: Payload;
}

export class Loads {
  readonly #words: Int32Array;
  readonly #buckets: Buckets;
  readonly #locks: KeyLocks;
  readonly #values: Values;

  constructor({ words }: Region, buckets: Buckets, locks: KeyLocks, values: Values) {
    this.#words = words;
    this.#buckets = buckets;
    this.#locks = locks;
    this.#values = values;
  }

  /** Whether the map has ever had a load. The steps of race 2 order this plain read for a write. */
  get areUsed(): boolean {
    return this.#words[HAS_LOADS] !== 0;
  }

  /** The key's current load. If it has none, this begins one, which the caller must `end`. */
  joinOrBegin(key: PackedKey): Load & { isNew: boolean } {
    const words = this.#words;
    key.form |= LOAD;
    for (;;) {
      const found = this.#buckets.find(key, STATE);
      const state = this.#buckets.loaded;
      if (found !== 0 && (state & PHASE) === CURRENT) {
        if (this.#buckets.isUnchanged()) return { loadNode: found, state, isNew: false };
      } else {
        const node = this.#locks.createLoad(key);
        if (node === 0) continue;
        or(words, HAS_LOADS, 1);
        return { loadNode: node, state: load(words, node + STATE) & ~PHASE, isNew: true };
      }
    }
  }

  /** An exchange, so that whoever closes the load later sees all that the loader has done so far. */
  isCurrent({ loadNode, state }: Load): boolean {
    return compareExchange(this.#words, loadNode + STATE, state, state) === state;
  }

  /** Closes the load of the key whose node this thread holds. Another key with the same 32-bit hash only loads once more. */
  closeFor(keyNode: number): void {
    const hash = this.#words[keyNode + HASH];
    const currentAt = (node: number): Load | undefined =>
      this.#words[node + HASH] === hash ? this.#currentAt(node) : undefined;
    for (const current of this.#buckets.collect(this.#buckets.bucketOf(hash), currentAt)) this.#close(current);
  }

  closeAll(): void {
    if (load(this.#words, HAS_LOADS) === 0) return;
    for (const current of this.#buckets.walk((node) => this.#currentAt(node))) this.#close(current);
  }

  /** The loader's last call. `pack` is only called if another thread waits. Without it, the waiters begin again. */
  end(own: Load, pack?: () => PackedOutcome | undefined): void {
    const node = own.loadNode;
    const queue = this.#locks.queueOf(node);
    let phase = GONE;
    try {
      // Whoever is not in the queue after this step has not asked in time, and may load anew.
      this.#close(own);
      if (pack !== undefined && !queue.isEmpty) phase = this.#stage(node, pack());
    } finally {
      compareExchange(this.#words, node + STATE, own.state | CLOSED, own.state | phase);
      queue.wakeAll();
      this.#locks.release(node);
    }
  }

  /** Returns RUNNING, or the phase in which `awaited` has ended. After RETURNED or THREW, `values.take` gives the outcome. */
  poll(awaited: Load): number {
    const node = awaited.loadNode;
    for (;;) {
      const state = load(this.#words, node + STATE);
      const phase = (state & ~PHASE) === awaited.state ? state & PHASE : GONE;
      if (phase === CURRENT || phase === CLOSED) {
        if (this.#locks.holderOf(node) !== 0) return RUNNING;
        // Its thread has died, unless it has just ended.
        this.#locks.reclaim(node);
      } else if (phase === GONE || phase === TOO_LARGE || this.#values.copyStaged(node, state)) {
        return phase;
      }
    }
  }

  /** For a walk, which makes sure that the node was in its bucket meanwhile. */
  #currentAt(node: number): Load | undefined {
    if ((this.#words[node + KEY_FORM] & LOAD) === 0) return undefined;
    const state = load(this.#words, node + STATE);
    return (state & PHASE) === CURRENT ? { loadNode: node, state } : undefined;
  }

  #close({ loadNode, state }: Load): void {
    compareExchange(this.#words, loadNode + STATE, state, state | CLOSED);
  }

  #stage(node: number, outcome: PackedOutcome | undefined): number {
    if (outcome === undefined) return TOO_LARGE;
    if (this.#values.stage(node, outcome.payload)) return outcome.phase;
    // Dead waiters may have left outcomes behind.
    this.#locks.reclaimAll();
    return this.#values.stage(node, outcome.payload) ? outcome.phase : GONE;
  }
}
