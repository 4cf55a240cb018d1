import { readKeepBuffers } from '../codec/node-buffers.js';
import { ownCopy } from '../messages/message.js';
import { checkCount, checkFlag, checkFunction, checkNaming, wrongType } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { checkTtl } from '../support/arguments/rates.js';
import { readOptions } from '../support/arguments/read-options.js';
import {
  forward,
  readWait,
  SET,
  SYNC_SET,
  SYNC_WAIT,
  TRY_SET,
  WAIT,
  type Wait,
  warnOfOptions,
} from '../support/arguments/wait-options.js';
import { allocate } from '../support/memory/atomics.js';
import { Retries } from '../support/memory/spin.js';
import { runHolding, runHoldingAsync } from '../support/releasing/guard.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { randomWord, thisThread } from '../threads/this-thread.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { type Loader, Miss } from './get-or-load.js';
import { checkKey, type MapKey } from './key.js';
import { HeldKey, type KeyGuard } from './key-guard.js';
import { KeyTarget, keyWaiter } from './key-wait.js';
import { layoutOf, type MapSettings } from './layout.js';
import { Store } from './store.js';

const MAX_CAPACITY = 10_000_000;
const MAX_BYTES = 0x4000_0000;
const DEFAULT_BYTES_PER_ENTRY = 256;
const DEFAULT_MIN_BYTES = 0x10_0000;

/** A blocking form tries again after each of these pauses before it sleeps, since a holder is often about to release. */
const PAUSES = [64, 128, 256];

/** Options of a {@link SharedMap}. */
export interface SharedMapOptions extends PrimitiveOptions {
  /** The most entries that the map can hold, from 1 to 10,000,000. It never grows. */
  capacity: number;
  /** The most bytes of all keys and encoded values together, up to 1 GiB. Default: 256 for each entry, and at least 1 MiB. */
  maxBytes?: number | undefined;
  /** With `true`, a full map makes room by dropping the entries that were used least recently. Default: false, so it throws. */
  evict?: boolean | undefined;
  /** Milliseconds after which an entry expires, unless its write gives a `ttl` of its own. Default: never. */
  ttl?: number | undefined;
  /**
   * With `true`, a `Buffer` in a value comes back as a `Buffer`. Otherwise it comes back as a `Uint8Array`, and if the
   * option is left out, storing one warns once.
   */
  keepBuffers?: boolean | undefined;
}

/** Options of a {@link SharedMap}'s `set` and `getOrLoad`. */
interface Expiring {
  /** Milliseconds from when the value is stored until it expires, or `Infinity` for never. Default: the map's `ttl`. */
  ttl?: number | undefined;
}

/** `undefined` if a load that returns `Loaded` may find nothing. One that returns `any` is taken to find a value. */
type IfNothing<Loaded> = 0 extends 1 & Loaded ? never : Loaded & undefined;

function plan(given: SharedMapOptions): Region<MapSettings> {
  const options = readOptions(given, 'new SharedMap', [
    'capacity',
    'maxBytes',
    'evict',
    'ttl',
    'keepBuffers',
    'name',
    'trace',
  ]);
  if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object with a capacity', options);
  const capacity = checkCount('capacity', options.capacity, 1, MAX_CAPACITY);
  const usual = Math.min(Math.max(capacity * DEFAULT_BYTES_PER_ENTRY, DEFAULT_MIN_BYTES), MAX_BYTES);
  const maxBytes = checkCount('maxBytes', options.maxBytes ?? usual, 1, MAX_BYTES);
  const evicts = checkFlag('evict', options.evict, false);
  const ttl = options.ttl === undefined ? Infinity : checkTtl(options.ttl);
  const keepBuffers = readKeepBuffers(options.keepBuffers, 'new SharedMap');
  // Keys may come from strangers, who must not be able to guess the seed.
  const [low, high] = globalThis.crypto?.getRandomValues?.(new Int32Array(2)) ?? [randomWord(), randomWord()];
  const settings: MapSettings = { capacity, maxBytes, evicts, ttl, keepBuffers, seed: [low, high] };
  const { byteLength } = layoutOf(settings);
  return createRegion('SharedMap', byteLength, settings, checkNaming(options), allocate(byteLength, true));
}

