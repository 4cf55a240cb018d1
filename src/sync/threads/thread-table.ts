import { add, allocate, compareExchange, load, store } from '../support/memory/atomics.js';
import { type Clock, type ClockReading, clockAt, readingAt } from '../support/time/clock-offset.js';
import { checkPeriod } from '../support/time/stamp.js';
import { MAX_THREADS, recordWords, recoverWaiters } from './waiter-records.js';

export { MAX_THREADS };
/** How deep workers that load the library can nest. */
export const MAX_NESTING = 29;

/** Thread ids fit in these bits, which leaves a lock word room for its flags. */
export const ID_MASK = 0x0fff_ffff;
/** The id of a foreign thread, which does not have a lock's table. It is shared, and never taken for dead. */
export const FOREIGN = ID_MASK;
const MAX_ID = 268_000_000;

// Header.
/**
 * Random and never 0: tells tables apart, since each clone of a SharedArrayBuffer is a new object. It is set before
 * another thread has the table.
 */
const UID = 0;
/** The last id handed out. Ids count up and wrap at MAX_ID; an id's slot is `id % MAX_THREADS`. */
const LAST_ID = 1;
/** Goes up after every death, so that one load tells whether there is anything new to recover. */
const DEATHS = 2;
/** The period in which the system was last asked about all threads. 0 until a thread with a task joins. */
const CHECKED_IN = 3;
/** 1 if some thread may have announced that it is leaving. */
const LEAVING = 4;
const HEADER = 16;

/** The fewest ms between two looks at a thread that is leaving. */
const LEAVING_INTERVAL = 0.25;

// A slot. Its thread fills it in plainly, and the store of its id publishes that to whoever loads the id.
/** 0: free. Minus a thread's key: being filled in. Otherwise the live thread's id. Whoever finds it dead clears it. */
const ID = 0;
const KEY = 1;
/** How many (ancestor key, spawn number) pairs stand at LINEAGE. */
const DEPTH = 2;
/** Three words for the deadlock detector. */
export const DEADLOCK_WORDS = 3;
/** The operating system's id for the thread, negative once it is leaving, or 0. */
const TASK = 6;
const LINEAGE = 8;
const SLOT = LINEAGE + 2 * MAX_NESTING;
/** Where the records of waiters begin. */
const RECORDS = HEADER + MAX_THREADS * SLOT;

/** The operating system's account of this process's threads, which it calls tasks. */
export interface Tasks {
  readonly own: number;
  /** The tasks that run. One that is missing here is only a suspect. */
  list(): Set<number>;
  /** True only if the task will never run again. */
  hasEnded(task: number): boolean;
}

/** What the runtime knows of this thread. It lets another thread find our slot once we are gone. */
export interface Identity {
  /** The runtime's thread id plus 1, or NO_KEY. */
  key: number;
  /** For each ancestor that loaded the library: its key, then which of its spawns led to this thread. */
  lineage: readonly number[];
  tasks?: Tasks | undefined;
  /** The process ends with this thread, so nobody needs to look after it. */
  isImmortal?: boolean;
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
  /** For a thread with no id: joins if there is room, and returns whether it has. */
  tryJoin(): boolean;
  isDead(id: number): boolean;
  /** The same, without asking the operating system. */
  isKnownDead(id: number): boolean;
  /** A count that changes with every death. It `asks` the operating system too, unless that is false. */
  deaths(asks?: boolean): number;
  /** The same by one plain read, which may miss a death until an atomic step or an 'exit' event has told of it. */
  readonly knownDeaths: number;
  /** The thread as a user knows it: by `threadId` where the runtime has one. -1 for a foreign one. */
  threadIdOf(id: number): number;
  /** By how many ms the clock of the table's primitives is ahead of this thread's. */
  readonly clockOffset: number;
  /** It travels with the table, so that the receiver can set its own offset. */
  readonly clock: ClockReading | undefined;
  /** See waiter-records.ts. */
  readonly records: Int32Array;
}

