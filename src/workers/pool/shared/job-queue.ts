import type { Reader } from '../../../sync/codec/reader.js';
import { allocate, compareExchange, load, store } from '../../../sync/support/memory/atomics.js';
import { padded } from '../../../sync/support/memory/bytes.js';
import { FAILED_GROUPS_BYTES, FailedGroups } from './failed-groups.js';
import { FREE_WORKERS_BYTES, FreeWorkers } from './free-workers.js';
import type { JobHeader, Rank } from './job-header.js';
import { copy, type Memory, memoryOf } from './memory.js';
import { SleepFlag } from './sleep-flag.js';

// The jobs next in line, in shared memory. The host posts them, and whichever worker is free claims the first. A job
// belongs to no worker before it starts, so it is never stuck behind a slow one, and the host can still take it back.
// A shard that has pinned jobs gets a further queue, of which only the slots, the area and the held jobs' words are used.
// Each job has a slot, and its encoded arguments lie in a ring of bytes, the area.
// Both are plain. The store of TAIL publishes them, and a worker's claim orders its reads before the host, which loads
// the slot's state, uses the room again.

// Each on cache lines of its own.
/** The position of the next post. Positions count up and wrap. Written by the host. */
const TAIL = 0;
/** No job before this position is unclaimed. Anybody moves it past a slot that is claimed or withdrawn. */
const NEXT = 32;
/** The host's `SleepFlag`. */
const HOST_SLEEPS = 64;
/** 1 while the host has jobs that are not posted. */
const HOST_HAS_MORE = 96;
/** In a shard's queue, the id and the float64 priority of the first of those. The store above publishes them. */
const HELD_JOB = 97;
const HELD_PRIORITY = 98;
const FAILED_GROUPS = 128;
const FREE_WORKERS = FAILED_GROUPS + FAILED_GROUPS_BYTES / 4;
const FIRST_SLOT = FREE_WORKERS + FREE_WORKERS_BYTES / 4;

// A slot.
/** `position << 2 | POSTED`, then `worker << 2 | CLAIMED` or WITHDRAWN. The one exchange settles who has the job. */
const STATE = 0;
const JOB = 1;
/** `group << 1`, and 1 if the host must hear of the job's start. */
const GROUP_AND_FLAG = 2;
const OFFSET = 3;
const LENGTH = 4;
/** A float64, in the last two words. */
const PRIORITY = 6;
const SLOT_WORDS = 8;

const WITHDRAWN = 0;
const POSTED = 1;
const CLAIMED = 2;

export const SLOTS = 1024;
const AREA_BYTES = 0x20_0000;
/** The most bytes that a posted job may have. */
export const MAX_POSTED = (3 * AREA_BYTES) / 8;
const AREA_START = (FIRST_SLOT + SLOTS * SLOT_WORDS) * 4;

/** What `holderOf` returns for a job that no worker has. */
export const UNCLAIMED = -1;
export const TAKEN_BACK = -2;

function slotOf(position: number): number {
  return FIRST_SLOT + (position & (SLOTS - 1)) * SLOT_WORDS;
}

function posted(position: number): number {
  return (position << 2) | POSTED;
}

export class JobQueue {
  readonly buffer: SharedArrayBuffer;
  readonly area: Memory;
  readonly host: SleepFlag;
  readonly failedGroups: FailedGroups;
  readonly freeWorkers: FreeWorkers;
  readonly #words: Int32Array;
  readonly #floats: Float64Array;

  constructor(buffer: SharedArrayBuffer = allocate(AREA_START + AREA_BYTES)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer, 0, AREA_START / 4);
    this.#floats = new Float64Array(buffer, 0, AREA_START / 8);
    this.area = memoryOf(buffer, AREA_START, AREA_BYTES);
    this.host = new SleepFlag(this.#words, HOST_SLEEPS);
    this.failedGroups = new FailedGroups(buffer, FAILED_GROUPS * 4);
    this.freeWorkers = new FreeWorkers(buffer, FREE_WORKERS * 4);
  }

