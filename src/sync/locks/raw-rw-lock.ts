import { Ledger } from '../threads/ledger.js';
import type { Region } from '../threads/region.js';
import type { Offer } from '../threads/waiter-records.js';
import { selfDeadlock } from '../waiting/deadlocks.js';
import { type Contender, PATIENCE, Turnstile } from '../waiting/turnstile.js';
import { poisoned } from './raw-mutex.js';

// The ledger. a: read locks held. b: the writer's thread id, or 0. c: 1 while poisoned.
// held: a thread's read locks, or WRITING.
const WRITING = -2;

// What waiters want.
export const TO_READ = 1;
export const TO_WRITE = 2;

function forfeit(ledger: Ledger): boolean {
  return ledger.held === WRITING ? ledger.commit(0, 0, 1, 0) : ledger.commit(ledger.a - ledger.held, 0, ledger.c, 0);
}

/** The reader-writer lock itself, without data, guards or waiting. */
export class RawRwLock {
  readonly turnstile: Turnstile;
  readonly #ledger: Ledger;

  constructor(region: Region) {
    this.turnstile = new Turnstile(region, 0, () => this.#offer());
    this.#ledger = new Ledger(region, forfeit, () => this.turnstile.wake());
  }

  /** Takes a read lock if this thread was the last to use the lock and nothing is in the way. False proves nothing. */
  readFast(): boolean {
    // With our own commit current, a writer can only be this thread, and WRITING + 1 is below 0.
    return this.turnstile.isOpen && this.#ledger.shift(1, 1) >= 0;
  }

  /** One full attempt. `blocks` says that the caller will block if it fails. */
  take(write: boolean, ignorePoison: boolean, blocks: boolean, contender: Contender<unknown> | undefined): boolean {
    const ledger = this.#ledger;
    const { threads } = this.turnstile;
    for (;;) {
      ledger.readRecovered();
      const { a: readers, b: writer, c: poison, held } = ledger;
      if (writer === 0 && poison !== 0 && !ignorePoison) throw poisoned('RwLock');
      if (writer !== 0 || (write && readers > 0)) {
        if (contender?.endless && held !== 0) throw selfDeadlock(threads, 'an RwLock');
        if (contender === undefined) return false;
        contender.blockedBy = writer;
        contender.speaksForAll = writer !== 0;
        // Readers that overlap wake nobody, so a writer has to come back by itself to claim its turn.
        if (writer === 0 && this.turnstile.isOpen) contender.retryIn = PATIENCE;
        return false;
      }
      // A reader that blocked to let a writer go first would hold up that very writer.
      if (!(blocks && held > 0) && this.turnstile.mustYield(contender)) return false;
      if (write ? ledger.commit(0, threads.me(), poison, WRITING) : ledger.commit(readers + 1, 0, poison, held + 1)) {
        return true;
      }
    }
  }

  /** Whether the lock was poisoned when this handle last took it. */
  get wasPoisoned(): boolean {
    return this.#ledger.c !== 0;
  }

  releaseRead(): void {
    const readers = this.#ledger.shift(-1, -1);
    // Only a writer waits for readers, and only for the last.
    if ((readers >= 0 ? readers : this.#releaseReadSlowly()) === 0) this.turnstile.wake();
  }

  /** Ends a write, and keeps `readers` read locks: 0 or 1. */
  releaseWrite(readers: number): void {
    const ledger = this.#ledger;
    do {
      ledger.read();
      // Here and below: the lock was recovered already if this thread has reported its own exit.
      if (ledger.held !== WRITING) return;
    } while (!ledger.commit(readers, 0, ledger.c, readers));
    this.turnstile.wake();
  }

  #offer(): Offer | undefined {
    const { a: readers, b: writer } = this.#ledger.peek();
    return writer !== 0 ? undefined : { level: readers > 0 ? TO_READ : TO_WRITE, reach: TO_WRITE, until: 0 };
  }

  /** Returns how many readers are left. */
  #releaseReadSlowly(): number {
    const ledger = this.#ledger;
    do {
      ledger.read();
      if (ledger.held <= 0) return ledger.a;
    } while (!ledger.commit(ledger.a - 1, 0, ledger.c, ledger.held - 1));
    return ledger.a - 1;
  }

  get isPoisoned(): boolean {
    this.#ledger.readRecovered();
    return this.#ledger.c !== 0;
  }

  /** A write lock counts as one. */
  held(): Map<number, number> {
    return new Map(Array.from(this.#ledger.holdings(), ([id, held]) => [id, held === WRITING ? 1 : held]));
  }

  counts(): { readers: number; isWriteLocked: boolean; isPoisoned: boolean } {
    const ledger = this.#ledger;
    ledger.readRecovered();
    return { readers: ledger.a, isWriteLocked: ledger.b !== 0, isPoisoned: ledger.c !== 0 };
  }

  clearPoison(): void {
    const ledger = this.#ledger;
    do ledger.readRecovered();
    while (!ledger.commit(ledger.a, ledger.b, 0, ledger.held));
  }
}
