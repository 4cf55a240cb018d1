import { decodeCopy } from '../codec/index.js';
import { ClosedError, WorkerCrashedError } from '../support/errors/errors.js';
import { compareExchange, load, store } from '../support/memory/atomics.js';
import { copyBytes, padded } from '../support/memory/bytes.js';
import type { Region } from '../threads/region.js';
import type { Threads } from '../threads/thread-table.js';
import { encodeReason, roomForReason, summaryOf } from './reason.js';

/** 0 at first. The first to end the channel sets it, before it closes the ring: to one of the following, or to its own id. */
const OUTCOME = 0;
const IN_ORDER = -1;
const SENDER_DIED = -2;
/** Replaces the id once that thread has stored its reason. */
const FAILED = -3;
const LENGTH = 1;
const HEADER_BYTES = 8;

/** Why a channel has ended. Whether it has is in its ring. */
export class Ending {
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #threads: Threads;
  readonly #label: string;
  /** The reason itself, on the handle that gave it. */
  #own: { cause: unknown } | undefined;

  constructor({ descriptor, threads }: Region, byteOffset: number, maxBytes: number) {
    this.#words = new Int32Array(descriptor.buffer, byteOffset, HEADER_BYTES / 4);
    this.#bytes = new Uint8Array(
      descriptor.buffer,
      byteOffset + HEADER_BYTES,
      Ending.byteLength(maxBytes) - HEADER_BYTES,
    );
    this.#threads = threads;
    this.#label = descriptor.name === undefined ? 'the Channel' : `the Channel "${descriptor.name}"`;
  }

  static byteLength(maxBytes: number): number {
    return HEADER_BYTES + padded(roomForReason(maxBytes));
  }

  endInOrder(): void {
    compareExchange(this.#words, OUTCOME, 0, IN_ORDER);
  }

  endByDeath(): void {
    compareExchange(this.#words, OUTCOME, 0, SENDER_DIED);
  }

  endBy(reason: unknown, keepBuffers: boolean): void {
    const me = this.#threads.me();
    const bytes = encodeReason(reason, this.#bytes.length, keepBuffers);
    if (compareExchange(this.#words, OUTCOME, 0, me) !== 0) return;
    copyBytes(this.#bytes, 0, bytes);
    this.#words[LENGTH] = bytes.length;
    this.#own = { cause: reason };
    store(this.#words, OUTCOME, FAILED);
  }

  get isFailure(): boolean {
    const outcome = load(this.#words, OUTCOME);
    return outcome !== 0 && outcome !== IN_ORDER;
  }

  /** False while a live thread is storing its reason, which matters if another has closed the ring meanwhile. */
  get isKnown(): boolean {
    const outcome = load(this.#words, OUTCOME);
    return outcome <= 0 || this.#threads.isDead(outcome);
  }

  error(): ClosedError {
    if (!this.isFailure) return new ClosedError(`${this.#label} is closed`);
    const options = this.#own ?? { cause: this.#cause() };
    const text = summaryOf(options.cause);
    return new ClosedError(`${this.#label} is closed because it failed${text && `: ${text}`}`, options);
  }

  #cause(): unknown {
    const outcome = load(this.#words, OUTCOME);
    if (outcome === SENDER_DIED) return new WorkerCrashedError("a sender's thread died before it released its ticket");
    if (outcome !== FAILED) {
      return this.#threads.isKnownDead(outcome) ? new WorkerCrashedError('a thread died inside fail()') : undefined;
    }
    return decodeCopy(this.#bytes, this.#words[LENGTH]);
  }
}