  get next(): number {
    return load(this.#words, NEXT);
  }

  get tail(): number {
    return load(this.#words, TAIL);
  }

  /** How many jobs wait. NEXT is read first, so one that is claimed meanwhile may count too. */
  get length(): number {
    const next = load(this.#words, NEXT);
    return (load(this.#words, TAIL) - next) | 0;
  }

  /** Where in the area the bytes of the job at `position` start. */
  offsetOf(position: number): number {
    return this.#words[slotOf(position) + OFFSET];
  }

  // The host's side.

  /** Where in the area `length` more bytes fit, or -1, while the jobs from `head` up to `tail` are in use. */
  findRoom(head: number, tail: number, length: number): number {
    if (head === tail) return 0;
    const last = slotOf(tail - 1);
    const start = this.offsetOf(head);
    const end = this.#words[last + OFFSET] + padded(this.#words[last + LENGTH]);
    if (end <= start) return end + length <= start ? end : -1;
    if (end + length <= AREA_BYTES) return end;
    return length <= start ? 0 : -1;
  }

  /** Posts a job whose bytes are at `offset` of the area. `position` must be the tail. */
  post(position: number, { id, tellsStart, groupId, length, priority }: JobHeader & Rank, offset: number): void {
    const words = this.#words;
    const slot = slotOf(position);
    words[slot + JOB] = id;
    words[slot + GROUP_AND_FLAG] = (groupId << 1) | (tellsStart ? 1 : 0);
    words[slot + OFFSET] = offset;
    words[slot + LENGTH] = length;
    this.#floats[(slot + PRIORITY) >> 1] = priority;
    // A worker only looks at a slot once TAIL is past it, so the store to TAIL publishes all of this.
    words[slot + STATE] = posted(position);
    store(words, TAIL, (position + 1) | 0);
  }

  /** Tells the worker of this shard which job the host holds for it first, if any. */
  showHeld(job: Rank | undefined): void {
    this.#words[HELD_JOB] = job?.id ?? 0;
    this.#floats[HELD_PRIORITY >> 1] = job?.priority ?? 0;
    this.hostHasMore = job !== undefined;
  }

  /** Counts only while `hostHasMore`. It may be torn, but the host wakes the worker after every change. */
  get heldRank(): Rank {
    return { id: this.#words[HELD_JOB], priority: this.#floats[HELD_PRIORITY >> 1] };
  }

  /** Returns false if a worker has claimed the job. */
  withdraw(position: number): boolean {
    return compareExchange(this.#words, slotOf(position) + STATE, posted(position), WITHDRAWN) === posted(position);
  }

  /** The number of the worker that claimed the job, UNCLAIMED or TAKEN_BACK. */
  holderOf(position: number): number {
    const state = load(this.#words, slotOf(position) + STATE);
    if (state === WITHDRAWN) return TAKEN_BACK;
    return (state & 3) === POSTED ? UNCLAIMED : state >> 2;
  }

  /** Moves NEXT up to `position`, before which nothing is unclaimed. */
  passAllBefore(position: number): void {
    const words = this.#words;
    for (let next = load(words, NEXT); ((position - next) | 0) > 0; next = load(words, NEXT)) {
      compareExchange(words, NEXT, next, position);
    }
  }

  // A worker's side.

  /** That of the first job. If it is claimed meanwhile, the answer may be anything. */
  get firstRank(): Rank {
    const slot = slotOf(this.next);
    return { priority: this.#floats[(slot + PRIORITY) >> 1], id: this.#words[slot + JOB] };
  }

  /** Copies the job at `position`, which only counts if `claim` then succeeds. That frees its part of the area. */
  read(position: number, into: JobHeader, input: Reader): void {
    const words = this.#words;
    const slot = slotOf(position);
    const groupAndFlag = words[slot + GROUP_AND_FLAG];
    into.id = words[slot + JOB];
    into.tellsStart = (groupAndFlag & 1) !== 0;
    into.groupId = groupAndFlag >> 1;
    into.length = words[slot + LENGTH];
    input.prepare(into.length);
    copy(this.area, words[slot + OFFSET], input, 0, into.length);
  }

  claim(position: number, worker: number): boolean {
    const expected = posted(position);
    const isOurs =
      compareExchange(this.#words, slotOf(position) + STATE, expected, (worker << 2) | CLAIMED) === expected;
    compareExchange(this.#words, NEXT, position, (position + 1) | 0);
    return isOurs;
  }

  get hostHasMore(): boolean {
    return load(this.#words, HOST_HAS_MORE) !== 0;
  }

  set hostHasMore(hasMore: boolean) {
    store(this.#words, HOST_HAS_MORE, hasMore ? 1 : 0);
  }
}
