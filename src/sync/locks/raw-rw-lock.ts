import { Ledger } from '../threads/ledger.js';
import type { Region } from '../threads/region.js';
import { selfDeadlock } from '../waiting/deadlocks.js';
import { PATIENCE } from '../waiting/head.js';
import { Queue } from '../waiting/queue.js';
import { mustYield } from '../waiting/turns.js';
import type { Waiter } from '../waiting/waiter.js';
import { poisoned } from './raw-mutex.js';

// The ledger's numbers. A thread holds its read locks, or WRITING.
const READERS = 0;
/** The writer's thread id, or 0. */
const WRITER = 1;
const POISONED = 2;
const WRITING = -2;

function giveBack(ledger: Ledger): boolean {
  return ledger.held === WRITING
    ? ledger.commit(0, 0, 1, 0)
    : ledger.commit(ledger.numbers[READERS] - ledger.held, 0, ledger.numbers[POISONED], 0);
}

/** The reader-writer lock itself, without data, guards or waiting. */
export class RawRwLock {
  readonly queue: Queue;
  readonly #ledger: Ledger;

  constructor(region: Region) {
    this.queue = new Queue(region, 0, () => this.#ledger.peek()[WRITER] === 0);
    this.#ledger = new Ledger(region, giveBack, () => this.queue.wake());
  }

  /** Takes a read lock if this thread was the last to use the lock and nothing is in the way. False proves nothing. */
  readFast(): boolean {
    // With our own commit current, a writer can only be this thread, and WRITING + 1 is below 0.
    return this.queue.isOpen && this.#ledger.shift(1, 1) >= 0;
  }

  /** One full attempt. `blocks` says that the caller will block if it fails. */
  take(write: boolean, ignorePoison: boolean, blocks: boolean, waiter: Waiter | undefined): boolean {
    const ledger = this.#ledger;
    const { threads } = this.queue;
    for (;;) {
      ledger.readRecovered(waiter === undefined);
      const { numbers, held } = ledger;
      const readers = numbers[READERS];
      const writer = numbers[WRITER];
      const poison = numbers[POISONED];
      if (writer === 0 && poison !== 0 && !ignorePoison) throw poisoned('RwLock');
      if (writer !== 0 || (write && readers > 0)) {
        if (waiter?.isEndless && held !== 0) throw selfDeadlock(threads, 'an RwLock');
        if (waiter === undefined) return false;
        waiter.blockedBy = writer;
        // Readers that overlap wake nobody, so a writer has to come back by itself to claim its turn.
        if (writer === 0 && waiter.isFront && this.queue.isOpen) waiter.retryIn = PATIENCE;
        return false;
      }
      // A reader that blocked to let a writer go first would hold up that very writer.
      if (!(blocks && held > 0) && mustYield(this.queue, waiter)) return false;
      if (write ? ledger.commit(0, threads.me(), poison, WRITING) : ledger.commit(readers + 1, 0, poison, held + 1)) {
        return true;
      }
    }
  }

  /** Whether the lock was poisoned when this handle last took it. */
  get wasPoisoned(): boolean {
    return this.#ledger.numbers[POISONED] !== 0;
  }

  releaseRead(): void {
    const readers = this.#ledger.shift(-1, -1);
    // Only a writer waits for readers, and only for the last.
    if ((readers >= 0 ? readers : this.#releaseReadSlowly()) === 0) this.queue.wake();
  }

  /** Ends a write, and keeps `readers` read locks: 0 or 1. */
  releaseWrite(readers: number): void {
    const ledger = this.#ledger;
    do {
      ledger.read();
      // Here and below: the lock was recovered already if this thread has reported its own exit.
      if (ledger.held !== WRITING) return;
    } while (!ledger.commit(readers, 0, ledger.numbers[POISONED], readers));
    this.queue.wake();
  }

  /** Returns how many readers are left. */
  #releaseReadSlowly(): number {
    const ledger = this.#ledger;
    do {
      ledger.read();
      if (ledger.held <= 0) return ledger.numbers[READERS];
    } while (!ledger.commit(ledger.numbers[READERS] - 1, 0, ledger.numbers[POISONED], ledger.held - 1));
    return ledger.numbers[READERS] - 1;
  }

  get isPoisoned(): boolean {
    this.#ledger.readRecovered();
    return this.#ledger.numbers[POISONED] !== 0;
  }

  /** A write lock counts as one. */
  held(): Map<number, number> {
    return new Map(Array.from(this.#ledger.holdings(), ([id, held]) => [id, held === WRITING ? 1 : held]));
  }

  counts(): { readers: number; isWriteLocked: boolean; isPoisoned: boolean } {
    const ledger = this.#ledger;
    ledger.readRecovered();
    return {
      readers: ledger.numbers[READERS],
      isWriteLocked: ledger.numbers[WRITER] !== 0,
      isPoisoned: ledger.numbers[POISONED] !== 0,
    };
  }

  clearPoison(): void {
    const ledger = this.#ledger;
    do ledger.readRecovered();
    while (!ledger.commit(ledger.numbers[READERS], ledger.numbers[WRITER], 0, ledger.held));
  }
}
