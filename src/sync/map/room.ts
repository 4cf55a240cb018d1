import { load, wait } from '../support/memory/atomics.js';
import { now } from '../support/time/clock.js';
import type { Region } from '../threads/region.js';
import type { Threads } from '../threads/thread-table.js';
import type { KeyLocks } from './key-locks.js';
import { EXPIRY_WRITES, type MapSettings, NAP } from './layout.js';
import type { Recency } from './recency.js';
import { NO_VALUE, type Payload, type Values } from './values.js';

/** Before it evicts, a cache looks at between so many entries for one that has expired: more while that pays. */
const FEWEST_LOOKS = 2;
const MOST_LOOKS = 256;
/** After so many entries that could not be dropped, any that can will do. */
const MAX_PICKS = 8;
/** A write waits so many ms for entries that other threads are writing or dropping. Each nap is a step longer. */
const MAX_WAIT = 1000;
const NAP_STEP = 0.2;

/** Drops entries to make room for a write: those that have expired, and in a cache those that were little used. */
export class Room {
  readonly #words: Int32Array;
  readonly #threads: Threads;
  readonly #evicts: boolean;
  readonly #recency: Recency;
  readonly #locks: KeyLocks;
  readonly #values: Values;
  #looks = MOST_LOOKS;
  #time = 0;
  /** As of the last search, nothing expires before this time while EXPIRY_WRITES stays at that count. */
  #earliest = 0;
  #expiryWrites = 0;
  /** When the write that is under way stops waiting. */
  #deadline = 0;

  constructor(region: Region, recency: Recency, locks: KeyLocks, values: Values) {
    this.#words = region.words;
    this.#threads = region.threads;
    this.#evicts = (region.descriptor.settings as MapSettings).evicts;
    this.#recency = recency;
    this.#locks = locks;
    this.#values = values;
  }

  /** Returns false if there is nothing to drop. */
  dropOne(): boolean {
    if (this.#values.hasExpiries && this.#dropExpired()) return true;
    if (!this.#evicts) return false;
    for (let picks = 0; picks < MAX_PICKS; picks++) {
      const node = this.#recency.pickOld();
      if (node === 0) break;
      if (this.#dropAny(node)) return true;
      // It is held, and so in use.
      this.#recency.touch(node);
    }
    this.#threads.deaths();
    return this.#recency.search(Infinity, this.#dropAny);
  }

  /**
   * Follows a `dropOne` that found nothing. Unless guards have the room that the write needs, what is in its way is only
   * held for a moment. Then it naps, and returns true. `naps` says how often this write has done so.
   */
  awaitWriters(node: number, payload: Payload, naps: number): boolean {
    const [recency, values] = [this.#recency, this.#values];
    if (naps === 0) this.#deadline = now() + MAX_WAIT;
    if (!this.#evicts || now() >= this.#deadline) return false;
    const guarded: number[] = [];
    recency.search(Infinity, (other) => {
      if (other !== node && recency.isGuarded(other) && values.has(other)) guarded.push(other);
      return false;
    });
    if (!values.fitsBeside(node, payload, guarded)) return false;
    // Two writes could each wait for the value that the other is about to replace.
    if (!recency.isGuarded(node) && values.has(node)) values.set(node, NO_VALUE, Infinity);
    const ms = naps * NAP_STEP;
    const until = now() + ms;
    if (!wait(this.#words, NAP, 0, ms)) while (now() < until);
    return true;
  }

  #dropExpired(): boolean {
    this.#time = this.#values.now();
    if (this.#evicts) {
      const hasDropped = this.#recency.search(this.#looks, this.#dropIfExpired);
      this.#looks = hasDropped ? MOST_LOOKS : Math.max(this.#looks >> 1, FEWEST_LOOKS);
      return hasDropped;
    }
    // Otherwise a full map would be searched whole for each write that it refuses.
    const writes = load(this.#words, EXPIRY_WRITES);
    if (writes === this.#expiryWrites && this.#time < this.#earliest) return false;
    this.#threads.deaths();
    this.#expiryWrites = writes;
    this.#earliest = Infinity;
    return this.#recency.search(Infinity, this.#dropIfExpired);
  }

  readonly #dropAny = (node: number): boolean => this.#locks.drop(node, Infinity);

  readonly #dropIfExpired = (node: number): boolean => {
    const expiry = this.#values.expiryOf(node);
    this.#earliest = Math.min(this.#earliest, expiry);
    return expiry <= this.#time && this.#locks.drop(node, this.#time);
  };
}
