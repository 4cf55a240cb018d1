import { checkCount } from '../support/arguments/checks.js';
import type { Blocking, PrimitiveOptions, SyncWaitOptions, WaitOptions } from '../support/arguments/options.js';
import { readWait, SYNC_WAIT, WAIT } from '../support/arguments/wait-options.js';
import { ClosedError } from '../support/errors/errors.js';
import { compareExchange64, load64 } from '../support/memory/atomics.js';
import { handleOf, publish } from '../threads/primitive.js';
import { createRegion, type Region } from '../threads/region.js';
import { Queue } from '../waiting/queue.js';
import { waitBlocking, waitQueued } from '../waiting/wait.js';
import { OBSERVES, PENDING, Waiter } from '../waiting/waiter.js';

// One 64-bit word, so that every change is a single step.
/** Parties that have arrived in this round. A party adds itself, and takes itself off if it gives up. */
const ARRIVED = 0x7fff_ffffn;
const CLOSED = 0x8000_0000n;
/** The upper half counts rounds, and wraps. The last party to arrive moves it on and clears ARRIVED. */
const ROUND_SHIFT = 32n;
const QUEUE = 2;

/** The result of waiting at a {@link Barrier}. */
export interface BarrierResult {
  /** True for exactly one party of each round: the last to arrive. */
  isLeader: boolean;
}

function closed(): ClosedError {
  return new ClosedError('the Barrier is closed');
}

/** The wait of a party that has arrived in `round`. */
function party(state: BigInt64Array, round: bigint): Waiter<BarrierResult> {
  const waiter = new Waiter<BarrierResult>(OBSERVES, () => {
    const word = load64(state, 0);
    if (word >> ROUND_SHIFT !== round) return { isLeader: false };
    if (word & CLOSED) throw closed();
    return PENDING;
  });
  waiter.withdraw = () => {
    for (;;) {
      const word = load64(state, 0);
      // The others have passed because we were counted, so we pass too.
      if (word >> ROUND_SHIFT !== round) return { isLeader: false };
      if (compareExchange64(state, 0, word, word - 1n) === word) return PENDING;
    }
  };
  return waiter;
}

/** What one thread can do with a {@link Barrier}. */
class BarrierHandle {
  readonly #parties: bigint;
  readonly #state: BigInt64Array;
  readonly #queue: Queue;

  /** @internal */
  constructor(region: Region) {
    this.#parties = BigInt(region.descriptor.settings as number);
    this.#state = new BigInt64Array(region.descriptor.buffer, 0, 1);
    this.#queue = new Queue(region, QUEUE);
    publish(this, region, { waiting: () => this.#queue.waiting(), counts: () => this.#counts() });
  }

  /**
   * Arrives at the barrier, and waits without blocking the thread until all parties have arrived. Resolves to
   * `{ isLeader }`, which is true for the last to arrive.
   *
   * Rejects with `TimeoutError` after `timeout` ms, or with `signal.reason` on an abort, and the caller then stops
   * counting as arrived. Rejects with `ClosedError` if the barrier is closed.
   */
  async wait(options?: WaitOptions): Promise<BarrierResult> {
    const { timeout, signal, entry } = readWait(options, 'Barrier.wait', WAIT, this.wait);
    const waiter = this.#arrive();
    return waiter ? waitQueued(this.#queue, waiter, 'Barrier.wait', timeout, signal, entry) : { isLeader: true };
  }

  /**
   * Arrives at the barrier, and blocks the thread until all parties have arrived. Returns `{ isLeader }`, which is true
   * for the last to arrive.
   *
   * Throws `TimeoutError` after `timeout` ms, and the caller then stops counting as arrived. Throws `ClosedError` if
   * the barrier is closed.
   */
  waitSync(options?: Blocking<SyncWaitOptions>): BarrierResult {
    const { timeout, signal, entry } = readWait(options, 'Barrier.waitSync', SYNC_WAIT, this.waitSync);
    const waiter = this.#arrive();
    return waiter ? waitBlocking(this.#queue, waiter, 'Barrier.waitSync', timeout, signal, entry) : { isLeader: true };
  }

  /** Makes all waiting and later callers fail with `ClosedError`. Call it when one party will never arrive. */
  close(): void {
    let word: bigint;
    do word = load64(this.#state, 0);
    while (compareExchange64(this.#state, 0, word, word | CLOSED) !== word);
    this.#queue.wakeAll();
  }

  #counts(): object {
    const word = load64(this.#state, 0);
    return { parties: Number(this.#parties), arrived: Number(word & ARRIVED), isClosed: (word & CLOSED) !== 0n };
  }

  /** Returns undefined to the last party, which has nothing to wait for. */
  #arrive(): Waiter<BarrierResult> | undefined {
    for (;;) {
      const word = load64(this.#state, 0);
      if (word & CLOSED) throw closed();
      const round = word >> ROUND_SHIFT;
      const isLast = (word & ARRIVED) + 1n === this.#parties;
      const next = isLast ? BigInt.asIntN(64, (round + 1n) << ROUND_SHIFT) : word + 1n;
      if (compareExchange64(this.#state, 0, word, next) !== word) continue;
      if (!isLast) return party(this.#state, round);
      this.#queue.wakeAll();
      return undefined;
    }
  }
}

/**
 * Makes callers, on any threads, wait until `parties` of them have arrived. It then lets them all continue, and starts
 * a new round.
 *
 * ```ts
 * const phase = new Barrier(4);
 * const { isLeader } = await phase.wait({ timeout: 5000 });
 * ```
 *
 * If a thread dies before it arrives, the others keep waiting, so give the wait a `timeout` and then call `close()`. A
 * thread that dies after it has arrived still counts for that round.
 */
export class Barrier extends BarrierHandle {
  /** `parties` is how many callers must arrive in each round: an integer from 1 to 2,147,483,647. */
  constructor(parties: number, options?: PrimitiveOptions) {
    super(createRegion('Barrier', 16, checkCount('parties', parties, 1), options));
  }
}

export function openBarrier(region: Region): Barrier {
  return handleOf(Barrier, BarrierHandle, region);
}
