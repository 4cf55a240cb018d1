import { compareExchange, compareExchange64, load, load64, store } from '../support/memory/atomics.js';
import type { Region } from '../threads/region.js';
import type { Threads } from '../threads/thread-table.js';
import type { Blocks } from './blocks.js';
import { bytesOfKey, type MapKey, PackedKey } from './key.js';
import { FIRST, FIRST_NODE, HASH, KEY, KEY_FORM, NEXT, NODE, SHORT_KEY_BYTES, UNLINKER, VERSION } from './layout.js';

// Which node a key has. Each bucket is a list, newest first. Nobody waits here: a node joins by one exchange of the
// bucket's head, and a walk is plain reads between a load of the head and an exchange that finds it unchanged. The load
// shows the walk every node that has joined. The exchange orders the walk before the next change of the head, and so
// before any node is used again. Atomic steps only order others of their own size, so all of them take the whole head.

/** Reused nodes can lead a walk in a circle, so it checks the version after every so many. */
const HOPS = 15;
/** A table this large does not fit a cache. In a smaller one, reading ahead would take lines from other threads. */
const UNCACHED_BUCKETS = 0x4_0000;

const pair: Int32Array = /* @__PURE__ */ new Int32Array(2);
const pairAsOne: BigInt64Array = /* @__PURE__ */ (() => new BigInt64Array(pair.buffer))();

function head(first: number, version: number): bigint {
  pair[FIRST] = first;
  pair[VERSION] = version;
  return pairAsOne[0];
}

export class Buckets {
  /** Never read. It keeps the compiler from dropping reads that only fill the cache. */
  prefetched = 0;
  /** What the last `find` loaded from the node that it found. */
  loaded = 0;
  readonly #words: Int32Array;
  readonly #heads: BigInt64Array;
  readonly #threads: Threads;
  readonly #blocks: Blocks;
  readonly #count: number;
  /** A key as it was read from a node. */
  readonly #stored = new PackedKey([0, 0]);
  // What the last walk began with.
  #bucket = 0;
  #head = 0n;
  #first = 0;
  #version = 0;

  constructor({ words, descriptor, threads }: Region, count: number, blocks: Blocks) {
    this.#words = words;
    this.#heads = new BigInt64Array(descriptor.buffer, 0, (FIRST_NODE + count * NODE) / 2);
    this.#threads = threads;
    this.#blocks = blocks;
    this.#count = count;
  }

