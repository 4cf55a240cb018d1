import type { Barrier } from './counting/barrier.js';
import type { Once } from './counting/once.js';
import type { RateLimit } from './counting/rate-limit.js';
import type { Semaphore } from './counting/semaphore.js';
import type { WaitGroup } from './counting/wait-group.js';
import type { Condvar } from './locks/condvar.js';
import type { Mutex } from './locks/mutex.js';
import type { RwLock } from './locks/rw-lock.js';
import type { SharedMap } from './map/shared-map.js';
import type { Channel } from './messages/channel.js';
import type { Watch } from './messages/watch.js';
import { wrongType } from './support/arguments/checks.js';
import { regionOf } from './threads/primitive.js';
import type { Kind } from './threads/region.js';
import { type Status, statusOf } from './threads/status.js';

/**
 * Returns the current state of a primitive, for debugging: which threads hold it (`holders`), how many threads wait for
 * it (`waitingThreads`), and further fields that depend on its kind.
 *
 * ```ts
 * const { holders, waitingThreads } = inspect(totals);
 * ```
 *
 * It works on any thread and never waits. Other threads keep running meanwhile, so do not use the figures to decide
 * what your program does.
 */
export function inspect<T>(primitive: Mutex<T>): Status & { isPoisoned: boolean };
/**
 * Returns which threads hold read locks or the write lock of an `RwLock`, and how many threads wait. It never waits.
 * The figures may be out of date at once, so use them only for debugging.
 */
export function inspect<T>(
  primitive: RwLock<T>,
): Status & { readers: number; isWriteLocked: boolean; isPoisoned: boolean };
/**
 * Returns which threads hold permits of a `Semaphore`, how many threads wait, and how many permits are free. It never
 * waits. The figures may be out of date at once, so use them only for debugging.
 */
export function inspect(primitive: Semaphore): Status & { available: number; total: number; isClosed: boolean };
/**
 * Returns how much of a `RateLimit`'s quota is available, and how many threads wait. It never waits. The figures may be
 * out of date at once, so use them only for debugging.
 */
export function inspect(
  primitive: RateLimit,
): Status<'RateLimit'> & { available: number; count: number; interval: number };
/**
 * Returns how many parties have arrived at a `Barrier` in this round, and how many threads wait. It never waits. The
 * figures may be out of date at once, so use them only for debugging.
 */
export function inspect(primitive: Barrier): Status & { parties: number; arrived: number; isClosed: boolean };
/**
 * Returns the count of a `WaitGroup`, which threads hold its tickets, and how many threads wait. It never waits. The
 * figures may be out of date at once, so use them only for debugging.
 */
export function inspect(primitive: WaitGroup): Status & { count: number };
/**
 * Returns whether a `Once` is done, which thread is running its function, and how many threads wait. It never waits.
 * The figures may be out of date at once, so use them only for debugging.
 */
export function inspect(primitive: Once): Status & { isDone: boolean };
/**
 * Returns whether a `Watch` is closed, and how many threads wait for a new value. It never waits. The figures may be
 * out of date at once, so use them only for debugging.
 */
export function inspect<T>(primitive: Watch<T>): Status & { isClosed: boolean };
/**
 * Returns how full a `Channel` is, which threads hold its tickets, how many tickets are still to be taken
 * (`sendersToCome`), and how many threads wait. It never waits. The figures may be out of date at once, so use them
 * only for debugging.
 */
export function inspect<T>(
  primitive: Channel<T>,
): Status & { size: number; capacity: number; isClosed: boolean; isFailed: boolean; sendersToCome: number };
/**
 * Returns how full a `SharedMap` is, which threads hold locked keys, and how many threads wait. It never waits, but
 * takes time in proportion to the map's `capacity`. The figures may be out of date at once, so use them only for
 * debugging.
 */
export function inspect<V>(
  primitive: SharedMap<V>,
): Status & { size: number; capacity: number; bytes: number; maxBytes: number };
/**
 * Returns which threads hold a primitive, and how many threads wait for it. It never waits. The figures may be out of
 * date at once, so use them only for debugging.
 */
export function inspect(primitive: Condvar | object): Status;
export function inspect(primitive: unknown): Status<Kind> {
  const region = regionOf(primitive);
  if (region === undefined) throw wrongType('primitive', 'a Mutex, a Semaphore or another primitive', primitive);
  return statusOf(region);
}
