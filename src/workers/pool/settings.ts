import {
  checkCount,
  checkDuration,
  checkFunction,
  checkNaming,
  checkOptions,
  isPlainObject,
  wrongType,
} from '../../sync/support/arguments/checks.js';
import { bareCopy, readOptions } from '../../sync/support/arguments/read-options.js';
import { isUrl } from '../../sync/support/arguments/realms.js';
import { loadHeapGauge } from '../runtime/node/heap.js';
import { coreCount, launcherOf } from '../runtime/node/threads.js';
import type { JobSource, Launcher, ThreadOptions } from '../runtime/thread-types.js';
import { type CallerSettings, checkHost } from './host/callers/caller.js';
import { dataNeedsWorker } from './inline/needs-worker.js';
import { type InlineSource, inlineSourceOf } from './inline/source.js';
import { CONTEXT_OPTIONS, LIMIT_OPTIONS, POOL_OPTIONS, RECYCLE_OPTIONS } from './option-names.js';
import type { PoolOptions } from './options.js';
import { MAX_SIZE } from './shared/free-workers.js';
import { copyOfWorkerData } from './shared/values/worker-data.js';

const MAX_LANES = 1024;
/** The most jobs that wait. A Set holds little more. */
const MAX_QUEUE = 8_000_000;
const DEFAULT_IDLE_TIMEOUT = 30_000;

/** Stands in for the launcher of a pool that has no workers, whose source need not suit the runtime. */
const NO_LAUNCHER: Launcher = {
  mayMissGreeting: false,
  startsWhileBlocked: false,
  launch(): never {
    throw new Error('a bug in threadgate: a pool of size 0 has started a worker');
  },
};

function checkThreadOptions(source: JobSource, options: ThreadOptions, isInline: boolean): ThreadOptions {
  const { resourceLimits, execArgv, env, workerData, argv } = options;
  const given = Object.entries({ resourceLimits, execArgv, env, workerData, argv }).filter(
    ([, value]) => value !== undefined,
  );
  // With `inline`, jobs take that one from `currentJob`.
  const [misplaced] = given.find(([name]) => !(isInline && name === 'workerData')) ?? [];
  if (typeof source === 'function' && misplaced !== undefined) {
    throw new TypeError(`${misplaced} cannot apply when source is a function: pass it to the Worker that it creates`);
  }
  if (execArgv !== undefined && !(Array.isArray(execArgv) && execArgv.every((flag) => typeof flag === 'string'))) {
    throw wrongType('execArgv', 'an array of strings', execArgv);
  }
  if (argv !== undefined && !Array.isArray(argv)) throw wrongType('argv', 'an array', argv);
  const isShared = env === Symbol.for('nodejs.worker_threads.SHARE_ENV');
  if (env !== undefined && !isShared && (typeof env !== 'object' || env === null))
    throw wrongType('env', 'an object', env);
  if (resourceLimits !== undefined && !isPlainObject(resourceLimits)) {
    throw wrongType('resourceLimits', 'an object', resourceLimits);
  }
  for (const [key, limit] of Object.entries(resourceLimits ?? {})) {
    if (limit === undefined) continue;
    if (typeof limit !== 'number') throw wrongType(`resourceLimits.${key}`, 'a number', limit);
    if (!(limit > 0)) throw new RangeError(`resourceLimits.${key} must be above 0, got ${limit}`);
  }
  const checked: ThreadOptions = bareCopy(Object.fromEntries(given));
  if (workerData !== undefined) checked.workerData = copyOfWorkerData(workerData);
  if (resourceLimits !== undefined)
    checked.resourceLimits = bareCopy(readOptions(resourceLimits, 'resourceLimits', LIMIT_OPTIONS));
  return checked;
}

function checkRecycle(recycle: PoolOptions['recycle'] = {}): Pick<PoolSettings, 'maxJobs' | 'maxHeap'> {
  if (typeof recycle !== 'object' || recycle === null)
    throw wrongType('recycle', 'an object with jobs or heapMb', recycle);
  const { jobs = Infinity, heapMb = Infinity } = readOptions(recycle, 'recycle', RECYCLE_OPTIONS);
  if (typeof heapMb !== 'number') throw wrongType('recycle.heapMb', 'a number', heapMb);
  if (!(heapMb > 0)) throw new RangeError(`recycle.heapMb must be above 0, got ${heapMb}`);
  if (heapMb !== Infinity && loadHeapGauge === undefined)
    throw new TypeError("recycle.heapMb cannot work in a browser, which does not tell a worker's heap size");
  return {
    maxJobs: jobs === Infinity ? 0 : checkCount('recycle.jobs', jobs, 1),
    maxHeap: heapMb === Infinity ? 0 : heapMb * 0x10_0000,
  };
}