/** The table of live threads. A thread is alive exactly as long as its slot holds its id. */
export class ThreadTable implements Threads {
  readonly words: Int32Array;
  readonly records: Int32Array;
  readonly clockOffset: number;
  readonly now: Clock;
  readonly clock: ClockReading | undefined;
  id = 0;
  readonly #identity: Identity;
  /** When this thread last looked at those that are leaving. */
  #lookedAt = 0;

  constructor(buffer: SharedArrayBuffer, identity: Identity, clockOffset: number) {
    this.words = new Int32Array(buffer);
    this.records = this.words.subarray(RECORDS);
    this.clockOffset = clockOffset;
    this.now = clockAt(clockOffset);
    this.clock = readingAt(clockOffset);
    this.#identity = identity;
  }

  static allocate(uid: number): SharedArrayBuffer {
    const buffer = allocate((RECORDS + recordWords()) * 4);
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
    if (id !== this.id) this.#noticeDeaths();
    return this.isKnownDead(id);
  }

  isKnownDead(id: number): boolean {
    return id !== FOREIGN && load(this.words, HEADER + (id % MAX_THREADS) * SLOT + ID) !== id;
  }

  deaths(asks = true): number {
    if (asks) this.#noticeDeaths();
    return load(this.words, DEATHS);
  }

  get knownDeaths(): number {
    return this.words[DEATHS];
  }

  threadIdOf(id: number): number {
    if (id === FOREIGN) return -1;
    const key = load(this.words, this.slotOf(id) + KEY);
    return key === NO_KEY ? id : key - 1;
  }

  /** The same for a message, which marks a number that is not the runtime's. */
  nameOf(id: number): string {
    const key = load(this.words, this.slotOf(id) + KEY);
    return key === NO_KEY ? `thread #${id}` : `thread ${key - 1}`;
  }

  /** Declares a thread dead. It must never run another step under that id. */
  markDead(id: number): void {
    compareExchange(this.words, this.slotOf(id) + ID, id, 0);
    this.#announceDeaths();
  }

  /** Says that this thread is about to end, so that the others look for the proof more often. It frees nothing. */
  announceLeaving(): void {
    if (this.id === 0) return;
    const at = this.slotOf(this.id) + TASK;
    store(this.words, at, -Math.abs(this.words[at]));
    store(this.words, LEAVING, 1);
  }

  /** Marks this thread dead, as the last thing that it does. */
  retire(): void {
    const { id } = this;
    this.id = 0;
    if (id !== 0) this.markDead(id);
  }

  /**
   * Marks dead the thread with `key` and all that it started, which must all have stopped. `spawn`, if known, says which
   * of this thread's spawns it was, and finds its descendants even if it never loaded the library itself.
   */
  markFamilyDead(key: number, spawn?: number): void {
    this.#markDeadWhere(key, (slot) => this.#descends(slot, key, spawn));
  }

  /** Marks dead the thread with `key`, whose descendants may live on. */
  markAloneDead(key: number): void {
    this.#markDeadWhere(key, (slot) => this.words[slot + KEY] === key);
  }

