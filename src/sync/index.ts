import './support/releasing/dispose.js';

export { attach } from './attach.js';
export { Barrier, type BarrierResult } from './counting/barrier.js';
export { Once } from './counting/once.js';
export { RateLimit, type RateLimitOptions } from './counting/rate-limit.js';
export { type Permit, Semaphore, type SyncAcquireOptions, type TryAcquireOptions } from './counting/semaphore.js';
export { WaitGroup } from './counting/wait-group.js';
export { waitWhile, waitWhileSync } from './counting/wait-while.js';
export { inspect } from './inspect.js';
export { Condvar } from './locks/condvar.js';
export { Mutex } from './locks/mutex.js';
export type { MutexGuard } from './locks/mutex-guard.js';
export { RwLock } from './locks/rw-lock.js';
export type { ReadGuard, WriteGuard } from './locks/rw-lock-guards.js';
export type { KeyGuard } from './map/key-guard.js';
export { SharedMap, type SharedMapOptions } from './map/shared-map.js';
export { Channel, type ChannelOptions } from './messages/channel.js';
export { select, selectSync, trySelect } from './messages/select.js';
export { Watch } from './messages/watch.js';
export { type EncodedOptions, encoded } from './state/encoded.js';
export type { Encoded } from './state/state.js';
export type {
  AcquireOptions,
  Lease,
  PermitSource,
  PrimitiveOptions,
  SyncWaitOptions,
  WaitOptions,
} from './support/arguments/options.js';
export type { RateSource, TakeOptions } from './support/arguments/rates.js';
export {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from './support/errors/errors.js';
export type { LockOptions, SyncLockOptions, TryLockOptions } from './support/releasing/guard.js';
export type { Ticket } from './support/releasing/ticket.js';
