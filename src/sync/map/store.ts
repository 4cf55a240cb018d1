import type { KeepBuffers } from '../codec/node-buffers.js';
import type { Region } from '../threads/region.js';
import { Blocks } from './blocks.js';
import { Buckets } from './buckets.js';
import { type MapKey, PackedKey } from './key.js';
import { KeyLocks, type KeyWaiter } from './key-locks.js';
import { CLEARABLE, layoutOf, type MapSettings, STATE } from './layout.js';
import { type Load, Loads } from './loads.js';
import { Recency } from './recency.js';
import { Room } from './room.js';
import { NO_BLOCKS, NO_VALUE, type Payload, STORED, toPayload, Values } from './values.js';

const NO_NODES: number[] = [];

function outOfBlocks(): RangeError {
  return new RangeError('the SharedMap is full: the values that are being written at this moment do not fit together');
}

/** A map's parts put together, without the waiting for keys. */
export class Store {
  readonly region: Region;
  readonly locks: KeyLocks;
  readonly values: Values;
  readonly loads: Loads;
  readonly maxBytes: number;
  readonly keepBuffers: KeepBuffers;
  /** Infinity for none. */
  readonly ttl: number;
  readonly #evicts: boolean;
  readonly #recency: Recency;
  readonly #room: Room;
  readonly #buckets: Buckets;
  readonly #key: PackedKey;
  /** The count of deaths when `#reclaimAfterDeaths` last ran. */
  #deaths = 0;

