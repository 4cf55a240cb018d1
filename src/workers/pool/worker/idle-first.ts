import { afterUnlessIdle } from '../../../sync/support/time/clock.js';
import type { JobQueue } from '../shared/job-queue.js';
import type { Welcome } from '../shared/messages.js';

/** For how many ms a job is left for a free worker, which may be slow to load its module. */
const PATIENCE = 500;

/** Has a worker that could run a further job leave it to one that has none. */
export class IdleFirst {
  readonly #queue: JobQueue;
  readonly #welcome: Welcome;
  readonly #onImpatient: () => void;
  #isFree = true;
  /** The position in the queue that is being left, and whether that has gone on for too long. */
  #leftAt: number | undefined;
  #isOverdue = false;
  #cancelTimer: (() => void) | undefined;

  constructor(queue: JobQueue, welcome: Welcome, onImpatient: () => void) {
    this.#queue = queue;
    this.#welcome = welcome;
    this.#onImpatient = onImpatient;
  }

  /** Call it after a job has been taken, and before it runs; and when the last one has ended. */
  setFree(isFree: boolean): void {
    if (isFree === this.#isFree) return;
    this.#isFree = isFree;
    const queue = this.#queue;
    queue.freeWorkers.mark(this.#welcome.shard, this.#welcome.worker, isFree);
    // Another worker may have left a job for us between our claim and this.
    if (!isFree && queue.next !== queue.tail) queue.host.wake();
  }

  /** Whether the queue has a job for this worker. */
  hasJob(): boolean {
    const queue = this.#queue;
    // Ahead of the queue, so that a free worker's claim never makes it look as if a job were left over.
    const free = this.#isFree ? 0 : queue.freeWorkers.count(this.#welcome.size);
    const position = queue.next;
    const waiting = (queue.tail - position) | 0;
    if (waiting === 0 || waiting > free) return waiting > 0;
    if (position === this.#leftAt) return this.#isOverdue;
    this.#leftAt = position;
    this.#isOverdue = false;
    this.#cancelTimer?.();
    this.#cancelTimer = afterUnlessIdle(PATIENCE, () => {
      this.#isOverdue = true;
      this.#onImpatient();
    });
    return false;
  }
}
