import { add, allocate, compareExchange, load, store } from './atomics.js';

/** How many live threads can use primitives at once. */
export const MAX_THREADS = 1280;
/** How deep workers that load the library can nest. */
export const MAX_NESTING = 29;

/** Thread ids fit in these bits, which leaves a lock word room for its flags. */
export const ID_MASK = 0x0fff_ffff;
/** The id of a thread that does not have a lock's table. It is shared, and never taken for dead. */
export const OUTSIDER = ID_MASK;
const MAX_ID = 268_000_000;

// Header.
/** Random and never 0: tells tables apart, since each clone of a SharedArrayBuffer is a new object. */
const UID = 0;
/** The last id handed out. Ids count up and wrap at MAX_ID; an id's slot is `id % MAX_THREADS`. */
const LAST_ID = 1;
/** Goes up after every burial, so that one load tells whether there is anything new to recover. */
const DEATHS = 2;
const HEADER = 16;

// A slot.
/** 0: free. Minus a thread's key: being filled in. Otherwise the live thread's id. Whoever buries it clears it. */
const ID = 0;
const KEY = 1;
/** How many (ancestor key, spawn number) pairs stand at LINEAGE. */
const DEPTH = 2;
/** Three words for the deadlock watch. */
export const WATCH_WORDS = 3;
const LINEAGE = 6;
const SLOT = LINEAGE + 2 * MAX_NESTING;

/** What the runtime knows of this thread. It lets another thread find our slot once we are gone. */
export interface Identity {
  /** The runtime's thread id plus 1, or NO_KEY. */
  key: number;
  /** For each ancestor that loaded the library: its key, then which of its spawns led to this thread. */
  lineage: readonly number[];
  /** Called when this thread takes a slot. */
  onJoin?: (table: ThreadTable, id: number) => void;
}

/** The key of a thread on a runtime that has no thread ids. */
export const NO_KEY = 0x7fff_ffff;

/** What a lock needs to know about threads. */
export interface Threads {
  /** This thread's id, or 0 before it joins and after it retires. */
  readonly id: number;
  /** This thread's id, for which it joins if it must. */
  me(): number;
  isDead(id: number): boolean;
  deaths(): number;
}

/** The table of live threads. A thread is alive exactly as long as its slot holds its id. */
export class ThreadTable implements Threads {
  readonly words: Int32Array;
  id = 0;
  readonly #identity: Identity;

  constructor(buffer: SharedArrayBuffer, identity: Identity) {
    this.words = new Int32Array(buffer);
    this.#identity = identity;
  }

  static allocate(uid: number): SharedArrayBuffer {
    const buffer = allocate((HEADER + MAX_THREADS * SLOT) * 4);
    new Int32Array(buffer)[UID] = uid;
    return buffer;
  }

  static uidOf(buffer: SharedArrayBuffer): number {
    return new Int32Array(buffer, 0, 1)[UID];
  }

  get buffer(): SharedArrayBuffer {
    return this.words.buffer as SharedArrayBuffer;
  }

  get uid(): number {
    return this.words[UID];
  }

  me(): number {
    return this.id || this.#join();
  }

  slotOf(id: number): number {
    return HEADER + (id % MAX_THREADS) * SLOT;
  }

  isDead(id: number): boolean {
    return id !== OUTSIDER && load(this.words, this.slotOf(id) + ID) !== id;
  }

  deaths(): number {
    return load(this.words, DEATHS);
  }

  /** The thread as a user knows it: by `threadId` where the runtime has one. */
  nameOf(id: number): string {
    const key = load(this.words, this.slotOf(id) + KEY);
    return key === NO_KEY ? `thread #${id}` : `thread ${key - 1}`;
  }

  /** Declares a thread dead. It must never run another step under that id. */
  bury(id: number): void {
    compareExchange(this.words, this.slotOf(id) + ID, id, 0);
    add(this.words, DEATHS, 1);
  }

  /** Buries this thread on its way out. Code that still runs afterwards joins again under a new id. */
  retire(): void {
    const { id } = this;
    this.id = 0;
    if (id !== 0) this.bury(id);
  }

  /**
   * Buries the thread with `key` and all that it started, which must all have stopped. `spawn`, if known, says which
   * of this thread's spawns it was, and finds its descendants even if it never loaded the library itself.
   */
  buryFamily(key: number, spawn?: number): void {
    const { words } = this;
    const used = Math.min(load(words, LAST_ID) + 1, MAX_THREADS);
    for (let slot = HEADER; slot < HEADER + used * SLOT; slot += SLOT) {
      const id = load(words, slot + ID);
      // The exchange fails if the slot went to a new thread while we read its lineage.
      if (id === -key || (id > 0 && this.#descends(slot, key, spawn))) compareExchange(words, slot + ID, id, 0);
    }
    // Also when we found nobody: the thread may have been killed halfway through burying itself.
    add(words, DEATHS, 1);
  }

  #descends(slot: number, key: number, spawn: number | undefined): boolean {
    const { words } = this;
    if (words[slot + KEY] === key) return true;
    for (let at = slot + LINEAGE, end = at + 2 * words[slot + DEPTH]; at < end; at += 2) {
      if (words[at] === key || (words[at] === this.#identity.key && words[at + 1] === spawn)) return true;
    }
    return false;
  }

  #join(): number {
    const { words } = this;
    const { key, lineage, onJoin } = this.#identity;
    if (lineage.length > 2 * MAX_NESTING) {
      throw new RangeError(`threadgate works in workers nested at most ${MAX_NESTING} deep`);
    }
    // Several laps, because threads that join together each skip the ids that the others draw.
    for (let tries = 0; tries < 8 * MAX_THREADS; tries++) {
      const id = this.#drawId();
      const slot = this.slotOf(id);
      if (compareExchange(words, slot + ID, 0, -key) !== 0) continue;
      words[slot + KEY] = key;
      words[slot + DEPTH] = lineage.length / 2;
      words.set(lineage, slot + LINEAGE);
      words[slot + WATCH_WORDS] = 0;
      store(words, slot + ID, id);
      this.id = id;
      onJoin?.(this, id);
      return id;
    }
    throw new RangeError(`at most ${MAX_THREADS} live threads can use threadgate's primitives at once`);
  }

  #drawId(): number {
    for (;;) {
      const last = load(this.words, LAST_ID);
      // Wrapping to above MAX_THREADS keeps LAST_ID a bound on the slots in use.
      const id = last < MAX_ID ? last + 1 : MAX_THREADS;
      if (compareExchange(this.words, LAST_ID, last, id) === last) return id;
    }
  }
}

/** Stands in for a table that this thread does not have: locks work, and nobody is taken for dead. */
export const outside: Threads = { id: OUTSIDER, me: () => OUTSIDER, isDead: () => false, deaths: () => 0 };
