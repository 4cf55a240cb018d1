import type { Barrier } from './barrier.js';
import type { Channel } from './channel.js';
import type { Condvar } from './condvar.js';
import { regionOf } from './core/primitive.js';
import { type Status, statusOf } from './core/status.js';
import type { Mutex } from './mutex.js';
import type { Once } from './once.js';
import type { RwLock } from './rw-lock.js';
import type { Semaphore } from './semaphore.js';
import type { SharedMap } from './shared-map.js';
import { wrongType } from './support/checks.js';
import type { WaitGroup } from './wait-group.js';
import type { Watch } from './watch.js';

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
export function inspect(primitive: unknown): Status {
  const region = regionOf(primitive);
  if (region === undefined) throw wrongType('primitive', 'a Mutex, a Semaphore or another primitive', primitive);
  return statusOf(region);
}
