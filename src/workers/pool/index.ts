export type { JobSource, ThreadOptions, WorkerLike } from '../runtime/thread-types.js';
export type { PoolStats, TimeStats } from './host/results/stats.js';
export type {
  JobArgs,
  JobItem,
  JobName,
  JobOptions,
  JobResult,
  PoolBroadcastOptions,
  PoolMapOptions,
  PoolOptions,
  PoolRunOptions,
  PoolStreamOptions,
  Progress,
} from './options.js';
export { Pool } from './pool.js';
export { transfer } from './shared/values/transfer.js';
export { type JoinHandle, type SpawnOptions, spawn } from './spawn.js';
export { currentJob } from './worker/current-job.js';
export { expose } from './worker/expose.js';
