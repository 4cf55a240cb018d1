import {
  allocate,
  compareExchange,
  compareExchange64,
  load,
  load64,
  notifyAll,
  store,
} from '../../sync/core/atomics.js';
import { JOB_ID_MASK } from './seat.js';

// The jobs next in line, in shared memory. The pool posts them, and whichever worker is free claims the first. A job
// belongs to no worker before it starts, so it is never stuck behind a slow one, and the pool can still take it back.

// Each on cache lines of its own.
/** The position of the next post. Positions count up and wrap. Written by the pool. */
const TAIL = 0;
/** No job before this position is unclaimed. Anybody moves it past a slot that is no longer on offer. */
const NEXT = 32;
/** 1 while the pool wants a notify. The pool sets it; a worker clears it and owes the notify. */
export const BELL = 64;
/** 1 while the pool has jobs that are not on the board. */
const BACKLOG = 96;
/** 64-bit words, each `group << 32 | job`: the first job of a `map` or `stream` to fail. A newer group may overwrite one. */
const FAILURES = 128;
const FAILURE_COUNT = 64;
const FIRST_SLOT = 256;

// A slot.
/** `position << 2 | OFFERED`, then `worker << 2 | CLAIMED` or WITHDRAWN. The one exchange settles who has the job. */
const STATE = 0;
const JOB = 1;
/** 1 if the job has a timeout, so that the pool must hear of its start. */
const TIMED = 2;
/** Bytes of payload. */
const LENGTH = 3;
const GROUP = 4;
const PAYLOAD = 5;
/** Not a power of two, so that the slots' first lines do not all compete for one set of the cache. */
const SLOT_WORDS = 528;

const WITHDRAWN = 0;
const OFFERED = 1;
const CLAIMED = 2;

export const BOARD_SLOTS = 256;
/** The largest encoded job that fits a slot. */
export const MAX_PAYLOAD = 2048;

/** What `holderOf` returns for a job that no worker has. */
export const ON_OFFER = -1;
export const TAKEN_BACK = -2;

function slotOf(position: number): number {
  return FIRST_SLOT + (position & (BOARD_SLOTS - 1)) * SLOT_WORDS;
}

function offered(position: number): number {
  return (position << 2) | OFFERED;
}

/** Whether `job` of `group` was accepted after the job in `failure`. Ids wrap. */
function isBehind(failure: bigint, group: number, job: number): boolean {
  if (failure === 0n || Number(failure >> 32n) !== group) return false;
  const distance = (job - Number(failure & 0xffff_ffffn)) & JOB_ID_MASK;
  return distance !== 0 && distance < JOB_ID_MASK / 2;
}

/** A job as the board carries it. */
export interface Posting {
  id: number;
  timed: boolean;
  /** Its `map` or `stream`, or 0. */
  groupId: number;
  /** The encoded `[name, args]`: `length` bytes of `words`, from word `offset`. */
  words: Int32Array;
  offset: number;
  length: number;
}

export class Board {
  readonly words: Int32Array;
  readonly #failures: BigInt64Array;

  constructor(buffer: SharedArrayBuffer = allocate((FIRST_SLOT + BOARD_SLOTS * SLOT_WORDS) * 4)) {
    this.words = new Int32Array(buffer);
    this.#failures = new BigInt64Array(buffer, FAILURES * 4, FAILURE_COUNT);
  }

  get next(): number {
    return load(this.words, NEXT);
  }

  get tail(): number {
    return load(this.words, TAIL);
  }

  /** Moves NEXT past a position that is no longer on offer. */
  pass(position: number): void {
    compareExchange(this.words, NEXT, position, (position + 1) | 0);
  }

  /** Keeps the later jobs of a group from starting, sooner than the pool's thread could take them back. */
  noteFailure(group: number, job: number): void {
    const failure = (BigInt(group) << 32n) | BigInt(job);
    for (;;) {
      const known = load64(this.#failures, group % FAILURE_COUNT);
      if (isBehind(known, group, job)) return;
      if (compareExchange64(this.#failures, group % FAILURE_COUNT, known, failure) === known) return;
    }
  }

  followsFailure(group: number, job: number): boolean {
    return isBehind(load64(this.#failures, group % FAILURE_COUNT), group, job);
  }

  // The pool's side.

  /** Fills the slot of `position`, which must be the tail, and offers it. */
  post(position: number, { id, timed, groupId, words: source, offset, length }: Posting): void {
    const { words } = this;
    const slot = slotOf(position);
    words[slot + JOB] = id;
    words[slot + TIMED] = timed ? 1 : 0;
    words[slot + GROUP] = groupId;
    words[slot + LENGTH] = length;
    for (let word = 0; word << 2 < length; word++) words[slot + PAYLOAD + word] = source[offset + word];
    // A worker only looks at a slot once TAIL is past it, so the store to TAIL publishes all of this.
    words[slot + STATE] = offered(position);
    store(words, TAIL, (position + 1) | 0);
  }

  /** Returns false if a worker has claimed the job. */
  withdraw(position: number): boolean {
    return compareExchange(this.words, slotOf(position) + STATE, offered(position), WITHDRAWN) === offered(position);
  }

  /** The number of the worker that claimed the job, ON_OFFER or TAKEN_BACK. */
  holderOf(position: number): number {
    const state = load(this.words, slotOf(position) + STATE);
    if (state === WITHDRAWN) return TAKEN_BACK;
    return (state & 3) === OFFERED ? ON_OFFER : state >> 2;
  }

  setBacklog(hasBacklog: boolean): void {
    store(this.words, BACKLOG, hasBacklog ? 1 : 0);
  }

  armBell(): void {
    store(this.words, BELL, 1);
  }

  // A worker's side.

  /** Copies the job at `position` into `into`. What it copied only counts if `claim` then succeeds. */
  copy(position: number, into: Posting): void {
    const { words } = this;
    const slot = slotOf(position);
    into.id = words[slot + JOB];
    into.timed = words[slot + TIMED] !== 0;
    into.groupId = words[slot + GROUP];
    into.length = words[slot + LENGTH];
    const { words: target, length } = into;
    for (let word = 0; word << 2 < length; word++) target[word] = words[slot + PAYLOAD + word];
  }

  claim(position: number, worker: number): boolean {
    const expected = offered(position);
    const isOurs =
      compareExchange(this.words, slotOf(position) + STATE, expected, (worker << 2) | CLAIMED) === expected;
    this.pass(position);
    return isOurs;
  }

  /** Whether the board has run dry while the pool has more. */
  get needsRefill(): boolean {
    return load(this.words, BACKLOG) !== 0 && this.next === this.tail;
  }

  ringBell(): void {
    if (load(this.words, BELL) === 1 && compareExchange(this.words, BELL, 1, 0) === 1) notifyAll(this.words, BELL);
  }
}