  /** Where the slots that have ever been used end. */
  get #end(): number {
    return HEADER + Math.min(load(this.words, LAST_ID) + 1, MAX_THREADS) * SLOT;
  }

  #markDeadWhere(key: number, hasStopped: (slot: number) => boolean): void {
    const { words } = this;
    for (let slot = HEADER, end = this.#end; slot < end; slot += SLOT) {
      const id = load(words, slot + ID);
      // The exchange fails if the slot went to a new thread while we read its lineage.
      if (id === -key || (id > 0 && hasStopped(slot))) compareExchange(words, slot + ID, id, 0);
    }
    // Also when we found nobody: the thread may have been killed halfway through its own report.
    this.#announceDeaths();
  }

  #announceDeaths(): void {
    add(this.words, DEATHS, 1);
    recoverWaiters(this.records, (id) => this.isKnownDead(id), this.now);
  }

  /** Asks the operating system who has ended, unless some thread has done so in this period. */
  #noticeDeaths(): void {
    const { words } = this;
    const { tasks } = this.#identity;
    // Plain reads, since a stale one only moves a check. The step that showed us a thread's id has shown CHECKED_IN set.
    const last = words[CHECKED_IN];
    if (last === 0 || tasks === undefined) return;
    const period = checkPeriod(this.now());
    if (period !== last) {
      if (compareExchange(words, CHECKED_IN, last, period) === last) this.#checkTasks(tasks, true);
    } else if (words[LEAVING] !== 0 && Math.abs(this.now() - this.#lookedAt) >= LEAVING_INTERVAL) {
      this.#checkTasks(tasks, false);
      this.#lookedAt = this.now();
    }
  }

  /** Marks dead the threads whose tasks have ended: among those that are leaving, or among all. */
  #checkTasks(tasks: Tasks, ofAll: boolean): void {
    const { words } = this;
    let listed: Set<number> | undefined;
    let isAnyLeaving = false;
    let hasFound = false;
    // Cleared first, so that a thread which announces itself during the walk is not forgotten.
    store(words, LEAVING, 0);
    for (let slot = HEADER, end = this.#end; slot < end; slot += SLOT) {
      const id = load(words, slot + ID);
      const task = id > 0 && id !== this.id ? load(words, slot + TASK) : 0;
      if (task < 0 && !isAnyLeaving) {
        isAnyLeaving = true;
        store(words, LEAVING, 1);
      }
      if (task === 0 || (task > 0 && !ofAll)) continue;
      if (task > 0) listed ??= tasks.list();
      if (listed?.has(task) || !tasks.hasEnded(Math.abs(task))) continue;
      // If we are killed before we have announced this, the announcement of our own death does. For that we need a slot.
      if (this.id === 0) this.tryJoin();
      compareExchange(words, slot + ID, id, 0);
      hasFound = true;
    }
    if (hasFound) this.#announceDeaths();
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
    const { lineage, tasks } = this.#identity;
    if (lineage.length > 2 * MAX_NESTING) {
      throw new RangeError(`threadgate works in workers nested at most ${MAX_NESTING} deep`);
    }
    if (this.tryJoin()) return this.id;
    if (tasks !== undefined) this.#checkTasks(tasks, true);
    if (this.id !== 0 || this.tryJoin()) return this.id;
    throw new RangeError(`at most ${MAX_THREADS} live threads can use threadgate's primitives at once`);
  }

  tryJoin(): boolean {
    const { words } = this;
    const { key, lineage, tasks, isImmortal, onJoin } = this.#identity;
    if (lineage.length > 2 * MAX_NESTING) return false;
    const task = tasks === undefined || isImmortal ? 0 : tasks.own;
    if (task !== 0) compareExchange(words, CHECKED_IN, 0, 1);
    // Several laps, because threads that join together each skip the ids that the others draw.
    for (let tries = 0; tries < 8 * MAX_THREADS; tries++) {
      const id = this.#drawId();
      const slot = this.slotOf(id);
      if (compareExchange(words, slot + ID, 0, -key) !== 0) continue;
      words[slot + KEY] = key;
      words[slot + DEPTH] = lineage.length / 2;
      words.set(lineage, slot + LINEAGE);
      words[slot + DEADLOCK_WORDS] = 0;
      words[slot + TASK] = task;
      store(words, slot + ID, id);
      this.id = id;
      onJoin?.(this, id);
      return true;
    }
    return false;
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
export const noTable: Threads = {
  id: FOREIGN,
  me: () => FOREIGN,
  tryJoin: () => false,
  isDead: () => false,
  isKnownDead: () => false,
  deaths: () => 0,
  knownDeaths: 0,
  clockOffset: 0,
  clock: undefined,
  threadIdOf: () => -1,
  records: /* @__PURE__ */ new Int32Array(0),
};
