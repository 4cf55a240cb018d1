import { Ledger } from '../threads/ledger.js';
import type { Region } from '../threads/region.js';
import type { Threads } from '../threads/thread-table.js';

// The ledger's numbers. A thread holds its tickets.
/** Tickets ever taken, and those that are still out. */
const TAKEN = 0;
const OUT = 1;
/** 1 once a thread has died with a ticket. */
const HAS_DIED = 2;

function giveBack(ledger: Ledger): boolean {
  return ledger.commit(ledger.numbers[TAKEN], ledger.numbers[OUT] - ledger.held, 1, 0);
}

/**
 * The tickets of a channel with `senders`. The ledger alone says when the channel is over, and whoever reads that ends
 * the channel. So a sender that dies between its release and the close leaves nothing undone for long.
 */
export class Senders {
  readonly #ledger: Ledger;
  readonly #threads: Threads;
  readonly #count: number;
  readonly #end: (hasDied: boolean) => void;
  #deathsSeen = 0;

  constructor(region: Region, count: number, end: (hasDied: boolean) => void) {
    this.#ledger = new Ledger(region, giveBack, () => {});
    this.#threads = region.threads;
    this.#count = count;
    this.#end = end;
  }

  /** Whether some thread is known to have died since the last `settle`. It is one plain read. */
  get hasNews(): boolean {
    return this.#threads.knownDeaths !== this.#deathsSeen;
  }

  /** Looks for deaths, and ends the channel if it is over. Returns how many tickets have not been taken yet. */
  settle(): number {
    const ledger = this.#ledger;
    this.#deathsSeen = this.#threads.knownDeaths;
    ledger.readRecovered();
    const toCome = this.#count - ledger.numbers[TAKEN];
    if (ledger.numbers[HAS_DIED] !== 0 || toCome + ledger.numbers[OUT] === 0) this.#end(ledger.numbers[HAS_DIED] !== 0);
    return toCome;
  }

  /** `check` may refuse a ticket that is still to be had. */
  take(check: () => void): void {
    const ledger = this.#ledger;
    do {
      if (this.settle() === 0) {
        throw new RangeError(
          `enter() was called more often than the Channel's senders option of ${this.#count} allows`,
        );
      }
      check();
    } while (
      !ledger.commit(ledger.numbers[TAKEN] + 1, ledger.numbers[OUT] + 1, ledger.numbers[HAS_DIED], ledger.held + 1)
    );
  }

  release(): void {
    const ledger = this.#ledger;
    // The ticket has ended already if this thread has reported its own exit.
    do ledger.read();
    while (
      ledger.held > 0 &&
      !ledger.commit(ledger.numbers[TAKEN], ledger.numbers[OUT] - 1, ledger.numbers[HAS_DIED], ledger.held - 1)
    );
    this.settle();
  }

  held(): Map<number, number> {
    return this.#ledger.holdings();
  }
}
