import { allocate, compareExchange, load, notifyAll, store, wait, waitAsync } from '../../sync/core/atomics.js';
import { MessageRing, type RingSize } from '../../sync/core/message-ring.js';

// What one worker shares with its pool: a status word, and an outbox that makes each result safe from a kill the
// moment that it exists.

/** `job << 3 | state`. Both sides change it only by exchange, so each knows what the other was doing. */
const STATUS = 0;
/** 1 while the worker has console output that the pool's thread has not taken yet. */
const HAS_OUTPUT = 1;
/** 1 once the worker has loaded its module. STATUS cannot tell, since a job may be assigned before that. */
const IS_READY = 2;
const STARTED_AT_BYTE = 16;
const OUTBOX_BYTE = 128;

/** Loading its module. The worker ends this state. */
export const STARTING = 0;
/** Free, and sure to look at the board before it sleeps. */
export const LOOKING = 1;
/** Free, and needs a notify to look again. */
export const ASLEEP = 2;
/** Set by the pool, with a job that comes by message. The pool can still take it back. */
export const ASSIGNED = 3;
/** Set by the worker before it claims a job, and kept until the result is out. */
export const RUNNING = 4;
/** Set by the pool before it ends the worker, which from then on starts nothing: a kill costs no second job. */
export const DISMISSED = 5;

/** Job ids wrap at this mask. */
export const JOB_ID_MASK = 0x07ff_ffff;
/** Larger results go by message. */
export const MAX_RESULT = 16_384;
const OUTBOX: RingSize = { capacity: 1023, ringBytes: 0x4_0000 };

export function withJob(state: number, id: number): number {
  return (id << 3) | state;
}

export class Seat {
  readonly words: Int32Array;
  readonly outbox: MessageRing;
  readonly #startedAt: Float64Array;

  constructor(buffer: SharedArrayBuffer = allocate(OUTBOX_BYTE + MessageRing.byteLength(OUTBOX))) {
    this.words = new Int32Array(buffer, 0, 3);
    this.outbox = new MessageRing(buffer, OUTBOX_BYTE, OUTBOX);
    this.#startedAt = new Float64Array(buffer, STARTED_AT_BYTE, 1);
  }

  get status(): number {
    return load(this.words, STATUS);
  }

  change(from: number, to: number): boolean {
    return compareExchange(this.words, STATUS, from, to) === from;
  }

  /** When the running job began, by `sharedNow`. The worker writes it before it sets RUNNING. */
  get startedAt(): number {
    return this.#startedAt[0];
  }

  set startedAt(time: number) {
    this.#startedAt[0] = time;
  }

  get hasOutput(): boolean {
    return load(this.words, HAS_OUTPUT) !== 0;
  }

  set hasOutput(value: boolean) {
    store(this.words, HAS_OUTPUT, value ? 1 : 0);
  }

  get isReady(): boolean {
    return load(this.words, IS_READY) !== 0;
  }

  /** The worker's call, once it can take jobs. */
  becomeReady(): void {
    store(this.words, IS_READY, 1);
    this.change(STARTING, LOOKING);
  }

  /** Takes an assigned job back. Returns false if it has started. */
  unassign(id: number): boolean {
    // Not straight to LOOKING: a worker that still loads would be counted on for the board while others sleep.
    if (!this.change(withJob(ASSIGNED, id), STARTING)) return false;
    // The worker sets the flag and then leaves STARTING, so one of us ends that state.
    if (this.isReady) this.rouse(STARTING);
    return true;
  }

  /** Moves the worker from `from` to LOOKING, and has it look. */
  rouse(from: number): boolean {
    if (!this.change(from, LOOKING)) return false;
    notifyAll(this.words, STATUS);
    return true;
  }

  /** Blocks for `ms`, if the worker is LOOKING. */
  nap(ms: number): void {
    wait(this.words, STATUS, LOOKING, ms);
  }

  /** Resolves once the worker is roused. Returns undefined if it is no longer ASLEEP. */
  sleep(): Promise<unknown> | undefined {
    return waitAsync(this.words, STATUS, ASLEEP);
  }
}
