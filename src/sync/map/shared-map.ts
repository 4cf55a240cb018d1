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
import { checkKey, type MapKey } from './key.js';
import { HeldKey, type KeyGuard } from './key-guard.js';
import { KeyTarget, keyWaiter } from './key-wait.js';
import { layoutOf, type MapSettings } from './layout.js';
import { Store } from './store.js';
import { toPayload } from './values.js';

const MAX_CAPACITY = 10_000_000;
const MAX_BYTES = 0x4000_0000;
const DEFAULT_BYTES_PER_ENTRY = 256;
const DEFAULT_MIN_BYTES = 0x10_0000;

/** A blocking form tries again after each of these pauses before it sleeps, since a holder is often about to release. */
const PAUSES = [64, 128, 256];

/** Options of a {@link SharedMap}. */
export interface SharedMapOptions extends PrimitiveOptions {
  /** The most entries, from 1 to 10,000,000. */
  capacity: number;
  /** The most bytes of all keys and encoded values together, up to 1 GiB. Default: 256 an entry, and at least 1 MiB. */
  maxBytes?: number | undefined;
  /** With `true`, a write past either limit drops entries that were little used of late. Default: false. */
  evict?: boolean | undefined;
  /** Milliseconds after which an entry is absent. Default: never. */
  ttl?: number | undefined;
}

/** Options of a {@link SharedMap}'s `set`. */
interface Expiring {
  /** Milliseconds after which this entry is absent, or `Infinity`. Default: the map's. */
  ttl?: number | undefined;
}

