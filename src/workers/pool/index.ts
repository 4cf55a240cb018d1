export type { JobSource, ThreadOptions, WorkerLike } from '../runtime/thread-types.js';
export { expose } from './expose.js';
export type {
  JobArgs,
  JobItem,
  JobName,
  JobOptions,
  JobResult,
  PoolMapOptions,
  PoolOptions,
  PoolRunOptions,
  PoolStreamOptions,
  Progress,
} from './options.js';
export { Pool } from './pool.js';
export { type JoinHandle, type SpawnOptions, spawn } from './spawn.js';
export type { PoolStats, TimeStats } from './stats.js';
export { transfer } from './transfer.js';
