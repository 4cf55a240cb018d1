import { warn } from '../runtime/threads.node.js';

/** The options that one call takes. */
interface OptionNames {
  call: string;
  names: string[];
}

export const POOL_OPTIONS: OptionNames = {
  call: 'new Pool',
  names: [
    'size',
    'minSize',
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
  ],
};
export const RUN_OPTIONS: OptionNames = {
  call: 'pool.run',
  names: ['timeout', 'signal', 'priority', 'transfer', 'grace', 'onReport'],
};
export const MAP_OPTIONS: OptionNames = {
  call: 'pool.map',
  names: ['timeout', 'signal', 'priority', 'grace', 'onProgress', 'settle'],
};
export const STREAM_OPTIONS: OptionNames = {
  call: 'pool.stream',
  names: ['timeout', 'signal', 'priority', 'grace', 'onProgress', 'settle', 'ordered'],
};
export const SPAWN_OPTIONS: OptionNames = {
  call: 'spawn',
  names: [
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
  ],
};
export const RECYCLE_OPTIONS: OptionNames = { call: 'recycle', names: ['jobs', 'heapMb'] };
export const CLOSE_OPTIONS: OptionNames = { call: 'pool.close', names: ['timeout'] };

/** What other pools and Node call our options. */
const OURS: Record<string, string | undefined> = {
  maxThreads: 'size',
  maxWorkers: 'size',
  threads: 'size',
  workers: 'size',
  concurrency: 'size',
  minThreads: 'minSize',
  minWorkers: 'minSize',
  concurrentTasksPerWorker: 'jobsPerWorker',
  maxMemoryLimitBeforeRecycle: 'recycle',
  maxQueueSize: 'maxQueue',
  transferList: 'transfer',
  abortSignal: 'signal',
};

/** A program that makes up names cannot fill the memory, or the console, with them. */
const MAX_WARNINGS = 100;
const warned: Set<string> = /* @__PURE__ */ new Set();

/** How many letters must be added, dropped or changed to turn one word into the other. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, at) => at);
  for (const letter of from) {
    const next = [row[0] + 1];
    for (let at = 0; at < to.length; at++) {
      next.push(Math.min(next[at] + 1, row[at + 1] + 1, row[at] + (letter === to[at] ? 0 : 1)));
    }
    row = next;
  }
  return row[to.length];
}

function adviceOn(key: string, names: string[]): string {
  const word = key.slice(0, 40).toLowerCase();
  const isClose = (name: string): boolean =>
    distance(word, name.toLowerCase()) <= (name.length > 5 ? 2 : 1) || word.startsWith(name.toLowerCase());
  const meant = names.find((name) => name === OURS[key]) ?? names.find(isClose);
  return meant === undefined ? `its options are ${names.join(', ')}` : `use "${meant}"`;
}

/** Warns once of each option that would be ignored. It does not throw, since a program with one still runs. */
export function warnOfUnknown(options: object | undefined, { call, names }: OptionNames): void {
  if (typeof options !== 'object') return;
  for (const key in options) {
    if (names.includes(key) || warned.size >= MAX_WARNINGS || warned.has(`${call} ${key}`)) continue;
    if (Reflect.get(options, key) === undefined) continue;
    warned.add(`${call} ${key}`);
    warn(`${call} ignores the option "${key}": ${adviceOn(key, names)}`);
  }
}
