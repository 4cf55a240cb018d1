import {
  allocate,
  compareExchange,
  load,
  notifyAll,
  store,
  wait,
  waitAsync,
} from '../../../sync/support/memory/atomics.js';
import { Backlog } from './backlog.js';
import { LANE_BYTES, Lanes } from './lanes.js';
import { OUTBOX_BYTES, Outbox } from './outbox.js';
import { SleepFlag } from './sleep-flag.js';
import { Standby } from './standby.js';

// What one worker shares with the host.

/** One of the states below. Both sides change it only by exchange, so each knows what the other was doing. */
const STATUS = 0;
/** 1 once the worker has loaded its module. STATUS cannot tell, since a job may be assigned before that. */
const IS_READY = 1;
/** The number of the latest welcome, until the worker accepts that one and sets -1. */
const WELCOME = 2;
/** How many shared objects, queues and transfers the host has sent. A worker claims no job while one is on its way. */
const SHARES_SENT = 3;
/** How many messages the worker has posted. Its end counts once they have all come. */
const MESSAGES_SENT = 4;
/** How much of the worker's console output the host has yet to write. */
const OUTPUT_PENDING = 5;
/** Likewise the reports, yielded values and calls of its jobs. */
const NOTICES_PENDING = 6;
/** The system's id for the worker's thread, or 0. It is plain, and published by accepting the welcome. */
const TASK = 7;
/** The three words of standby.ts. */
const STANDBY = 8;
/** The worker's `SleepFlag` for answers. */
const AWAITS_ANSWER = 16;
const OUTBOX_BYTE = 128;
const ANSWERS_BYTE = OUTBOX_BYTE + OUTBOX_BYTES;
const LANES_BYTE = ANSWERS_BYTE + OUTBOX_BYTES;

/** Loading its module. The worker ends this state. */
export const STARTING = 0;
/** Free, and sure to look at the queue before it sleeps. */
export const LOOKING = 1;
/** Free, and needs a notify to look again. */
export const ASLEEP = 2;
/** Set by the host, together with the id of a job that comes by message. The host can still take that back. */
const ASSIGNED = 3;
/** Set by the worker before it takes a job, and kept until it can take another. */
export const BUSY = 4;
/** Set by the host before it ends the worker, which from then on takes no job. */
export const DISMISSED = 5;
/** Set by a worker that is due to be replaced, and takes no further job. */
export const SPENT = 6;

export function assigned(job: number): number {
  return (job << 3) | ASSIGNED;
}

export class WorkerState {
  readonly buffer: SharedArrayBuffer;
  readonly outbox: Outbox;
  readonly lanes: Lanes;
  readonly output: Backlog;
  readonly notices: Backlog;
  /** The host wakes it after each answer, and after it has cancelled a job. */
  readonly awaitsAnswer: SleepFlag;
  readonly standby: Standby;
  readonly #words: Int32Array;
  #madeAnswers: Outbox | undefined;

  constructor(lanes: number, buffer: SharedArrayBuffer = allocate(LANES_BYTE + lanes * LANE_BYTES)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer, 0, OUTBOX_BYTE / 4);
    this.outbox = new Outbox(buffer, OUTBOX_BYTE);
    this.lanes = new Lanes(buffer, LANES_BYTE, lanes);
    this.output = new Backlog(this.#words, OUTPUT_PENDING);
    this.notices = new Backlog(this.#words, NOTICES_PENDING);
    this.awaitsAnswer = new SleepFlag(this.#words, AWAITS_ANSWER);
    this.standby = new Standby(this.#words, STANDBY);
  }

  /** The way back, from the host to the worker's running jobs. */
  get answers(): Outbox {
    this.#madeAnswers ??= new Outbox(this.buffer, ANSWERS_BYTE);
    return this.#madeAnswers;
  }

  get status(): number {
    return load(this.#words, STATUS);
  }

  change(from: number, to: number): boolean {
    return compareExchange(this.#words, STATUS, from, to) === from;
  }

  get isReady(): boolean {
    return load(this.#words, IS_READY) !== 0;
  }

  get sharesSent(): number {
    return load(this.#words, SHARES_SENT);
  }

  set sharesSent(count: number) {
    store(this.#words, SHARES_SENT, count);
  }

  get messagesSent(): number {
    return load(this.#words, MESSAGES_SENT);
  }

  set messagesSent(count: number) {
    store(this.#words, MESSAGES_SENT, count);
  }

  // The host's side.

  /** Makes the welcome `number` void, in favour of the next. Returns false if the worker has accepted it. */
  voidWelcome(number: number): boolean {
    return compareExchange(this.#words, WELCOME, number, number + 1) === number;
  }

  /** Undefined until the worker has accepted its welcome. */
  get task(): number | undefined {
    return load(this.#words, WELCOME) === -1 ? this.#words[TASK] : undefined;
  }

  /** Takes an assigned job back. Returns false if it has started. */
  unassign(job: number): boolean {
    // Not straight to LOOKING: a worker that still loads would be counted on for the queue while others sleep.
    if (!this.change(assigned(job), STARTING)) return false;
    // The worker sets the flag and then leaves STARTING, so one of us ends that state.
    if (this.isReady) this.wake(STARTING);
    return true;
  }

  /** Moves the worker from `from` to LOOKING, and has it look. */
  wake(from: number): boolean {
    if (compareExchange(this.#words, STATUS, from, LOOKING) !== from) return false;
    notifyAll(this.#words, STATUS);
    return true;
  }

  /** A job that is assigned must have been taken back, or it would seem to have started. */
  dismiss(): void {
    while (!this.change(this.status, DISMISSED));
  }

  // The worker's side.

  acceptWelcome(number: number, task = 0): boolean {
    this.#words[TASK] = task;
    return compareExchange(this.#words, WELCOME, number, -1) === number;
  }

  becomeReady(): void {
    store(this.#words, IS_READY, 1);
    this.change(STARTING, LOOKING);
  }

  /** Blocks for `ms`, if the worker is LOOKING. */
  nap(ms: number): void {
    wait(this.#words, STATUS, LOOKING, ms);
  }

  /** Resolves once the worker is woken. Returns undefined if it no longer has `status`. */
  sleep(status: number): Promise<unknown> | undefined {
    return waitAsync(this.#words, STATUS, status);
  }
}
