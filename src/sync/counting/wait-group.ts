import { checkCount, MAX_COUNT } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { createTicket, type Ticket } from '../support/releasing/ticket.js';
import type { Ledger } from '../threads/ledger.js';
import { createSlabRegion, slabLedger } from '../threads/ledger-slab.js';
import { handleOf, publish } from '../threads/primitive.js';
import type { Region } from '../threads/region.js';
import { Queue } from '../waiting/queue.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { OBSERVES, PENDING, Waiter } from '../waiting/waiter.js';

// The ledger's numbers. A thread holds its tickets.
/** Work from `add`. */
const ADDED = 0;
const TICKETS = 1;
/** How often the count has come down to 0, so that a waiter which slept through that moment still passes. It wraps. */
const ZEROS = 2;

function commitLess(ledger: Ledger, added: number, tickets: number): boolean {
  const { numbers } = ledger;
  const zeros = numbers[ADDED] + numbers[TICKETS] === added + tickets ? (numbers[ZEROS] + 1) | 0 : numbers[ZEROS];
  return ledger.commit(numbers[ADDED] - added, numbers[TICKETS] - tickets, zeros, ledger.held - tickets);
}

/** What one thread can do with a {@link WaitGroup}. */
class WaitGroupHandle {
  readonly #ledger: Ledger;
  readonly #queue: Queue;

  /** @internal */
  constructor(region: Region) {
    this.#queue = new Queue(region, 0);
    this.#ledger = slabLedger(
      region,
      (dead) => commitLess(dead, 0, dead.held),
      () => this.#queue.wakeAll(),
    );
    publish(this, region, {
      held: () => this.#ledger.holdings(),
      waiting: () => this.#queue.waiting(),
      counts: () => ({ count: this.count }),
    });
  }

  /** How much work is unfinished at this moment: the work from `add()` plus the tickets from `enter()`. */
  get count(): number {
    this.#ledger.readRecovered();
    return this.#ledger.numbers[ADDED] + this.#ledger.numbers[TICKETS];
  }

  /**
   * Adds `n` (1 by default) to the count. Each piece of work is ended by one call of `done()`, on any thread. Throws a
   * `RangeError` if the count would exceed 2,147,483,647.
   */
  add(n = 1): void {
    this.#raise(checkCount('n', n, 0), 0);
  }

  /** Ends one piece of work from `add()`. Throws a `RangeError` if it is called more often than `add()` allows. */
  done(): void {
    this.#lower(1, 0);
  }

  /**
   * Adds 1 to the count, and returns a ticket that belongs to this thread. The work ends when you release the ticket
   * with `release()` or `using`, or when this thread dies.
   */
  enter(): Ticket {
    this.#raise(0, 1);
    return createTicket(() => this.#lower(0, 1));
  }

  /**
   * Waits, without blocking the thread, until the count is 0 or has been 0 at any moment since the call. Rejects with
   * `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort.
   */
  async wait(options?: WaitOptions): Promise<void> {
    const { timeout, signal, entry } = readWait(options, 'WaitGroup.wait', WAIT, this.wait);
    if (this.count > 0) await waitQueued(this.#queue, this.#waiter(), 'WaitGroup.wait', timeout, signal, entry);
  }

  /**
   * Blocks the thread until the count is 0 or has been 0 at any moment since the call. Throws `TimeoutError` after
   * `timeout` ms.
   */
  waitSync(options?: Blocking<SyncWaitOptions>): void {
    const { timeout, signal, entry } = readWait(options, 'WaitGroup.waitSync', SYNC_WAIT, this.waitSync);
    if (this.count > 0) waitBlocking(this.#queue, this.#waiter(), 'WaitGroup.waitSync', timeout, signal, entry);
  }

  /** Call right after reading a count above 0. */
  #waiter(): Waiter<true> {
    const zeros = this.#ledger.numbers[ZEROS];
    return new Waiter(OBSERVES, () => this.count === 0 || this.#ledger.numbers[ZEROS] !== zeros || PENDING);
  }

  #raise(added: number, tickets: number): void {
    const ledger = this.#ledger;
    do {
      const count = this.count;
      if (added + tickets > MAX_COUNT - count) {
        throw new RangeError(`n is ${added + tickets}, which would take the count of ${count} past ${MAX_COUNT}`);
      }
    } while (
      !ledger.commit(
        ledger.numbers[ADDED] + added,
        ledger.numbers[TICKETS] + tickets,
        ledger.numbers[ZEROS],
        ledger.held + tickets,
      )
    );
  }

  #lower(added: number, tickets: number): void {
    const ledger = this.#ledger;
    do {
      ledger.readRecovered();
      if (ledger.numbers[ADDED] < added)
        throw new RangeError('done() was called more often than add() allows: the count from add() is 0');
      // The ticket ended already if this thread has reported its own exit.
      if (ledger.held < tickets) return;
    } while (!commitLess(ledger, added, tickets));
    if (ledger.numbers[ADDED] + ledger.numbers[TICKETS] === 1) this.#queue.wakeAll();
  }
}

/**
 * Counts unfinished work, and lets any thread wait until none is left. The count starts at 0.
 *
 * ```ts
 * const group = new WaitGroup();
 * group.add(8); // each worker calls group.done()
 * await group.wait();
 * ```
 *
 * Work from `add()` stays unfinished if a worker dies before it calls `done()`. A ticket from `enter()` is released
 * automatically when its thread dies.
 */
export class WaitGroup extends WaitGroupHandle {
  constructor(options?: PrimitiveOptions) {
    if (typeof options === 'number') throw new TypeError('a WaitGroup starts at 0 and takes no count: call add(n)');
    super(createSlabRegion('WaitGroup', options));
  }
}

export function openWaitGroup(region: Region): WaitGroup {
  return handleOf(WaitGroup, WaitGroupHandle, region);
}