/** What one thread can do with a {@link SharedMap}. */
class SharedMapHandle<V> {
  readonly #store: Store;
  readonly #retries = new Retries();

  /** @internal */
  constructor(region: Region) {
    const store = new Store(region);
    const { capacity, maxBytes } = region.descriptor.settings as MapSettings;
    this.#store = store;
    publish(this, region, {
      held: () => store.held(),
      waiting: () => store.waiting(),
      counts: () => ({ ...store.values.totals, capacity, maxBytes }),
    });
  }

  /** How many keys have a value right now. Expired ones count until their room is needed. */
  get size(): number {
    return this.#store.values.totals.size;
  }

  /** Returns a copy of the key's value, or `undefined` if it has none. It never waits, even while the key is locked. */
  get(key: MapKey): V | undefined {
    checkKey(key);
    return this.#store.get(key, true) as V | undefined;
  }

  /** Returns whether the key has a value. It never waits, and does not count as a use for eviction. */
  has(key: MapKey): boolean {
    checkKey(key);
    return this.#store.has(key);
  }

  /**
   * Resolves to a copy of the key's value. If the key has none, it calls `load(key)` and stores the result.
   *
   * ```ts
   * const user = await users.getOrLoad(id, (id) => database.findUser(id), { ttl: 60_000 });
   * ```
   *
   * All callers on all threads who ask meanwhile share that one load, and get its value, its `undefined` or its error. Only a
   * value is stored, and not if `set`, `delete` or `clear` came during the load. `timeout` and `signal` end only this caller's
   * wait, and the load goes on. If the `ttl` depends on the loaded value, use `withLock` and assign `guard.ttl` instead.
   */
  async getOrLoad<Key extends MapKey, Loaded extends V | undefined = V>(
    key: Key,
    load: (key: Key) => Loaded | PromiseLike<Loaded>,
    options?: WaitOptions & Expiring,
  ): Promise<V | IfNothing<Loaded>> {
    checkKey(key);
    checkFunction('load', load);
    const wait = readWait(options, 'SharedMap.getOrLoad', SET, this.getOrLoad);
    const value = this.#store.get(key, true);
    return (value !== undefined ? value : new Miss(this.#store, key, load as Loader, wait).resolve()) as V;
  }

  /**
   * Returns a copy of the key's value. If the key has none, it calls `load(key)`, which must not be async, and stores the
   * result. If another thread is loading the key, it blocks for that outcome instead, for at most `timeout`. If an async load
   * of this thread is, it throws `DeadlockError`. The other rules are those of `getOrLoad`.
   */
  getOrLoadSync<Key extends MapKey, Loaded extends V | undefined = V>(
    key: Key,
    load: (key: Key) => Loaded,
    options?: Blocking<SyncWaitOptions & Expiring>,
  ): V | IfNothing<Loaded> {
    checkKey(key);
    checkFunction('load', load);
    const wait = readWait(options, 'SharedMap.getOrLoadSync', SYNC_SET, this.getOrLoadSync);
    const value = this.#store.get(key, true);
    return (value !== undefined ? value : new Miss(this.#store, key, load as Loader, wait).resolveSync()) as V;
  }

  /** Milliseconds until the key's value expires: `Infinity` if it never does, and `undefined` if the key has no value. */
  remainingTtl(key: MapKey): number | undefined {
    checkKey(key);
    return this.#store.remainingTtl(key);
  }

  /** The keys, in no particular order and none twice. One that is added or deleted meanwhile may or may not come. */
  keys(): IterableIterator<MapKey> {
    return this.#store.keys();
  }

  /** The `[key, value]` pairs, in no particular order. Each value is a copy, made when the loop comes to it. */
  *entries(): IterableIterator<[MapKey, V]> {
    for (const key of this.#store.keys()) {
      const value = this.#store.get(key, false) as V | undefined;
      if (value !== undefined) yield [key, value];
    }
  }

  /** Copies of the values, in no particular order. */
  *values(): IterableIterator<V> {
    for (const [, value] of this.entries()) yield value;
  }

  /** The `[key, value]` pairs, as from `entries()`. */
  [Symbol.iterator](): IterableIterator<[MapKey, V]> {
    return this.entries();
  }

  /** Deletes every key that is not locked, without waiting. Loads that are under way will not be stored. */
  clear(): void {
    this.#store.clear();
  }

  /** Waits for the lock of `key` without blocking the thread, and gives a guard that you must unlock. The key need not have a value. */
  lock(key: MapKey, options?: WaitOptions): Promise<KeyGuard<V>> {
    try {
      checkKey(key);
      const wait = readWait(options, 'SharedMap.lock', WAIT, this.lock);
      const node = this.#takeInTurn(key);
      if (node !== 0) return Promise.resolve(new HeldKey(this.#store, node));
      return this.#takeLater(key, (taken) => new HeldKey<V>(this.#store, taken), 'SharedMap.lock', wait);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Blocks the thread until it has the key's lock, and returns a guard. Without a timeout, a deadlock is a `DeadlockError`. */
  lockSync(key: MapKey, options?: Blocking<SyncWaitOptions>): KeyGuard<V> {
    checkKey(key);
    const wait = readWait(options, 'SharedMap.lockSync', SYNC_WAIT, this.lockSync);
    return new HeldKey(this.#store, this.#takeBlocking(key, 'SharedMap.lockSync', wait));
  }

  /** Locks the key and returns a guard, or returns `undefined` if it would have to wait. */
  tryLock(key: MapKey): KeyGuard<V> | undefined;
  tryLock(key: MapKey, options?: unknown): KeyGuard<V> | undefined {
    warnOfOptions(options, 'SharedMap.tryLock');
    checkKey(key);
    const node = this.#store.take(key);
    return node === 0 ? undefined : new HeldKey(this.#store, node);
  }

  /**
   * Locks the key, awaits `fn(guard)`, stores `guard.value` and unlocks. Resolves to what `fn` returns. Use it when a new
   * value depends on the old one.
   */
  async withLock<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R | PromiseLike<R>, options?: WaitOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.lock(key, options && forward(options, 'SharedMap.withLock', this.withLock)), fn);
  }

  /** Blocks for the key's lock, calls `fn(guard)`, stores `guard.value` and unlocks. `fn` must not be async. */
  withLockSync<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R, options?: Blocking<SyncWaitOptions>): R {
    checkFunction('fn', fn);
    const call = 'SharedMap.withLockSync';
    return runHolding(this.lockSync(key, options && forward(options, call, this.withLockSync)), fn, call);
  }

  /**
   * Stores a copy of `value` as it is now, once nobody has the key locked. `undefined` deletes the key. It rejects with a
   * `RangeError` if the map is full, and with a `TypeError` for a value that is not data, such as a class instance.
   */
  async set(key: MapKey, value: V | undefined, options?: WaitOptions & Expiring): Promise<void> {
    const outcome = this.#replace(key, value, 'SharedMap.set', readWait(options, 'SharedMap.set', SET, this.set));
    if (typeof outcome !== 'boolean') await outcome;
  }

  /** Stores a copy of `value`, and blocks the thread while the key is locked. Throws a `RangeError` if the map is full. */
  setSync(key: MapKey, value: V | undefined, options?: Blocking<SyncWaitOptions & Expiring>): void {
    this.#replaceBlocking(
      key,
      value,
      'SharedMap.setSync',
      readWait(options, 'SharedMap.setSync', SYNC_SET, this.setSync),
    );
  }

  /** Stores a copy of `value` unless the key is locked, and returns whether it did. Throws a `RangeError` if the map is full. */
  trySet(key: MapKey, value: V | undefined, options?: Expiring): boolean {
    // As a callback, it may be given anything there.
    const { ttl } = readWait(
      typeof options === 'object' && options !== null ? options : undefined,
      'SharedMap.trySet',
      TRY_SET,
    );
    return this.#tryReplace(key, value, ttl) !== undefined;
  }

  /** Deletes the key once nobody has it locked, and resolves to whether it had a value. A load under way will not be stored. */
  async delete(key: MapKey, options?: WaitOptions): Promise<boolean> {
    return await this.#replace(
      key,
      undefined,
      'SharedMap.delete',
      readWait(options, 'SharedMap.delete', WAIT, this.delete),
    );
  }

  /** Deletes the key, and returns whether it had a value. It blocks the thread while the key is locked. */
  deleteSync(key: MapKey, options?: Blocking<SyncWaitOptions>): boolean {
    return this.#replaceBlocking(
      key,
      undefined,
      'SharedMap.deleteSync',
      readWait(options, 'SharedMap.deleteSync', SYNC_WAIT, this.deleteSync),
    );
  }

  /** Deletes the key, and returns whether it had a value. If the key is locked, it deletes nothing and returns `undefined`. */
  tryDelete(key: MapKey): boolean | undefined;
  tryDelete(key: MapKey, options?: unknown): boolean | undefined {
    warnOfOptions(options, 'SharedMap.tryDelete');
    return this.#tryReplace(key, undefined, undefined);
  }

  #replace(key: MapKey, value: unknown, operation: string, wait: Wait): boolean | Promise<boolean> {
    checkKey(key);
    const store = this.#store;
    const payload = store.toPayload(value);
    const node = this.#takeInTurn(key);
    if (node !== 0) return store.replace(node, payload, wait.ttl);
    const kept = ownCopy(payload);
    return this.#takeLater(key, (taken) => store.replace(taken, kept, wait.ttl), operation, wait);
  }

  #replaceBlocking(key: MapKey, value: unknown, operation: string, wait: Wait): boolean {
    checkKey(key);
    const payload = this.#store.toPayload(value);
    return this.#store.replace(this.#takeBlocking(key, operation, wait), payload, wait.ttl);
  }

  #tryReplace(key: MapKey, value: unknown, ttl: number | undefined): boolean | undefined {
    checkKey(key);
    const payload = this.#store.toPayload(value);
    const node = this.#store.take(key);
    return node === 0 ? undefined : this.#store.replace(node, payload, ttl);
  }

  #takeInTurn(key: MapKey): number {
    return thisThread.queues.size > 0 && hasLocalWaiters(new KeyTarget(this.#store, key)) ? 0 : this.#store.take(key);
  }

  #takeLater<T>(
    key: MapKey,
    use: (node: number) => T,
    operation: string,
    { timeout, signal, entry }: Wait,
  ): Promise<T> {
    const store = this.#store;
    return waitQueued(new KeyTarget(store, key), keyWaiter(store, key, use), operation, timeout, signal, entry);
  }

  #takeBlocking(key: MapKey, operation: string, wait: Wait): number {
    return this.#store.take(key) || this.#takeSlowly(key, operation, wait);
  }

