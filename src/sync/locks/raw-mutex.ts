import { PoisonedError } from '../support/errors/errors.js';
import { and, compareExchange, load } from '../support/memory/atomics.js';
import type { Region } from '../threads/region.js';
import { FOREIGN, ID_MASK, type Threads } from '../threads/thread-table.js';
import { selfDeadlock } from '../waiting/deadlocks.js';
import { ANY_CLAIM, FRONT } from '../waiting/head.js';
import { Queue } from '../waiting/queue.js';
import { mustYield } from '../waiting/turns.js';
import { hasLocalWaiters, waitBlocking, waitQueued } from '../waiting/wait.js';
import { COMPETES, PENDING, Waiter } from '../waiting/waiter.js';

// The lock word. One compare-exchange both locks and names the owner, so no death falls between the two.
/** The owner's thread id, or 0 when free. The owner clears it, or whoever finds the owner dead. */
const OWNER = ID_MASK;
/** Set for the waiters while the lock is held. Whoever clears OWNER clears it too, and owes the wake-up. */
const WAITERS = 0x1000_0000;
/** Set by whoever frees the lock from a dead owner. Only `clearPoison` clears it. */
const POISONED = 0x2000_0000;

const PAUSES = [64, 128, 256, 512];

export function poisoned(what: string): PoisonedError {
  return new PoisonedError(
    `a thread died while it held this ${what}, so its data may be half written: ` +
      'lock it with { ignorePoison: true }, repair the data and call clearPoison()',
  );
}

/** The lock itself, without data or guards. */
export class RawMutex {
  readonly queue: Queue;
  readonly threads: Threads;
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #head: number;

  /** `hasMore` is for a lock whose waiters need more than the lock, and says whether they might get that. */
  constructor(region: Region, index: number, queueIndex: number, hasMore?: () => boolean) {
    this.queue = new Queue(region, queueIndex, () => this.#mayBeFree() && (hasMore === undefined || hasMore()));
    this.threads = region.threads;
    this.#words = region.words;
    this.#index = index;
    this.#head = queueIndex;
  }

  /** Takes a lock that is free, unclaimed and not poisoned. False proves nothing: go on with `take`. */
  takeFast(): boolean {
    const words = this.#words;
    const { threads } = this;
    // The queue's `isOpen`, spelled out to save reaching its words.
    return (
      (words[this.#head] & ANY_CLAIM) === 0 && compareExchange(words, this.#index, 0, threads.id || threads.me()) === 0
    );
  }

  /** One full attempt. A `waiter` that fails is sure of a wake-up. */
  take(ignorePoison: boolean, waiter: Waiter | undefined): boolean {
    const { threads } = this;
    const words = this.#words;
    const index = this.#index;
    const me = threads.id || threads.me();
    for (;;) {
      // A waiter's place asks who has died.
      const word = waiter === undefined ? this.#inspect() : load(words, index);
      const owner = word & OWNER;
      if (owner === 0) {
        if (word & POISONED && !ignorePoison) throw poisoned('Mutex');
        if (waiter?.isFront !== true && mustYield(this.queue, waiter)) return false;
        if (compareExchange(words, index, word, word | me) === word) return true;
      } else if (waiter === undefined) {
        return false;
      } else if (threads.isKnownDead(owner)) {
        this.#inspect();
      } else if (owner === me && me !== FOREIGN && waiter.isEndless) {
        throw selfDeadlock(threads, 'a lock');
      } else if (word & WAITERS || compareExchange(words, index, word, word | WAITERS) === word) {
        waiter.blockedBy = owner;
        return false;
      }
    }
  }

  /** `takeFast` a few more times, at growing intervals, since a holder is often about to release. */
  takeSoon(): boolean {
    const words = this.#words;
    // Somebody has already found that waiting here takes long, or there is poison to report.
    if (words[this.#head] & (FRONT | ANY_CLAIM) || words[this.#index] & ~OWNER) return false;
    // These plain reads only choose when to try the exchange.
    return this.queue.retries.run(PAUSES, false, () => words[this.#index] === 0 && this.takeFast());
  }

  /** Blocks for the lock, poisoned or not. */
  lockSync(operation: string, timeout: number): void {
    if (!this.takeFast() && !this.takeSoon()) waitBlocking(this.queue, this.#waiter(), operation, timeout);
  }

  /** Waits for the lock, poisoned or not. */
  async lock(operation: string, timeout: number, signal: AbortSignal | undefined): Promise<void> {
    const { queue } = this;
    if (hasLocalWaiters(queue) || !this.takeFast()) await waitQueued(queue, this.#waiter(), operation, timeout, signal);
  }

  release(): void {
    const me = this.threads.id;
    const word = compareExchange(this.#words, this.#index, me, 0);
    if (word !== me) this.#releaseFlagged(word);
  }

  get isLocked(): boolean {
    return (this.#inspect() & OWNER) !== 0;
  }

  held(): Map<number, number> {
    const owner = this.#inspect() & OWNER;
    return new Map(owner === 0 ? [] : [[owner, 1]]);
  }

  get isPoisoned(): boolean {
    return (this.#inspect() & POISONED) !== 0;
  }

  clearPoison(): void {
    this.#inspect();
    and(this.#words, this.#index, ~POISONED);
  }

  #waiter(): Waiter<true> {
    return new Waiter<true>(COMPETES, (waiter) => this.take(true, waiter) || PENDING);
  }

  /** Otherwise its holder is sure to find WAITERS set when it releases. */
  #mayBeFree(): boolean {
    for (;;) {
      const word = load(this.#words, this.#index);
      // The waiter that is woken takes the lock from a dead owner.
      if ((word & OWNER) === 0 || this.threads.isKnownDead(word & OWNER)) return true;
      if (word & WAITERS || compareExchange(this.#words, this.#index, word, word | WAITERS) === word) return false;
    }
  }

  #releaseFlagged(word: number): void {
    // The lock is not ours any more if this thread has reported its own exit since it locked.
    if ((word & OWNER) !== this.threads.id || this.threads.id === 0) return;
    if (and(this.#words, this.#index, POISONED) & WAITERS) this.queue.wake();
  }

  /** Returns the lock word, after freeing the lock if its owner is dead. */
  #inspect(): number {
    for (;;) {
      const word = load(this.#words, this.#index);
      const owner = word & OWNER;
      if (owner === 0 || !this.threads.isDead(owner)) return word;
      // Fails if the owner unlocked before it ended, which poisons nothing.
      if (compareExchange(this.#words, this.#index, word, POISONED) === word) this.queue.wake();
    }
  }
}
