import { checkWait } from '../sync/support/arguments/checks.js';
import type { WaitOptions } from '../sync/support/arguments/options.js';
import { readOptions } from '../sync/support/arguments/read-options.js';
import { WAIT } from '../sync/support/arguments/wait-options.js';
import { Interrupts } from '../sync/support/cancelling/interrupts.js';
import { TimeoutError } from '../sync/support/errors/errors.js';
import { type Linked, PriorityQueue } from './priority-queue.js';

/** How many microtasks a caller gets to act, which is enough to pass the news through two async functions of its own. */
const GRACE_MICROTASKS = 8;

interface Watcher extends Linked {
  end(hasFailed: boolean, error?: unknown): void;
}

/**
 * Callers that wait for a condition on this thread, such as room in a queue. They hear of it one at a time, in order,
 * and the condition is tested again for each, since the one before may have used the room up.
 */
export class Watchers {
  /** How many callers wait. */
  size = 0;
  readonly #name: string;
  readonly #holds: () => boolean;
  readonly #onLeave: () => void;
  readonly #queue = new PriorityQueue<Watcher>();
  #isServing = false;

  /** `name` is the call, for errors. `onLeave` is called in a later microtask whenever the last caller has left. */
  constructor(name: string, holds: () => boolean, onLeave: () => void) {
    this.#name = name;
    this.#holds = holds;
    this.#onLeave = onLeave;
  }

  get holds(): boolean {
    return this.#holds();
  }

  /** Whether somebody waits, or has just heard and may be about to act. */
  get isInDemand(): boolean {
    return this.size > 0 || this.#isServing;
  }

  wait(given: WaitOptions | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const options = readOptions(given, this.#name, WAIT);
      const timeout = checkWait(options);
      const interrupts = new Interrupts((reason) => end(true, reason));
      const end = (hasFailed: boolean, error?: unknown): void => {
        if (this.#queue.remove(watcher)) this.size--;
        interrupts.end();
        if (hasFailed) reject(error);
        else resolve();
        if (this.size === 0) void Promise.resolve().then(this.#onLeave);
      };
      const watcher: Watcher = { previous: undefined, next: undefined, end };
      this.#queue.push(watcher, 0);
      this.size++;
      interrupts.follow(options?.signal);
      if (timeout !== Infinity) {
        // Made here, so that it has the caller's frames.
        const error = new TimeoutError(`${this.#name} did not resolve within ${timeout} ms`);
        interrupts.after(timeout, () => end(true, error));
      }
      this.check();
    });
  }

  /** Call it whenever the condition may have come true. */
  check(): void {
    if (this.size > 0 && !this.#isServing) void this.#serve();
  }

  failAll(error: unknown): void {
    for (const watcher of this.#queue.toArray()) watcher.end(true, error);
  }

  async #serve(): Promise<void> {
    this.#isServing = true;
    while (this.size > 0 && this.#holds()) {
      this.#queue.peek()?.end(false);
      for (let hop = 0; hop < GRACE_MICROTASKS; hop++) await undefined;
    }
    this.#isServing = false;
  }
}
