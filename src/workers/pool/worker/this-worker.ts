import { perThread } from '../../../sync/support/per-thread.node.js';
import type { JobContext } from './running-job.js';

/** What a pool's worker has once, although its job module may load another copy of the library than its loader did. */
interface ThisWorker {
  /** What `expose` was given. */
  jobs: object | undefined;
  /** The loader is importing the job module, and will start the runner itself. */
  isLoading: boolean;
  /** The job whose function is being called. */
  currentJob: { context(): JobContext } | undefined;
}

export const thisWorker: ThisWorker = /* @__PURE__ */ perThread<ThisWorker>('threadgate.worker.v3', () => ({
  jobs: undefined,
  isLoading: false,
  currentJob: undefined,
}));
