// The options that each call takes, for `readOptions`.
export const POOL_OPTIONS: string[] = [
  'size',
  'minSize',
  'inline',
  'maxQueue',
  'idleTimeout',
  'jobsPerWorker',
  'grace',
  'recycle',
  'teardown',
  'onError',
  'name',
  'trace',
  'resourceLimits',
  'execArgv',
  'env',
  'workerData',
  'argv',
];
export const RUN_OPTIONS: string[] = ['timeout', 'signal', 'priority', 'transfer', 'grace', 'onReport', 'key'];
export const MAP_OPTIONS: string[] = ['timeout', 'signal', 'priority', 'grace', 'onProgress', 'settle', 'key'];
export const STREAM_OPTIONS: string[] = [
  'timeout',
  'signal',
  'priority',
  'grace',
  'onProgress',
  'settle',
  'ordered',
  'key',
];
export const BROADCAST_OPTIONS: string[] = ['timeout', 'signal', 'settle'];
export const SPAWN_OPTIONS: string[] = [
  'timeout',
  'signal',
  'priority',
  'transfer',
  'grace',
  'onReport',
  'resourceLimits',
  'execArgv',
  'env',
  'workerData',
  'argv',
];
export const RECYCLE_OPTIONS: string[] = ['jobs', 'heapMb'];
export const LIMIT_OPTIONS: string[] = [
  'maxOldGenerationSizeMb',
  'maxYoungGenerationSizeMb',
  'codeRangeSizeMb',
  'stackSizeMb',
];
export const CLOSE_OPTIONS: string[] = ['timeout'];
