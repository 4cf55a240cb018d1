import { and, compareExchange, load, or, store } from '../support/memory/atomics.js';
import { now } from '../support/time/clock.js';
import type { Region } from '../threads/region.js';
import { ID_MASK, type Threads } from '../threads/thread-table.js';
import { selfDeadlock } from '../waiting/deadlocks.js';
import { FAIR_QUEUE_WORDS } from '../waiting/head.js';
import { Queue } from '../waiting/queue.js';
import { mustYield } from '../waiting/turns.js';
import type { Waiter } from '../waiting/waiter.js';
import type { Buckets } from './buckets.js';
import { LOAD, type PackedKey } from './key.js';
import {
  CLEARABLE,
  CLEARED,
  FIRST_NODE,
  GONE,
  IDLE,
  indexOf,
  KEY_FORM,
  LOCK,
  type MapLayout,
  type MapSettings,
  NODE,
  SPARE_BYTES,
  SPARE_NODES,
  STATE,
} from './layout.js';
import type { Recency } from './recency.js';
import { NO_VALUE, STORED, type Values } from './values.js';

// A node's LOCK is 0 while the node is free. Otherwise it says who may change the node, from the step that takes it to
// the step that frees it. So a dead thread's half-done work is always on a node that bears its id.
// The steps on LOCK also order one holder's plain reads and writes before the next one's. Its top three bits give its state,
// and layout.ts has those that readers need.
//
// | State     | Meaning                                                                                               |
// | none      | OWNER holds it for a lock or a write, which `clear` respects, or for a load                           |
// | CLEARABLE | OWNER holds it for a moment to drop, repair or store a loaded value, which must not keep `clear` away |
// | CLEARED   | The same, and a `clear` has come. Readers find no value, and the unlock deletes it                    |
// | IDLE      | It has a key, and nobody holds it                                                                     |
// | RETIRED   | It no longer counts                                                                                   |
/** The holder's thread id. With IDLE it is the node's generation, so that nobody locks a node that has a new key. */
const OWNER = ID_MASK;
/** Somebody may be in the node's queue. The node then keeps its key, even without a value, and a release wakes the queue. */
const WAITERS = 0x1000_0000;
/** The key is unlocked and absent, and this node no longer counts. Its owner, if it has one, is freeing it. */
const RETIRED = 0x4000_0000;

/** How many nodes from its bucket on are tried for a new key, before any other will do. */
const NEARBY = 64;
/** After a search of the whole table has found no room for a key, a handle skips that search for so many ms. */
const SEARCH_PAUSE = 50;
/** The most queues that a handle keeps. */
const MAX_QUEUES = 1024;

/** A waiter for a key, with the node at which its last attempt failed. */
export type KeyWaiter = Waiter & { node?: number };

function isIdle(word: number): boolean {
  return (word & CLEARED) === IDLE;
}

function holderOf(word: number): number {
  return word & RETIRED || isIdle(word) ? 0 : word & OWNER;
}

/** The lock of each key, and with it the life of the key's node. */
export class KeyLocks {
  readonly threads: Threads;
  readonly #region: Region;
  readonly #words: Int32Array;
  readonly #buckets: Buckets;
  readonly #values: Values;
  readonly #evicts: boolean;
  readonly #recency: Recency;
  readonly #nodesEnd: number;
  readonly #queues = new Map<number, Queue>();
  /** Where the search for a node goes on when none is nearby. */
  #farNode: number;
  /** When that pause ends, or 0. It also ends when this handle frees a node. */
  #pausedUntil = 0;

  constructor(region: Region, layout: MapLayout, buckets: Buckets, values: Values, recency: Recency) {
    this.#recency = recency;
    this.threads = region.threads;
    this.#region = region;
    this.#evicts = (region.descriptor.settings as MapSettings).evicts;
    this.#words = region.words;
    this.#buckets = buckets;
    this.#values = values;
    this.#nodesEnd = layout.nodesEnd;
    this.#farNode = FIRST_NODE + layout.buckets * NODE;
  }