  bucketOf(hash: number): number {
    return FIRST_NODE + ((hash >>> 1) % this.#count) * NODE;
  }

  /**
   * The newest node with `key`, or 0. That counts if `isUnchanged`. The key is compared after the node's word `field` is
   * loaded, so a node also counts if that word changes before any new key, and an exchange finds it still as `loaded`.
   */
  find(key: PackedKey, field: number): number {
    const words = this.#words;
    const { hash, form } = key;
    const bucket = this.bucketOf(hash);
    if (this.#count >= UNCACHED_BUCKETS) {
      // The node is most often in these cache lines, and asking for all at once saves a trip to memory.
      this.prefetched =
        words[bucket + 16] | words[bucket + 32] | words[bucket + 48] | words[bucket + 64] | words[bucket + 80];
    }
    let node = this.#begin(bucket);
    for (let hops = 1; node !== 0; hops++) {
      if (words[node + HASH] === hash) {
        this.loaded = load(words, node + field);
        if (words[node + KEY_FORM] === form && this.#hasKey(node, key)) return node;
      }
      if (hops % HOPS === 0 && !this.isUnchanged()) return 0;
      node = words[node + NEXT];
    }
    return 0;
  }

  /** As `find`, but cheaper, and only good for a node that counts by its `field`. 0 proves nothing. */
  guess(key: PackedKey, field: number): number {
    const words = this.#words;
    let node = words[this.bucketOf(key.hash) + FIRST];
    // This read is of half a head, and so may be torn.
    if ((node - FIRST_NODE) % NODE !== 0) return 0;
    for (let hops = 1; node > 0 && hops < HOPS; hops++, node = words[node + NEXT]) {
      if (words[node + HASH] !== key.hash) continue;
      this.loaded = load(words, node + field);
      return words[node + KEY_FORM] === key.form && this.#hasKey(node, key) ? node : 0;
    }
    return 0;
  }

  /** Whether the bucket is still as the last walk began with it. An empty one has led to no plain read. */
  isUnchanged(): boolean {
    return this.#first === 0 || this.#swing(this.#head);
  }

  /** Gives a node that is in no bucket its key. Returns false if there are no blocks for a long one. */
  setKey(node: number, key: PackedKey): boolean {
    const words = this.#words;
    const { wordCount } = key;
    words[node + HASH] = key.hash;
    words[node + KEY_FORM] = key.form;
    if (wordCount * 4 > SHORT_KEY_BYTES) return this.#blocks.write(node + KEY, node + KEY, key.bytes, wordCount * 4);
    for (let word = 0; word < wordCount; word++) words[node + KEY + word] = key.words[word];
    return true;
  }

  freeKey(node: number): void {
    if (bytesOfKey(this.#words[node + KEY_FORM]) > SHORT_KEY_BYTES) this.#blocks.free(node + KEY, node + KEY);
  }

  /** Adds `node` to the bucket of the last `find`, unless that has changed. */
  link(node: number): boolean {
    this.#words[node + NEXT] = this.#first;
    return this.#swing(head(node, this.#version + 1));
  }

  /**
   * Makes sure that `node` is in no bucket and that no walk trusts it any more. Returns false if another thread is at
   * the same task in that bucket.
   */
  unlink(node: number): boolean {
    const words = this.#words;
    const bucket = this.bucketOf(words[node + HASH]);
    const me = this.#threads.me();
    const other = compareExchange(words, bucket + UNLINKER, 0, me);
    if (
      other !== 0 &&
      !(this.#threads.isKnownDead(other) && compareExchange(words, bucket + UNLINKER, other, me) === other)
    ) {
      return false;
    }
    // Only the unlinker changes a link, so the steps on UNLINKER and the head order this walk.
    for (let isOut = false; !isOut; ) {
      const old = load64(this.#heads, bucket >> 1);
      pairAsOne[0] = old;
      const [first, version] = [pair[FIRST], pair[VERSION]];
      let before = first === node ? 0 : first;
      while (before !== 0 && words[before + NEXT] !== node) before = words[before + NEXT];
      if (before !== 0) words[before + NEXT] = words[node + NEXT];
      const next = head(first === node ? words[node + NEXT] : first, version + 1);
      isOut = compareExchange64(this.#heads, bucket >> 1, old, next) === old;
    }
    store(words, bucket + UNLINKER, 0);
    return true;
  }

  /** Gives what `read` makes of each node, unless that is undefined. Each bucket is as it was at one moment. */
  *walk<T>(read: (node: number) => T | undefined): Generator<T, undefined> {
    const words = this.#words;
    const end = FIRST_NODE + this.#count * NODE;
    for (let bucket = FIRST_NODE; bucket < end; bucket += NODE) {
      // This plain read can only miss a key that was added with nothing to order it before the walk.
      if (words[bucket + FIRST] !== 0) for (const item of this.collect(bucket, read)) yield item;
    }
  }

  /** For a `walk`. It is nonsense if the node is being reused. */
  keyOf(node: number): MapKey {
    return this.#readKey(node, this.#words[node + KEY_FORM]).unpack();
  }

  /** What `walk` gives for one bucket. */
  collect<T>(bucket: number, read: (node: number) => T | undefined): T[] {
    for (;;) {
      const items: T[] = [];
      let node = this.#begin(bucket);
      for (let hops = 1; node !== 0 && (hops % HOPS !== 0 || this.isUnchanged()); hops++) {
        const item = read(node);
        if (item !== undefined) items.push(item);
        node = this.#words[node + NEXT];
      }
      if (this.isUnchanged()) return items;
    }
  }

  #begin(bucket: number): number {
    this.#bucket = bucket;
    pairAsOne[0] = this.#head = load64(this.#heads, bucket >> 1);
    this.#version = pair[VERSION];
    this.#first = pair[FIRST];
    return this.#first;
  }

  #swing(next: bigint): boolean {
    return compareExchange64(this.#heads, this.#bucket >> 1, this.#head, next) === this.#head;
  }

  #hasKey(node: number, key: PackedKey): boolean {
    const { wordCount, words: wanted } = key;
    const isShort = wordCount * 4 <= SHORT_KEY_BYTES;
    const words = isShort ? this.#words : this.#readKey(node, key.form).words;
    const start = isShort ? node + KEY : 0;
    for (let word = 0; word < wordCount; word++) if (words[start + word] !== wanted[word]) return false;
    return true;
  }

  #readKey(node: number, form: number): PackedKey {
    const stored = this.#stored;
    stored.prepare(form);
    const { wordCount } = stored;
    if (wordCount * 4 > SHORT_KEY_BYTES) this.#blocks.read(node + KEY, stored.bytes, wordCount * 4);
    else for (let word = 0; word < wordCount; word++) stored.words[word] = this.#words[node + KEY + word];
    return stored;
  }
}
