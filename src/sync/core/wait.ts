import { now, PATROL } from '../support/clock.js';
import { ThreadgateError } from '../support/errors.js';
import { wait } from './atomics.js';
import { LocalQueue } from './local-queue.js';
import { thisThread } from './this-thread.js';
import { type ParkingSpot, PENDING, timedOut, type Waiter } from './waiter.js';

/** The error for a `Sync` form, such as `Mutex.lockSync`, on a thread that may not block. */
export function cannotBlock(operation: string): ThreadgateError {
  return new ThreadgateError(
    `${operation}() would block, which this thread may not do: use await ${operation.replace('Sync', '')}() instead`,
  );
}

let canBlock: boolean | undefined;

/** False on a thread where the runtime forbids blocking, such as a page's main thread. */
export function mayBlock(spot: ParkingSpot): boolean {
  canBlock ??= wait(spot.view, spot.index, 0, 0);
  return canBlock;
}

/** Blocks the thread until `waiter` gets through. */
export function waitBlocking<T, Seen extends number | bigint>(
  spot: ParkingSpot<Seen>,
  waiter: Waiter<T, Seen>,
  operation: string,
  timeout: number,
): T {
  waiter.endless = timeout === Infinity;
  const deadline = waiter.endless ? Infinity : now() + timeout;
  try {
    for (;;) {
      const seen = spot.arm();
      waiter.retryIn = Infinity;
      const result = waiter.attempt(seen);
      if (result !== PENDING) return result;
      const left = waiter.endless ? Infinity : deadline - now();
      if (left > 0 && wait(spot.view, spot.index, seen, Math.min(left, waiter.retryIn, PATROL))) continue;
      const late = waiter.withdraw();
      if (late !== PENDING) return late;
      throw left > 0 ? cannotBlock(operation) : timedOut(operation, timeout);
    }
  } finally {
    waiter.leave();
  }
}

/** Puts `waiter` behind this thread's other async waiters on `spot`. */
export function waitQueued<T, Seen extends number | bigint>(
  spot: ParkingSpot<Seen>,
  waiter: Waiter<T, Seen>,
  operation: string,
  timeout: number,
  signal: AbortSignal | undefined,
): Promise<T> {
  const queue = thisThread.queues.get(spot.key) ?? new LocalQueue(spot);
  return queue.add(waiter, operation, timeout, signal);
}

/** Whether a new async request must line up, to keep this thread's requests in order. */
export function hasQueue(spot: ParkingSpot): boolean {
  const { queues } = thisThread;
  return queues.size !== 0 && queues.get(spot.key)?.isEmpty === false;
}
