import { wrongType } from '../../sync/support/arguments/checks.js';
import { isError } from '../../sync/support/arguments/realms.js';
import { Interrupts } from '../../sync/support/cancelling/interrupts.js';
import { nextTurn } from '../../sync/support/node/timers.js';
import { after, now } from '../../sync/support/time/clock.js';
import { createLimiter } from '../limiter/create.js';
import { RedisUnavailableError } from './errors.js';

/** The wait for an answer goes in steps of this share of it. A thread that is too busy to read it delays only one. */
const STEP_SHARE = 0.1;
/** A coarse timer, as on Windows, is late by less than this (ms). A longer delay means a busy thread, and does not count. */
const BUSY_AFTER = 20;

export function checkKey(key: unknown): void {
  if (typeof key !== 'string' || key === '') throw wrongType('key', 'a string that is not empty', key);
}

/** Settles as `command` does, or with `undefined` if it hangs for `patience` ms, as in a client's offline queue. */
export function answerOf<T>(command: Promise<T>, patience: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    let cancel: () => void;
    const wait = (left: number): void => {
      const step = Math.min(patience * STEP_SHARE, left);
      const due = now() + step;
      cancel = after(step, () => {
        const late = now() - due;
        const spent = step + (late < BUSY_AFTER ? late : 0);
        if (spent < left) wait(left - spent);
        else resolve(undefined);
      });
    };
    wait(patience);
    command.finally(() => cancel()).then(resolve, reject);
  });
}

/** Throws the reason of `signal` as soon as it aborts. */
export async function sleep(delay: number, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  await new Promise<void>((resolve) => {
    const wake = (): void => {
      cancel();
      interrupts.end();
      resolve();
    };
    const cancel = after(delay, wake);
    const interrupts = new Interrupts(wake).follow(signal);
  });
  signal.throwIfAborted();
}

/** The error with which node-redis 5 ends a command at its timeout has no message, and only its class says what it is. */
function describe(error: unknown): string {
  return isError(error) ? error.message || error.constructor.name : String(error);
}

/** How the requests for one key reach Redis: one at a time, and failing fast in an outage. */
export class Link {
  readonly #subject: string;
  readonly #patience: number;
  /** Keeps requests in order, and the load on Redis the same however many wait. */
  readonly #line = createLimiter(1);
  /** Until then requests fail unsent. Otherwise a long queue would sit out the same outage once for each task. */
  #silentUntil = 0;

  /** `subject` is what is asked for, and `patience` how many ms Redis may take to answer. */
  constructor(subject: string, patience: number) {
    this.#subject = subject;
    this.#patience = patience;
  }

  /**
   * Runs `request` in its turn. At `timeout` or `signal`, the caller is rejected at once and the request's own signal
   * aborts, while a command that is on its way runs to its end. With a timeout of 0 it has no turn to wait for.
   */
  async inTurn<T>(
    request: (ended: AbortSignal) => Promise<T>,
    timeout: number,
    timedOut: unknown,
    signal: AbortSignal | undefined,
  ): Promise<T> {
    const ended = new AbortController();
    const abort = (reason: unknown): void => ended.abort(reason);
    const interrupts = new Interrupts(abort).after(timeout || Infinity, () => abort(timedOut)).follow(signal);
    try {
      const line = timeout === 0 ? createLimiter(1) : this.#line;
      return await line.run(() => request(ended.signal), { signal: ended.signal });
    } finally {
      interrupts.end();
    }
  }

  /** Gives the answer to what `send` sends. If there is none, the command may have run or may yet, and `undo` is called. */
  async ask<T>(send: () => Promise<T>, undo?: (isLate: boolean) => void): Promise<T> {
    const silence = `no answer within ${this.#patience} ms`;
    if (now() < this.#silentUntil) throw await this.#unavailable(silence);
    const command = send();
    let answer: T | undefined;
    try {
      answer = await answerOf(command, this.#patience);
    } catch (cause) {
      undo?.(false);
      throw await this.#unavailable(describe(cause), { cause });
    }
    if (answer !== undefined) return answer;

    this.#silentUntil = now() + this.#patience;
    const cleanUp = (): void => {
      this.#silentUntil = 0;
      undo?.(true);
    };
    command.then(cleanUp, cleanUp);
    // This one is ahead of a `quit` that comes before the answer.
    undo?.(false);
    throw await this.#unavailable(silence);
  }

  /** Takes a turn of the event loop, so that a caller who retries at once cannot keep the client from reconnecting. */
  async #unavailable(why: string, options?: ErrorOptions): Promise<RedisUnavailableError> {
    await new Promise<void>(nextTurn);
    return new RedisUnavailableError(`Redis could not be asked for ${this.#subject}: ${why}`, options);
  }
}
