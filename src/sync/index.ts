import './support/dispose.js';

export { attach } from './attach.js';
export { Barrier, type BarrierResult } from './barrier.js';
export { Channel, type ChannelOptions } from './channel.js';
export { Condvar } from './condvar.js';
export { type EncodedOptions, encoded } from './data/encoded.js';
export type { LockOptions, SyncLockOptions, TryLockOptions } from './data/guard.js';
export type { KeyGuard } from './data/map/key-guard.js';
export type { MutexGuard } from './data/mutex-guard.js';
export type { ReadGuard, WriteGuard } from './data/rw-lock-guards.js';
export type { Encoded } from './data/state.js';
export type { Ticket } from './data/ticket.js';
export { inspect } from './inspect.js';
export { Mutex } from './mutex.js';
export { Once } from './once.js';
export { RwLock } from './rw-lock.js';
export { select, selectSync, trySelect } from './select.js';
export { type Permit, Semaphore, type SyncAcquireOptions, type TryAcquireOptions } from './semaphore.js';
export { SharedMap, type SharedMapOptions } from './shared-map.js';
export {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from './support/errors.js';
export type {
  AcquireOptions,
  Lease,
  PermitSource,
  PrimitiveOptions,
  SyncWaitOptions,
  WaitOptions,
} from './support/options.js';
export { WaitGroup } from './wait-group.js';
export { waitWhile, waitWhileSync } from './wait-while.js';
export { Watch } from './watch.js';
