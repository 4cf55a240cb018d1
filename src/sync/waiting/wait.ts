import { type SharedView, wait } from '../support/atomics.js';
import { callSite, type Entry } from '../support/call-site.js';
import { now } from '../support/clock.js';
import { ThreadgateError } from '../support/errors.js';
import { thisThread } from '../threads/this-thread.js';
import { Deadlock } from './deadlocks.js';
import { LocalQueue } from './local-queue.js';
import { deadlocked, timedOut } from './timed-out.js';
import { type ParkingSpot, PENDING, type Waiter, type Word } from './waiter.js';

/** The error for a `Sync` form, such as `Mutex.lockSync`, on a thread that may not block. */
export function cannotBlock(operation: string): ThreadgateError {
  return new ThreadgateError(
    `${operation}() would block, which this thread may not do: use await ${operation.replace('Sync', '')}() instead`,
  );
}

let canBlock: boolean | undefined;

/** False on a thread where the runtime forbids blocking, such as a page's main thread. It tries that on any word. */
export function mayBlock(word: { view: SharedView; index: number }): boolean {
  canBlock ??= wait(word.view, word.index, 0, 0);
  return canBlock;
}

/** Blocks the thread until `waiter` gets through. */
export function waitBlocking<T, Seen extends Word>(
  spot: ParkingSpot<Seen>,
  waiter: Waiter<T, Seen>,
  operation: string,
  timeout: number,
  entry?: Entry,
): T {
  waiter.blocks = true;
  waiter.endless = timeout === Infinity;
  const deadline = waiter.endless ? Infinity : now() + timeout;
  const parking = spot.park(waiter, true);
  try {
    for (;;) {
      const seen = parking.arm();
      waiter.retryIn = Infinity;
      waiter.patrols = !parking.hasNews;
      const result = waiter.attempt(seen);
      if (result !== PENDING) return result;
      const left = waiter.endless ? Infinity : deadline - now();
      if (left > 0) {
        const delay = Math.min(left, waiter.retryIn, parking.rest(waiter));
        if (delay === 0 || wait(parking.view, parking.index, seen, delay)) continue;
      }
      const late = waiter.withdraw();
      if (late !== PENDING) return late;
      throw left > 0 ? cannotBlock(operation) : timedOut(operation, timeout, spot.subject?.(), callSite(entry));
    }
  } catch (error) {
    throw error instanceof Deadlock ? deadlocked(error.text, operation, spot.subject?.(), callSite(entry)) : error;
  } finally {
    parking.leave();
    waiter.leave();
  }
}

/** Puts `waiter` behind this thread's other async waiters on `spot`. */
export function waitQueued<T, Seen extends Word>(
  spot: ParkingSpot<Seen>,
  waiter: Waiter<T, Seen>,
  operation: string,
  timeout: number,
  signal: AbortSignal | undefined,
  entry?: Entry,
): Promise<T> {
  const queue = thisThread.queues.get(spot.key) ?? new LocalQueue(spot);
  return queue.add(waiter, operation, timeout, signal, entry);
}

/** Whether a new async request must line up, to keep this thread's requests in order. */
export function hasQueue(spot: ParkingSpot): boolean {
  const { queues } = thisThread;
  return queues.size !== 0 && queues.get(spot.key)?.isEmpty === false;
}

/** Has this thread's async waiters at `spot` make their attempts in a microtask. */
export function wakeQueue(spot: ParkingSpot<Word>): void {
  thisThread.queues.get(spot.key)?.wake();
}
