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
  'host',
  'context',
  'name',
  'trace',
  'resourceLimits',
  'execArgv',
  'env',
  'workerData',
  'argv',
];
const JOB_OPTIONS = ['timeout', 'signal', 'priority', 'grace', 'key', 'queueTimeout', 'host'];
export const RUN_OPTIONS: string[] = /* @__PURE__ */ JOB_OPTIONS.concat('transfer', 'onReport');
export const ITERATE_OPTIONS: string[] = /* @__PURE__ */ RUN_OPTIONS.concat('readAhead');
export const MAP_OPTIONS: string[] = /* @__PURE__ */ JOB_OPTIONS.concat('onProgress', 'settle', 'args', 'readAhead');
export const STREAM_OPTIONS: string[] = /* @__PURE__ */ MAP_OPTIONS.concat('ordered');
export const BROADCAST_OPTIONS: string[] = ['timeout', 'signal', 'settle'];
export const SPAWN_OPTIONS: string[] = [
  'timeout',
  'signal',
  'priority',
  'transfer',
  'grace',
  'onReport',
  'host',
  'resourceLimits',
  'execArgv',
  'env',
  'workerData',
  'argv',
];
export const CONTEXT_OPTIONS: string[] = ['capture', 'restore'];
export const RECYCLE_OPTIONS: string[] = ['jobs', 'heapMb'];
export const LIMIT_OPTIONS: string[] = [
  'maxOldGenerationSizeMb',
  'maxYoungGenerationSizeMb',
  'codeRangeSizeMb',
  'stackSizeMb',
];
export const CLOSE_OPTIONS: string[] = ['timeout'];