  #takeSlowly(key: MapKey, operation: string, { timeout, signal, entry }: Wait): number {
    const store = this.#store;
    const node = timeout > 0 ? this.#retries.run(PAUSES, 0, () => store.take(key)) : 0;
    if (node !== 0) return node;
    return waitBlocking(
      new KeyTarget(store, key),
      keyWaiter(store, key, (taken) => taken),
      operation,
      timeout,
      signal,
      entry,
    );
  }
}

/**
 * A map in shared memory with a lock for each key: a cache, counters or keyed locks for all threads.
 *
 * ```ts
 * const hits = new SharedMap<number>({ capacity: 10_000 });
 * await hits.withLock('/home', (entry) => { entry.value = (entry.value ?? 0) + 1; });
 * ```
 *
 * Keys are strings or numbers, and values are copied as a `Channel` copies them. A write past `capacity` or `maxBytes`
 * is a `RangeError` and changes nothing, unless the map has `evict`. For a cache, see `evict`, `ttl` and `getOrLoad`.
 * If a thread dies, the keys that it had locked are free again, with their last stored values.
 */
export class SharedMap<V = unknown> extends SharedMapHandle<V> {
  constructor(options: SharedMapOptions) {
    super(plan(options));
  }
}

export function openSharedMap<V>(region: Region): SharedMap<V> {
  return handleOf(SharedMap<V>, SharedMapHandle<V>, region);
}
