import type { Region } from '../threads/region.js';
import { Blocks } from './blocks.js';
import { Buckets } from './buckets.js';
import { type MapKey, PackedKey } from './key.js';
import { KeyLocks, type KeyWaiter } from './key-locks.js';
import { layoutOf, type MapSettings, STATE } from './layout.js';
import { type Payload, Values } from './values.js';

/** A map's parts put together, without any waiting. */
export class Store {
  readonly region: Region;
  readonly locks: KeyLocks;
  readonly values: Values;
  readonly maxBytes: number;
  readonly #buckets: Buckets;
  readonly #key: PackedKey;

  constructor(region: Region) {
    const settings = region.descriptor.settings as MapSettings;
    const layout = layoutOf(settings);
    const blocks = new Blocks(region, layout);
    this.region = region;
    this.maxBytes = settings.maxBytes;
    this.#buckets = new Buckets(region, layout.buckets, blocks);
    this.#key = new PackedKey(settings.seed);
    this.values = new Values(region, layout.nodesEnd, blocks);
    this.locks = new KeyLocks(region, layout, this.#buckets, this.values);
  }

  get(key: MapKey): unknown {
    return this.#copy(key, true) ? this.values.take() : undefined;
  }

  has(key: MapKey): boolean {
    return this.#copy(key, false);
  }

  keys(): Generator<MapKey, undefined> {
    return this.#buckets.walk((node) => (this.values.exists(node) ? this.#buckets.keyOf(node) : undefined));
  }

  /** The key's node, locked, or 0. */
  take(key: MapKey, waiter?: KeyWaiter): number {
    return this.locks.take(this.#key.pack(key), waiter);
  }

  /** Stores `payload` and unlocks. Returns whether the key had a value. */
  replace(node: number, payload: Payload): boolean {
    const existed = this.values.has(node);
    try {
      this.locks.write(node, payload);
    } finally {
      this.locks.release(node);
    }
    return existed;
  }

  /** A guess at the key's node, or 0. */
  nodeOf(key: MapKey): number {
    return this.#buckets.find(this.#key.pack(key), STATE);
  }

  /** How many keys each live thread holds. */
  held(): Map<number, number> {
    const held = new Map<number, number>();
    for (const id of this.#buckets.walk((node) => this.locks.holderOf(node) || undefined)) {
      held.set(id, (held.get(id) ?? 0) + 1);
    }
    return held;
  }

  waiting(): number[] {
    return [...this.#buckets.walk((node) => this.locks.waitingAt(node))].flat();
  }

  #copy(key: MapKey, withBytes: boolean): boolean {
    const packed = this.#key.pack(key);
    for (;;) {
      const node = this.#buckets.find(packed, STATE);
      const exists = node !== 0 && this.values.copy(node, this.#buckets.loaded, withBytes);
      // A node with a value is its key's only one, so work on other keys cannot starve a long copy.
      if (exists || (exists === false && this.#buckets.isUnchanged())) return exists;
    }
  }
}