  /**
   * One full attempt. Returns the key's node, locked, or 0. A `waiter` that fails is sure of a wake-up there. Without one,
   * `state` may be CLEARABLE.
   */
  take(key: PackedKey, waiter: KeyWaiter | undefined, state: number): number {
    const me = this.threads.me() | state;
    for (;;) {
      const node = this.#buckets.find(key, LOCK);
      const word = node === 0 ? RETIRED : this.#buckets.loaded;
      if (word & RETIRED) {
        const created = this.#create(key, this.#buckets.bucketOf(key.hash), me);
        if (created !== 0) return created;
        continue;
      }
      if ((word & (CLEARED | WAITERS)) === IDLE) {
        if (this.#swap(node, word, me)) return node;
        continue;
      }
      if (!this.#buckets.isUnchanged()) continue;
      const isTaken = this.#takeBusy(node, word, me, waiter);
      if (isTaken !== undefined) return isTaken ? node : 0;
    }
  }

  /** Adds a locked node for the load that the last `find` looked for. Returns 0 if its bucket has changed since. */
  createLoad(key: PackedKey): number {
    // The bucket's own node is left for the value, which is quickest to read there.
    return this.#create(key, this.#buckets.bucketOf(key.hash) + NODE, this.threads.me() | WAITERS);
  }

  /** Deletes the value of `node`, or has its holder do so, unless a user's call holds it. */
  clear(node: number): void {
    this.reclaim(node);
    for (;;) {
      const word = load(this.#words, node + LOCK);
      if (word & CLEARABLE) {
        if (this.#swap(node, word, word | CLEARED)) return;
      } else if (!isIdle(word) || this.#dropIdle(node, word, Infinity) !== undefined) {
        return;
      }
    }
  }

  /**
   * Deletes the value of a node that nobody holds, if it expires by `time`. Returns whether it did. The node may have
   * any key by now.
   */
  drop(node: number, time: number): boolean {
    let word = load(this.#words, node + LOCK);
    if (!isIdle(word)) {
      this.reclaim(node);
      word = load(this.#words, node + LOCK);
    }
    return isIdle(word) && this.#dropIdle(node, word, time) === true;
  }

  /** `held` saves a step if it is right. It is this thread's id, or what the thread wrote to LOCK as it took the node. */
  release(node: number, held: number = this.threads.id): void {
    const values = this.#values;
    if (this.#evicts) this.#recency.setGuarded(node, false);
    for (let word = held; ; word = load(this.#words, node + LOCK)) {
      if ((word & CLEARED) === CLEARED && values.has(node)) values.set(node, NO_VALUE, Infinity);
      if (word & WAITERS) {
        if (word & CLEARABLE ? this.#releaseClearable(node, word) : this.#releaseToWaiters(node)) return;
      } else if (values.has(node)) {
        if (this.#swap(node, word, this.#idleWord(node))) return;
      } else if (this.#swap(node, word, (word & OWNER) | RETIRED)) {
        this.#discard(node);
        return;
      }
    }
  }

  /** Frees a node that nobody needs, and unlocks one whose holder is dead. With `dropsOutcomes`, waiters keep no outcome. */
  reclaim(node: number, dropsOutcomes = false): void {
    const word = load(this.#words, node + LOCK);
    const owner = word & OWNER;
    const isAbandoned = isIdle(word)
      ? word & WAITERS &&
        !this.#values.has(node) &&
        ((dropsOutcomes && this.#isLoad(node)) || this.queueOf(node).isEmpty)
      : word === RETIRED || (owner !== 0 && this.threads.isKnownDead(owner));
    if (!isAbandoned) return;
    const me = this.threads.me();
    if (word & RETIRED) {
      if (this.#swap(node, word, me | RETIRED)) this.#discard(node);
      return;
    }
    // A dead holder may have had WAITERS cleared to look for waiters.
    const held = me | WAITERS | ((word & CLEARED) === CLEARED ? CLEARED : CLEARABLE);
    if (!this.#swap(node, word, held)) return;
    this.#endLoad(node);
    this.#values.repair(node);
    this.release(node, held);
  }

  /** The live thread that holds `node`, or 0. */
  holderOf(node: number): number {
    const holder = holderOf(load(this.#words, node + LOCK));
    return holder === 0 || this.threads.isDead(holder) ? 0 : holder;
  }

  waitingAt(node: number): number[] | undefined {
    return load(this.#words, node + LOCK) & WAITERS ? this.queueOf(node).waiting() : undefined;
  }

  queueOf(node: number): Queue {
    let queue = this.#queues.get(node);
    if (queue === undefined) {
      const base = this.#nodesEnd + indexOf(node) * FAIR_QUEUE_WORDS;
      queue = new Queue(this.#region, base, () => this.#isReady(node));
      if (this.#queues.size === MAX_QUEUES) this.#queues.clear();
      this.#queues.set(node, queue);
    }
    return queue;
  }

  /** `take` on a node that is held or has waiters. Undefined means that it has changed, and the attempt starts anew. */
  #takeBusy(node: number, word: number, me: number, waiter: KeyWaiter | undefined): boolean | undefined {
    const holder = holderOf(word);
    if (waiter !== undefined) waiter.node = node;
    if (holder === 0) {
      if (mustYield(this.queueOf(node), waiter)) return false;
      return this.#swap(node, word, me | WAITERS) || undefined;
    }
    if (this.threads.isDead(holder)) {
      this.reclaim(node);
      return undefined;
    }
    if (waiter === undefined) return false;
    if (holder === me && waiter.isEndless) throw selfDeadlock(this.threads, 'a key');
    // The same holder may have the node for another key by now.
    if (!this.#swap(node, word, word | WAITERS) || !this.#buckets.isUnchanged()) return undefined;
    waiter.blockedBy = holder;
    return false;
  }

  /** Returns false, with WAITERS cleared, if the queue is empty. */
  #releaseToWaiters(node: number): boolean {
    const queue = this.queueOf(node);
    if (queue.isEmpty) {
      // A waiter joins the queue and then looks at the flag, so we clear the flag and then look at the queue.
      and(this.#words, node + LOCK, ~WAITERS);
      if (queue.isEmpty) return false;
    }
    store(this.#words, node + LOCK, this.#idleWord(node) | WAITERS);
    queue.wake();
    return true;
  }

  /** With a value, the unlock is one exchange, so that a `clear` can always either mark the node or drop it. */
  #releaseClearable(node: number, word: number): boolean {
    if (!this.#values.has(node)) {
      and(this.#words, node + LOCK, ~CLEARED);
      return false;
    }
    if (!this.#swap(node, word, this.#idleWord(node) | WAITERS)) return false;
    this.queueOf(node).wake();
    return true;
  }

  /** `drop` on a node whose LOCK was the idle `word`. Undefined means that it has changed. */
  #dropIdle(node: number, word: number, time: number): boolean | undefined {
    const values = this.#values;
    const held = this.threads.me() | CLEARABLE | (word & WAITERS);
    if (!this.#swap(node, word, held)) return undefined;
    try {
      return values.has(node) && values.expiryOf(node) <= time && values.set(node, NO_VALUE, Infinity) === STORED;
    } finally {
      this.release(node, held);
    }
  }

  #isLoad(node: number): boolean {
    return (this.#words[node + KEY_FORM] & LOAD) !== 0;
  }

  /** If `node` is a load's, takes away its outcome, so that its waiters begin again. */
  #endLoad(node: number): void {
    if (!this.#isLoad(node)) return;
    or(this.#words, node + STATE, GONE);
    this.#values.freeSpare(node);
  }

  #isReady(node: number): boolean {
    const word = load(this.#words, node + LOCK);
    const holder = holderOf(word);
    return holder === 0 || (word & WAITERS) === 0 || this.threads.isKnownDead(holder);
  }

  #idleWord(node: number): number {
    return IDLE | (this.#values.generationOf(node) & OWNER);
  }

  /** Adds a locked node for a key that the last `find` did not find. Returns 0 if its bucket has changed since. */
  #create(key: PackedKey, near: number, word: number): number {
    const node = this.#claimNear(near, word) || this.#search(() => this.#claimAny(word));
    if (node === 0) {
      throw new RangeError(
        `at most ${SPARE_NODES} absent keys of a SharedMap can be locked at once, and each load counts as one`,
      );
    }
    const hasKey = this.#buckets.setKey(node, key) || this.#search(() => this.#reclaimAndSetKey(node, key)) !== 0;
    if (hasKey && this.#buckets.link(node)) return node;
    this.#free(node);
    if (hasKey) return 0;
    throw new RangeError(
      `the SharedMap is full: its locked keys that have no value are past their ${SPARE_BYTES} bytes together`,
    );
  }

  /** Returns the node that `search` returns, or 0 during a pause. Thousands of calls past a limit must not each take milliseconds. */
  #search(search: () => number): number {
    if (this.#pausedUntil !== 0 && now() < this.#pausedUntil) return 0;
    const node = search();
    this.#pausedUntil = node === 0 ? now() + SEARCH_PAUSE : 0;
    return node;
  }

  #reclaimAndSetKey(node: number, key: PackedKey): number {
    this.reclaimAll(true);
    return this.#buckets.setKey(node, key) ? node : 0;
  }

  #claimNear(near: number, word: number): number {
    for (let node = near, end = Math.min(near + NEARBY * NODE, this.#nodesEnd); node < end; node += NODE) {
      if (this.#claim(node, word)) return node;
    }
    return 0;
  }

  #claimAny(word: number): number {
    this.threads.deaths();
    for (let left = (this.#nodesEnd - FIRST_NODE) / NODE; left > 0; left--) {
      const node = this.#farNode;
      this.#farNode = node + NODE < this.#nodesEnd ? node + NODE : FIRST_NODE;
      if (this.#claim(node, word)) return node;
    }
    return 0;
  }

  #claim(node: number, word: number): boolean {
    return this.#mayBeFree(node) && this.#swap(node, 0, word);
  }

  /** Reclaims the node first, if it may have been abandoned. */
  #mayBeFree(node: number, dropsOutcomes = false): boolean {
    const word = load(this.#words, node + LOCK);
    if ((word & (CLEARED | WAITERS)) === IDLE) return false;
    if (word !== 0) this.reclaim(node, dropsOutcomes);
    return true;
  }

  reclaimAll(dropsOutcomes = false): void {
    this.threads.deaths();
    for (let node = FIRST_NODE; node < this.#nodesEnd; node += NODE) this.#mayBeFree(node, dropsOutcomes);
  }

  /** If its bucket is busy, the node is left to the next thread that looks for a free one there. */
  #discard(node: number): void {
    this.#pausedUntil = 0;
    if (this.#buckets.unlink(node)) this.#free(node);
    else store(this.#words, node + LOCK, RETIRED);
  }

  #free(node: number): void {
    this.#endLoad(node);
    this.#buckets.freeKey(node);
    this.#recency.leave(node);
    this.#values.renew(node);
    store(this.#words, node + LOCK, 0);
  }

  #swap(node: number, expected: number, word: number): boolean {
    return compareExchange(this.#words, node + LOCK, expected, word) === expected;
  }
}