function checkContext(context: PoolOptions['context']): PoolSettings['context'] {
  if (context === undefined) return undefined;
  if (typeof context !== 'object' || context === null)
    throw wrongType('context', 'an object with capture and restore', context);
  const { capture, restore } = readOptions(context, 'context', CONTEXT_OPTIONS);
  checkFunction('context.capture', capture);
  if (typeof restore !== 'string')
    throw wrongType('context.restore', 'the name of a function of the job module', restore);
  return { capture: capture.bind(context), restore };
}

/** A pool's options, checked and with their defaults. */
export interface PoolSettings extends CallerSettings {
  name: string | undefined;
  trace: boolean;
  size: number;
  minSize: number;
  maxQueue: number;
  /** The most unsettled jobs that `run` accepts. */
  capacity: number;
  idleTimeout: number;
  /** How many jobs a worker runs at once. */
  lanes: number;
  grace: number;
  /** After how many jobs, or past how many bytes of heap, a worker is replaced. 0 is never. */
  maxJobs: number;
  maxHeap: number;
  teardown: string | undefined;
  onError: ((error: Error) => unknown) | undefined;
  launcher: Launcher;
  inline: InlineSource | undefined;
  workerData: unknown;
  /** It holds a primitive that keeps all jobs off the pool's own thread. */
  dataNeedsWorker: boolean;
  /** Whether a worker gets `workerData` in its welcome, since the user's own function starts it. */
  sendsWorkerData: boolean;
}

export function checkPoolOptions(source: JobSource, options: PoolOptions | undefined): PoolSettings {
  if (!(typeof source === 'function' || isUrl(source) || (typeof source === 'string' && source !== ''))) {
    throw wrongType('source', 'a URL, a path or a function that returns a Worker', source);
  }
  checkOptions(options);
  const given = readOptions(options ?? {}, 'new Pool', POOL_OPTIONS);
  const {
    minSize = 0,
    maxQueue = Infinity,
    idleTimeout = DEFAULT_IDLE_TIMEOUT,
    jobsPerWorker = 1,
    grace = 0,
    teardown,
    onError,
  } = given;
  checkCount('minSize', minSize, 0, MAX_SIZE);
  const inline = inlineSourceOf(given.inline, source);
  const ownThreads = inline === undefined ? 0 : 1;
  const { size = Math.min(Math.max(coreCount() - ownThreads, minSize, 1), MAX_SIZE) } = given;
  if (size === 0 && inline === undefined)
    throw new RangeError(
      `size must be an integer from 1 to ${MAX_SIZE}, got 0: only a pool with inline may have no workers`,
    );
  checkCount('size', size, 1 - ownThreads, MAX_SIZE);
  if (minSize > size) throw new RangeError(`minSize must not be above the size of ${size}, got ${minSize}`);
  if (teardown !== undefined && typeof teardown !== 'string')
    throw wrongType('teardown', 'the name of a job', teardown);
  if (onError !== undefined) checkFunction('onError', onError);
  const lanes = checkCount('jobsPerWorker', jobsPerWorker, 1, MAX_LANES);
  const queued = Math.min(MAX_QUEUE, maxQueue === Infinity ? maxQueue : checkCount('maxQueue', maxQueue, 0));
  const threadOptions = checkThreadOptions(source, given, inline !== undefined);
  const launcher = size === 0 ? NO_LAUNCHER : launcherOf(source, threadOptions);
  return {
    ...checkNaming(given),
    size,
    minSize,
    maxQueue: queued,
    capacity: (size + ownThreads) * lanes + queued,
    idleTimeout: checkDuration('idleTimeout', idleTimeout),
    lanes,
    grace: checkDuration('grace', grace),
    ...checkRecycle(given.recycle),
    teardown,
    onError,
    host: given.host === undefined ? undefined : checkHost(given.host),
    context: checkContext(given.context),
    launcher,
    inline,
    workerData: threadOptions.workerData,
    dataNeedsWorker: inline !== undefined && dataNeedsWorker(threadOptions.workerData),
    sendsWorkerData: typeof source === 'function',
  };
}
