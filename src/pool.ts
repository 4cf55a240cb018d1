import './workers/runtime/install.js';
import './sync/support/releasing/dispose.js';

export {
  ClosedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from './sync/support/errors/errors.js';
export * from './workers/pool/index.js';
