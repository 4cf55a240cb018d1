import './workers/runtime/install.js';
import './sync/support/dispose.js';

export {
  ClosedError,
  QueueFullError,
  ThreadgateError,
  TimeoutError,
  WorkerCrashedError,
} from './sync/support/errors.js';
export * from './workers/pool/index.js';
