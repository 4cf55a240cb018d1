// While an inline job computes, its pool cannot start a worker. So it starts a thread beforehand, a standby, which
// loads nothing and only watches the job. It becomes a worker when it finds that this pays, or when the host does.
import { compareExchange, load, notifyAll, store, wait } from '../../../sync/support/memory/atomics.js';

/** One of the states below, or the stamp of when the last inline job began. Both sides change it only by exchange. */
const STATE = 0;
/** The ms that the host took to load the job module, and that this thread took to start. They are only estimates. */
const LOAD_TIME = 1;
const START_TIME = 2;

// The states are even, and a stamp is odd.
/** It is a worker, for good. So is a thread that was never a standby. */
const JOINED = 0;
/** No inline job is running. */
const WATCHING = 2;
/** The same, and the standby needs a notify to look again. */
const ASLEEP = 4;
/** The host is ending it, and it never becomes a worker. */
const DISMISSED = 6;

export class Standby {
  readonly #words: Int32Array;
  readonly #index: number;

  constructor(words: Int32Array, index: number) {
    this.#words = words;
    this.#index = index;
  }

  get hasJoined(): boolean {
    return load(this.#words, this.#index + STATE) === JOINED;
  }

  get loadTime(): number {
    return load(this.#words, this.#index + LOAD_TIME);
  }

  set loadTime(ms: number) {
    store(this.#words, this.#index + LOAD_TIME, ms);
  }

  /** 0 until the thread has started. */
  get startTime(): number {
    return load(this.#words, this.#index + START_TIME);
  }

  set startTime(ms: number) {
    store(this.#words, this.#index + START_TIME, ms);
  }

  /** Either side's call. */
  join(): void {
    this.#enter(JOINED);
  }

  // The host's side.

  /** Comes before the thread exists. */
  begin(): void {
    store(this.#words, this.#index + STATE, WATCHING);
  }

  /** `startedAt` is the stamp of the inline job that has just begun. Without it, none is running. */
  show(startedAt: number = WATCHING): void {
    this.#enter(startedAt);
  }

  /** Returns false if it has joined. */
  dismiss(): boolean {
    this.#enter(DISMISSED);
    return !this.hasJoined;
  }

  // The standby's side.

  /** Returns the stamp of the running job, or 0 if there is none. Returns undefined once it is no standby any more. */
  look(): number | undefined {
    const state = load(this.#words, this.#index + STATE);
    if (state === JOINED || state === DISMISSED) return undefined;
    return state & 1 ? state : 0;
  }

  /** Blocks for `ms`, or less if it is to join or end. */
  nap(ms: number): void {
    const state = load(this.#words, this.#index + STATE);
    if (state !== JOINED && state !== DISMISSED) wait(this.#words, this.#index + STATE, state, ms);
  }

  /** Blocks until the host's next change, unless a job is running. */
  sleep(): void {
    compareExchange(this.#words, this.#index + STATE, WATCHING, ASLEEP);
    wait(this.#words, this.#index + STATE, ASLEEP, Infinity);
  }

  #enter(state: number): void {
    const at = this.#index + STATE;
    for (let from = load(this.#words, at); from !== JOINED && from !== DISMISSED; from = load(this.#words, at)) {
      if (compareExchange(this.#words, at, from, state) !== from) continue;
      if (from === ASLEEP || state === JOINED || state === DISMISSED) notifyAll(this.#words, at);
      return;
    }
  }
}
