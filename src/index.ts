export {
  ClosedError,
  DeadlockError,
  PoisonedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from './sync/errors.js';
export type { AcquireOptions, Lease, PermitSource, SyncWaitOptions, WaitOptions } from './sync/options.js';
