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
 * Tells who holds a primitive and how many threads wait for it, along with its own counts. It never waits. Other threads
 * go on meanwhile, so the figures are for finding faults and not for deciding what to do.
 *
 * ```ts
 * const { holders, waitingThreads, available } = inspect(slots);
 * ```
 */
export function inspect<T>(primitive: Mutex<T>): Status & { isPoisoned: boolean };
export function inspect<T>(
  primitive: RwLock<T>,
): Status & { readers: number; isWriteLocked: boolean; isPoisoned: boolean };
export function inspect(primitive: Semaphore): Status & { available: number; total: number; isClosed: boolean };
export function inspect(
  primitive: RateLimit,
): Status<'RateLimit'> & { available: number; count: number; interval: number };
export function inspect(primitive: Barrier): Status & { parties: number; arrived: number; isClosed: boolean };
export function inspect(primitive: WaitGroup): Status & { count: number };
export function inspect(primitive: Once): Status & { isDone: boolean };
export function inspect<T>(primitive: Watch<T>): Status & { isClosed: boolean };
export function inspect<T>(
  primitive: Channel<T>,
): Status & { size: number; capacity: number; isClosed: boolean; isFailed: boolean; sendersToCome: number };
export function inspect<V>(
  primitive: SharedMap<V>,
): Status & { size: number; capacity: number; bytes: number; maxBytes: number };
export function inspect(primitive: Condvar | object): Status;
export function inspect(primitive: unknown): Status<Kind> {
  const region = regionOf(primitive);
  if (region === undefined) throw wrongType('primitive', 'a Mutex, a Semaphore or another primitive', primitive);
  return statusOf(region);
}