function plan(given: SharedMapOptions): Region<MapSettings> {
  const options = readOptions(given, 'new SharedMap', ['capacity', 'maxBytes', 'evict', 'ttl', 'name', 'trace']);
  if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object with a capacity', options);
  const capacity = checkCount('capacity', options.capacity, 1, MAX_CAPACITY);
  const usual = Math.min(Math.max(capacity * DEFAULT_BYTES_PER_ENTRY, DEFAULT_MIN_BYTES), MAX_BYTES);
  const maxBytes = checkCount('maxBytes', options.maxBytes ?? usual, 1, MAX_BYTES);
  const evicts = checkFlag('evict', options.evict, false);
  const ttl = options.ttl === undefined ? Infinity : checkTtl(options.ttl);
  // Keys may come from strangers, who must not be able to guess the seed.
  const [low, high] = globalThis.crypto?.getRandomValues?.(new Int32Array(2)) ?? [randomWord(), randomWord()];
  const settings: MapSettings = { capacity, maxBytes, evicts, ttl, seed: [low, high] };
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

  /** A copy of the last value stored for `key`. It does not wait for the key's holder. */
  get(key: MapKey): V | undefined {
    checkKey(key);
    return this.#store.get(key, true) as V | undefined;
  }

  /** Whether `key` has a value. It does not wait for the key's holder. */
  has(key: MapKey): boolean {
    checkKey(key);
    return this.#store.has(key);
  }

  /** The keys, in no particular order and none twice. One that is added or deleted meanwhile may or may not come. */
  keys(): IterableIterator<MapKey> {
    return this.#store.keys();
  }

  /** As `keys()`, each with its value at the moment when the loop comes to it. */
  *entries(): IterableIterator<[MapKey, V]> {
    for (const key of this.#store.keys()) {
      const value = this.#store.get(key, false) as V | undefined;
      if (value !== undefined) yield [key, value];
    }
  }

  /** The values of `entries()`. */
  *values(): IterableIterator<V> {
    for (const [, value] of this.entries()) yield value;
  }

  /** As `entries()`. */
  [Symbol.iterator](): IterableIterator<[MapKey, V]> {
    return this.entries();
  }

  /** Deletes every key that is not locked, and waits for none. */
  clear(): void {
    this.#store.clear();
  }

  /** Waits for the lock of `key` without blocking the thread. The key need not have a value. */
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

  /** Blocks the thread until it has the key. Without a timeout, throws `DeadlockError` if that can never be. */
  lockSync(key: MapKey, options?: Blocking<SyncWaitOptions>): KeyGuard<V> {
    checkKey(key);
    const wait = readWait(options, 'SharedMap.lockSync', SYNC_WAIT, this.lockSync);
    return new HeldKey(this.#store, this.#takeBlocking(key, 'SharedMap.lockSync', wait));
  }

  /** Takes the key if that needs no waiting. */
  tryLock(key: MapKey): KeyGuard<V> | undefined;
  tryLock(key: MapKey, options?: unknown): KeyGuard<V> | undefined {
    warnOfOptions(options, 'SharedMap.tryLock');
    checkKey(key);
    const node = this.#store.take(key);
    return node === 0 ? undefined : new HeldKey(this.#store, node);
  }

  /** Runs `fn` with the key held, until its promise settles if it returns one. */
  async withLock<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R | PromiseLike<R>, options?: WaitOptions): Promise<R> {
    checkFunction('fn', fn);
    return await runHoldingAsync(this.lock(key, options && forward(options, 'SharedMap.withLock', this.withLock)), fn);
  }

  /** Blocks for the key, and holds it until `fn` returns. */
  withLockSync<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R, options?: Blocking<SyncWaitOptions>): R {
    checkFunction('fn', fn);
    const call = 'SharedMap.withLockSync';
    return runHolding(this.lockSync(key, options && forward(options, call, this.withLockSync)), fn, call);
  }

  /** Stores a copy of `value` as it is now, once nobody holds the key. `undefined` deletes the key. */
  async set(key: MapKey, value: V | undefined, options?: WaitOptions & Expiring): Promise<void> {
    const outcome = this.#replace(key, value, 'SharedMap.set', readWait(options, 'SharedMap.set', SET, this.set));
    if (typeof outcome !== 'boolean') await outcome;
  }

  /** As `set`, but blocks the thread. */
  setSync(key: MapKey, value: V | undefined, options?: Blocking<SyncWaitOptions & Expiring>): void {
    this.#replaceBlocking(
      key,
      value,
      'SharedMap.setSync',
      readWait(options, 'SharedMap.setSync', SYNC_SET, this.setSync),
    );
  }

  /** Stores `value` unless somebody holds the key, and returns whether it did. */
  trySet(key: MapKey, value: V | undefined, options?: Expiring): boolean {
    // As a callback, it may be given anything there.
    const { ttl } = readWait(
      typeof options === 'object' && options !== null ? options : undefined,
      'SharedMap.trySet',
      TRY_SET,
    );
    return this.#tryReplace(key, value, ttl) !== undefined;
  }

  /** Deletes `key` once nobody holds it, and resolves to whether it had a value. */
  async delete(key: MapKey, options?: WaitOptions): Promise<boolean> {
    return await this.#replace(
      key,
      undefined,
      'SharedMap.delete',
      readWait(options, 'SharedMap.delete', WAIT, this.delete),
    );
  }

  /** As `delete`, but blocks the thread. */
  deleteSync(key: MapKey, options?: Blocking<SyncWaitOptions>): boolean {
    return this.#replaceBlocking(
      key,
      undefined,
      'SharedMap.deleteSync',
      readWait(options, 'SharedMap.deleteSync', SYNC_WAIT, this.deleteSync),
    );
  }

  /** As `deleteSync`, but returns `undefined` and deletes nothing if somebody holds the key. */
  tryDelete(key: MapKey): boolean | undefined;
  tryDelete(key: MapKey, options?: unknown): boolean | undefined {
    warnOfOptions(options, 'SharedMap.tryDelete');
    return this.#tryReplace(key, undefined, undefined);
  }

  #replace(key: MapKey, value: unknown, operation: string, wait: Wait): boolean | Promise<boolean> {
    checkKey(key);
    const store = this.#store;
    const payload = toPayload(value, store.maxBytes);
    const node = this.#takeInTurn(key);
    if (node !== 0) return store.replace(node, payload, wait.ttl);
    const kept = ownCopy(payload);
    return this.#takeLater(key, (taken) => store.replace(taken, kept, wait.ttl), operation, wait);
  }

  #replaceBlocking(key: MapKey, value: unknown, operation: string, wait: Wait): boolean {
    checkKey(key);
    const payload = toPayload(value, this.#store.maxBytes);
    return this.#store.replace(this.#takeBlocking(key, operation, wait), payload, wait.ttl);
  }

  #tryReplace(key: MapKey, value: unknown, ttl: number | undefined): boolean | undefined {
    checkKey(key);
    const payload = toPayload(value, this.#store.maxBytes);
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
 * is a `RangeError` and changes nothing, unless the map has `evict`. If a thread dies, its keys are free and have their last stored values.
 */
export class SharedMap<V = unknown> extends SharedMapHandle<V> {
  constructor(options: SharedMapOptions) {
    super(plan(options));
  }
}

export function openSharedMap<V>(region: Region): SharedMap<V> {
  return handleOf(SharedMap<V>, SharedMapHandle<V>, region);
}
