import { add, load, store } from '../support/memory/atomics.js';
import { checkPeriod } from '../support/time/stamp.js';
import { DEADLOCK_WORDS, FOREIGN, type Threads, type ThreadTable } from '../threads/thread-table.js';
import { unblock } from '../threads/waiter-records.js';

// Words in a thread's slot, written by that thread alone.
/** The holder of the lock that the thread is blocked on with no timeout, as last seen, or 0. */
const WAITS_FOR = DEADLOCK_WORDS;
/** Goes up whenever WAITS_FOR is about to change. */
const EPISODE = DEADLOCK_WORDS + 1;
/** Goes up after each look at the lock. */
const LOOKS = DEADLOCK_WORDS + 2;

/** What an attempt throws. `waitBlocking`, which knows what was waited for, makes the `DeadlockError` of it. */
export class Deadlock {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

interface Suspect {
  id: number;
  episode: number;
  looks: number;
}

/**
 * Finds a cycle of threads blocked on each other's locks. What a thread published may be out of date, so a cycle is
 * only a suspicion at first. It is proof once every member has looked again, and seen the same holder, while none of
 * them stopped waiting: a blocked thread releases nothing.
 */
export class DeadlockDetector {
  readonly #table: ThreadTable;
  #holder = 0;
  #period = 0;
  #suspects: Suspect[] = [];

  constructor(table: ThreadTable) {
    this.#table = table;
  }

  static start(threads: Threads | undefined): DeadlockDetector | undefined {
    return threads === undefined || threads.me() === FOREIGN ? undefined : new DeadlockDetector(threads as ThreadTable);
  }

  /** Call after a failed attempt, with the holder that it saw or 0. */
  observe(holder: number): void {
    const table = this.#table;
    const period = checkPeriod(table.now());
    // Threads that wake each other below would otherwise go round and round.
    if (this.#period === period) return;
    this.#period = period;
    this.#publish(holder);
    add(table.words, table.slotOf(table.me()) + LOOKS, 1);
    // The holder may be part of a cycle, which is only found if it looks too.
    if (holder !== 0) unblock(table.records, holder);

    // Two more, because the look behind the first may have been taken before the suspicion.
    const haveLooked = this.#suspects.every(({ id, looks }) => ((this.#read(id, LOOKS) - looks) | 0) >= 2);
    const cycle = this.#findCycle();
    const isSame =
      cycle.length === this.#suspects.length &&
      cycle.every(({ id, episode }, at) => id === this.#suspects[at].id && episode === this.#suspects[at].episode);
    if (!isSame) {
      for (const suspect of cycle) suspect.looks = this.#read(suspect.id, LOOKS);
      this.#suspects = cycle;
    } else if (haveLooked && cycle.length > 0) {
      const [first, ...others] = cycle.map(({ id }) => table.nameOf(id));
      throw new Deadlock(
        `deadlock: ${first} waits for a lock held by ${[...others, first].join(', which waits for a lock held by ')}`,
      );
    }
  }

  end(): void {
    this.#publish(0);
  }

  #publish(holder: number): void {
    if (holder === this.#holder) return;
    this.#holder = holder;
    const { words } = this.#table;
    const slot = this.#table.slotOf(this.#table.me());
    add(words, slot + EPISODE, 1);
    store(words, slot + WAITS_FOR, holder);
  }

  #read(id: number, word: number): number {
    return load(this.#table.words, this.#table.slotOf(id) + word);
  }

  /** The threads on a cycle through this one, or none. */
  #findCycle(): Suspect[] {
    const me = this.#table.me();
    const path = new Map<number, Suspect>();
    for (let id = me; !path.has(id); ) {
      const next = this.#read(id, WAITS_FOR);
      path.set(id, { id, episode: this.#read(id, EPISODE), looks: 0 });
      if (next === me) return [...path.values()];
      if (next === 0 || next === FOREIGN || this.#table.isDead(next)) break;
      id = next;
    }
    return [];
  }
}

/** For a thread that blocks, with no timeout, on a lock that it holds. */
export function selfDeadlock(threads: Threads, what: string): Deadlock {
  const name = (threads as ThreadTable).nameOf(threads.me());
  return new Deadlock(`deadlock: ${name} would block for ever on ${what} that it holds itself`);
}
