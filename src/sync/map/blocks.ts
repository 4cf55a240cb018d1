import { add, compareExchange, store } from '../support/memory/atomics.js';
import { copyBytes, SMALL_BYTES, WordView } from '../support/memory/bytes.js';
import type { Region } from '../threads/region.js';
import { CURSOR, type MapLayout } from './layout.js';

// Values and long keys are chains of equal blocks, so that any free block serves and free space never splinters.
//
// A block is taken by one exchange that writes its chain's tag, and there is no list of free blocks to break. A chain is
// always its root word and the blocks that follow from it while they bear its tag. It grows and shrinks at its end, so
// whatever step a thread dies at, `free` still finds all of it.
// Links and bytes are plain. The store that clears a tag orders them before the block's next chain, and the node's LOCK
// and STATE order them for everybody else.

// The two words of a block. Block 0 is never used.
/** The chain that has it, or 0. */
const TAG = 0;
/** The next block, or one that was tried for that. It is 0 in a free block. */
const LINK = 1;

/** Threads look for free blocks in windows of so many, which keeps them off each other's cache lines. */
const WINDOW = 64;
/** The most freed blocks that a handle remembers, to take them again while they are in its cache. */
const MAX_FREED = 4096;

export class Blocks {
  readonly #words: Int32Array;
  readonly #blockWords: Int32Array;
  readonly #data: Uint8Array;
  readonly #dataWords: Int32Array;
  readonly #count: number;
  readonly #size: number;
  readonly #source = new WordView();
  readonly #target = new WordView();
  /** Only hints, which any thread may take first. */
  readonly #freed: number[] = [];
  readonly #chain: number[] = [];
  /** What is left of this handle's window. */
  #next = 0;
  #end = 0;

  constructor({ words, descriptor }: Region, { blocks, blockBytes, blockWordsAt, blocksAt }: MapLayout) {
    this.#words = words;
    this.#blockWords = words.subarray(blockWordsAt, blocksAt);
    this.#data = new Uint8Array(descriptor.buffer, blocksAt * 4, blocks * blockBytes);
    this.#dataWords = new Int32Array(descriptor.buffer, blocksAt * 4, (blocks * blockBytes) / 4);
    this.#count = blocks;
    this.#size = blockBytes;
  }

  /**
   * Makes a chain from the word `root` that holds `length` of `bytes`, which must start their buffer and be padded to 4.
   * Returns false, having taken nothing, if the blocks run out.
   */
  write(root: number, tag: number, bytes: Uint8Array, length: number): boolean {
    let links = this.#words;
    let link = root;
    for (let left = length; left > 0; ) {
      const block = this.#findFree();
      if (block === 0) {
        this.free(root, tag);
        return false;
      }
      // The link first, so that a death in between hides no block.
      links[link] = block;
      if (compareExchange(this.#blockWords, 2 * block + TAG, 0, tag) !== 0) continue;
      links = this.#blockWords;
      link = 2 * block + LINK;
      left -= this.#size;
    }
    this.#copy(this.#words[root], bytes, length, false);
    return true;
  }

  /** Copies a chain into `bytes`. If it is freed meanwhile they may be anything, which the caller must find out. */
  read(root: number, bytes: Uint8Array, length: number): void {
    this.#copy(this.#words[root], bytes, length, true);
  }

  /** Frees what there is of a chain. `root` may hold anything if there is none. */
  free(root: number, tag: number): void {
    const blockWords = this.#blockWords;
    const chain = this.#chain;
    let length = 0;
    for (let block = this.#words[root]; this.#exists(block) && blockWords[2 * block + TAG] === tag; ) {
      chain[length++] = block;
      block = blockWords[2 * block + LINK];
    }
    while (length > 0) {
      const block = chain[--length];
      blockWords[2 * block + LINK] = 0;
      store(blockWords, 2 * block + TAG, 0);
      if (this.#freed.length < MAX_FREED) this.#freed.push(block);
    }
    if (chain.length > MAX_FREED) chain.length = 0;
  }

  #exists(block: number): boolean {
    return block > 0 && block < this.#count;
  }

  /** A block that looks free, or 0. The reads may be stale, so a writer that gets 0 loads every LOCK and tries again. */
  #findFree(): number {
    const blockWords = this.#blockWords;
    while (this.#freed.length > 0) {
      const block = this.#freed.pop() as number;
      if (blockWords[2 * block + TAG] === 0) return block;
    }
    const windows = Math.ceil(this.#count / WINDOW);
    // Other threads take some of the windows, so a lap of those is followed by a look at every block.
    for (let tried = 0; ; tried++) {
      while (this.#next < this.#end) if (blockWords[2 * this.#next++ + TAG] === 0) return this.#next - 1;
      if (tried === 2 * windows) return 0;
      const start = WINDOW * (tried < windows ? (add(this.#words, CURSOR, 1) >>> 0) % windows : tried - windows);
      this.#next = Math.max(start, 1);
      this.#end = Math.min(start + WINDOW, this.#count);
    }
  }

  #copy(first: number, bytes: Uint8Array, length: number, isOut: boolean): void {
    const size = this.#size;
    for (let block = first, done = 0; done < length && this.#exists(block); ) {
      const start = block * size;
      // Blocks that lie in a row are copied together.
      let run = size;
      let next = 0;
      for (; done + run < length; run += size) {
        next = this.#blockWords[2 * block + LINK];
        if (next !== ++block) break;
      }
      run = Math.min(run, length - done);
      if (run <= SMALL_BYTES) this.#copyWords(start / 4, bytes, done >> 2, (run + 3) >> 2, isOut);
      else if (isOut) copyBytes(bytes, done, this.#data.subarray(start, start + run));
      else copyBytes(this.#data, start, bytes.subarray(done, done + run));
      done += run;
      block = next;
    }
  }

  #copyWords(sharedAt: number, bytes: Uint8Array, ownAt: number, count: number, isOut: boolean): void {
    const shared = this.#dataWords;
    const own = (isOut ? this.#target : this.#source).of(bytes);
    if (isOut) for (let word = 0; word < count; word++) own[ownAt + word] = shared[sharedAt + word];
    else for (let word = 0; word < count; word++) shared[sharedAt + word] = own[ownAt + word];
  }
}
