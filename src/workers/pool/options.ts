import { checkCount, checkDuration, checkOptions, isPlainObject, wrongType } from '../../sync/support/checks.js';
import { isUrl } from '../../sync/support/realms.js';
import type { JobSource, Launcher, ThreadOptions } from '../runtime/thread-types.js';
import { coreCount, launcherOf } from '../runtime/threads.node.js';
import type { StreamOptions } from '../stream/feed.js';
import { POOL_OPTIONS, warnOfUnknown } from './option-names.js';

const MAX_SIZE = 1024;
const DEFAULT_IDLE_TIMEOUT = 30_000;

/** Options of a `Pool`. */
export interface PoolOptions extends ThreadOptions {
  /** The most workers, from 1 to 1,024. Default: the number of cores. */
  size?: number | undefined;
  /** How many jobs `run` accepts beyond one for each worker, before it rejects with `QueueFullError`. Default: no limit. */
  maxQueue?: number | undefined;
  /** Milliseconds after which an idle worker ends. Default: 30,000. */
  idleTimeout?: number | undefined;
}

/** Options of any job. */
export interface JobOptions {
  /** Higher goes first. Default: 0. */
  priority?: number | undefined;
  /** Milliseconds from the job's start, after which its worker is ended and it rejects with `TimeoutError`. */
  timeout?: number | undefined;
  /** Rejects the job with `signal.reason`, and ends its worker if it is running. */
  signal?: AbortSignal | undefined;
}

/** Options of `pool.run`. */
export interface PoolRunOptions extends JobOptions {
  /** Buffers and ports in the arguments to move instead of copying. They are detached by the call. */
  transfer?: readonly object[] | undefined;
}

/** How far a `map` or `stream` has come. */
export interface Progress {
  completed: number;
  /** Known for a source with a `length` or `size`. */
  total: number | undefined;
}

/** Options of `pool.map`. Those of {@link JobOptions} apply to each job. */
export interface PoolMapOptions extends JobOptions {
  /** Called after each job that succeeds. */
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** Options of `pool.stream`. */
export interface PoolStreamOptions extends PoolMapOptions, StreamOptions {}

/** The names of the functions in a job module. */
export type JobName<Jobs> = { [Name in keyof Jobs]: Jobs[Name] extends AnyJob ? Name : never }[keyof Jobs] & string;
/** The arguments of a job. */
export type JobArgs<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: infer Args) => unknown ? Args : never;
/** What a job resolves to. */
export type JobResult<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: never) => infer Result
  ? Awaited<Result>
  : never;
/** The item that `map` and `stream` take for a job, which must need no more than one argument. */
export type JobItem<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (item: infer Item) => unknown ? Item : never;
/** The jobs of a pool that was given no type. */
export type UntypedJobs = Record<string, (...args: unknown[]) => unknown>;

type AnyJob = (...args: never) => unknown;

function checkThreadOptions(source: JobSource, { resourceLimits, execArgv, env }: ThreadOptions): ThreadOptions {
  const given = Object.entries({ resourceLimits, execArgv, env }).filter(([, value]) => value !== undefined);
  if (typeof source === 'function' && given.length > 0) {
    throw new TypeError(`${given[0][0]} cannot apply when source is a function: pass it to the Worker that it creates`);
  }
  if (execArgv !== undefined && !(Array.isArray(execArgv) && execArgv.every((flag) => typeof flag === 'string'))) {
    throw wrongType('execArgv', 'an array of strings', execArgv);
  }
  if (env !== undefined && (typeof env !== 'object' || env === null)) throw wrongType('env', 'an object', env);
  if (resourceLimits !== undefined && !isPlainObject(resourceLimits)) {
    throw wrongType('resourceLimits', 'an object', resourceLimits);
  }
  for (const [key, limit] of Object.entries(resourceLimits ?? {})) {
    if (limit === undefined) continue;
    if (typeof limit !== 'number') throw wrongType(`resourceLimits.${key}`, 'a number', limit);
    if (!(limit > 0)) throw new RangeError(`resourceLimits.${key} must be above 0, got ${limit}`);
  }
  return Object.fromEntries(given);
}

/** A pool's options, checked and with their defaults. */
export interface PoolSettings {
  size: number;
  maxQueue: number;
  idleTimeout: number;
  /** How many jobs a worker runs at once. */
  lanes: number;
  launcher: Launcher;
}

export function checkPoolOptions(source: JobSource, options: PoolOptions | undefined): PoolSettings {
  if (!(typeof source === 'function' || isUrl(source) || (typeof source === 'string' && source !== ''))) {
    throw wrongType('source', 'a URL, a path or a function that returns a Worker', source);
  }
  checkOptions(options);
  warnOfUnknown(options, POOL_OPTIONS);
  const {
    size = Math.min(coreCount(), MAX_SIZE),
    maxQueue = Infinity,
    idleTimeout = DEFAULT_IDLE_TIMEOUT,
  } = options ?? {};
  return {
    size: checkCount('size', size, 1, MAX_SIZE),
    maxQueue: maxQueue === Infinity ? maxQueue : checkCount('maxQueue', maxQueue, 0),
    idleTimeout: checkDuration('idleTimeout', idleTimeout),
    lanes: 1,
    launcher: launcherOf(source, checkThreadOptions(source, options ?? {})),
  };
}