  constructor(region: Region) {
    const settings = region.descriptor.settings as MapSettings;
    const layout = layoutOf(settings);
    const blocks = new Blocks(region, layout);
    this.region = region;
    this.maxBytes = settings.maxBytes;
    this.keepBuffers = settings.keepBuffers;
    this.#buckets = new Buckets(region, layout.buckets, blocks);
    this.#key = new PackedKey(settings.seed);
    this.values = new Values(region, layout, blocks);
    this.ttl = settings.ttl;
    this.#evicts = settings.evicts;
    this.#recency = new Recency(region, layout);
    this.locks = new KeyLocks(region, layout, this.#buckets, this.values, this.#recency);
    this.#room = new Room(region, this.#recency, this.locks, this.values);
    this.loads = new Loads(region, this.#buckets, this.locks, this.values);
  }

  toPayload(value: unknown): Payload {
    return toPayload(value, this.maxBytes, this.keepBuffers);
  }

  /** With `isUse`, the entry counts as used. */
  get(key: MapKey, isUse: boolean): unknown {
    const node = this.#copy(key, true);
    if (node === 0) return undefined;
    if (isUse && this.#evicts) this.#recency.touch(node);
    return this.values.take();
  }

  has(key: MapKey): boolean {
    return this.#copy(key, false) !== 0;
  }

  remainingTtl(key: MapKey): number | undefined {
    for (let node = this.#copy(key, false); node !== 0; node = this.#copy(key, false)) {
      const state = this.#buckets.loaded;
      const left = this.values.expiryOf(node, state) - this.values.now();
      if (this.values.copy(node, state, false)) return left;
    }
    return undefined;
  }

  keys(): Generator<MapKey, undefined> {
    return this.#buckets.walk((node) => (this.values.exists(node) ? this.#buckets.keyOf(node) : undefined));
  }

  /** The key's node, locked, or 0. It has no value that had expired by then. */
  take(key: MapKey, waiter?: KeyWaiter, state = 0): number {
    const node = this.locks.take(this.#key.pack(key), waiter, state);
    if (node === 0) return 0;
    if (this.values.hasExpiries && this.values.has(node) && this.values.hasExpired(node))
      this.values.set(node, NO_VALUE, Infinity);
    if (this.#evicts) this.#recency.touch(node);
    return node;
  }

  /** Stores a value in a node that this thread holds, for `ttl` ms. Without that, it keeps the expiry that it has. */
  write(node: number, payload: Payload, ttl: number | undefined): void {
    this.#put(node, payload, ttl);
    if (this.loads.areUsed) this.loads.closeFor(node);
  }

  joinOrBeginLoad(key: MapKey): Load & { isNew: boolean } {
    return this.loads.joinOrBegin(this.#key.pack(key));
  }

  /** Stores what `load` has returned, if it is still current, the key is free and has no value, and there is room. */
  storeLoaded(key: MapKey, load: Load, payload: Payload, ttl: number | undefined): void {
    if (payload.length === NO_VALUE.length || !this.loads.isCurrent(load)) return;
    let node = 0;
    try {
      node = this.take(key, undefined, CLEARABLE);
      if (node !== 0 && !this.values.has(node) && this.loads.isCurrent(load)) this.#put(node, payload, ttl);
    } catch (error) {
      // The map is full, and the callers get the value all the same.
      if (!(error instanceof RangeError)) throw error;
    } finally {
      if (node !== 0) this.locks.release(node);
    }
  }

  #put(node: number, payload: Payload, ttl: number | undefined): void {
    const { values } = this;
    const life = payload.length === NO_VALUE.length ? Infinity : (ttl ?? (values.has(node) ? undefined : this.ttl));
    const expiry = life === undefined ? values.expiryOf(node) : life === Infinity ? life : values.now() + life;
    if (this.#evicts || expiry !== Infinity) this.#recency.enter(node);
    const outcome = values.set(node, payload, expiry);
    if (outcome !== STORED) this.#makeRoomAndWrite(node, payload, expiry, outcome);
  }

  /** Notes that the holder of `node` may keep it for any time. */
  guard(node: number): void {
    if (this.#evicts) this.#recency.setGuarded(node, true);
  }

  #makeRoomAndWrite(node: number, payload: Payload, expiry: number, failure: number): void {
    const { values } = this;
    let hasReclaimed = false;
    let isLastTry = false;
    for (let outcome = failure, naps = 0; outcome !== STORED; outcome = values.set(node, payload, expiry)) {
      if (outcome === NO_BLOCKS) {
        if (hasReclaimed) throw outOfBlocks();
        this.locks.reclaimAll(true);
        hasReclaimed = true;
        continue;
      }
      const mayEverFit = values.fitsBeside(node, payload, NO_NODES);
      if (isLastTry || !mayEverFit) throw values.refusal(mayEverFit);
      // Others may have made room during the search, so a last try follows.
      isLastTry = !this.#room.dropOne() && !this.#room.awaitWriters(node, payload, naps++);
      if (isLastTry) this.#reclaimAfterDeaths();
    }
  }

  /** A thread that died while its node was CLEARED has left that value in the totals. */
  #reclaimAfterDeaths(): void {
    const deaths = this.region.threads.deaths();
    if (deaths !== this.#deaths) this.locks.reclaimAll();
    this.#deaths = deaths;
  }

  /** Stores `payload` and unlocks. Returns whether the key had a value. */
  replace(node: number, payload: Payload, ttl: number | undefined): boolean {
    const existed = this.values.has(node);
    try {
      this.write(node, payload, ttl ?? this.ttl);
    } finally {
      this.locks.release(node);
    }
    return existed;
  }

  clear(): void {
    this.region.threads.deaths();
    this.loads.closeAll();
    for (const node of this.#buckets.walk((each) => each)) this.locks.clear(node);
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

  /** Returns the key's node if it has a value, and otherwise 0. */
  #copy(key: MapKey, withBytes: boolean): number {
    const packed = this.#key.pack(key);
    const likely = this.#buckets.guess(packed, STATE);
    if (likely !== 0 && this.values.copy(likely, this.#buckets.loaded, withBytes)) return likely;
    for (;;) {
      const node = this.#buckets.find(packed, STATE);
      const exists = node !== 0 && this.values.copy(node, this.#buckets.loaded, withBytes);
      // A node with a value is its key's only one, so work on other keys cannot starve a long copy.
      if (exists) return node;
      if (exists === false && this.#buckets.isUnchanged()) return 0;
    }
  }
}
