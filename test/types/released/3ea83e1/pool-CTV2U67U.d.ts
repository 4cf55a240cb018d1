/// <reference lib="esnext.disposable" />
import { S as StreamOptions, a as Source } from './feed-Cow3-BpP.js';
import { W as WaitOptions } from './options-CUElTpyY.js';
declare class ThreadgateError extends Error {
    readonly code: string;
    name: string;
    constructor(message?: string, options?: ErrorOptions);
}
declare class TimeoutError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_TIMEOUT";
}
declare class PoisonedError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_POISONED";
}
declare class DeadlockError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_DEADLOCK";
}
declare class ClosedError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_CLOSED";
    readonly index?: number;
}
declare class QueueFullError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_QUEUE_FULL";
}
declare class WorkerCrashedError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_WORKER_CRASHED";
}
interface WorkerLike {
    terminate(): unknown;
}
type JobSource = URL | string | (() => WorkerLike);
interface ThreadOptions {
    resourceLimits?: {
        maxOldGenerationSizeMb?: number | undefined;
        maxYoungGenerationSizeMb?: number | undefined;
        codeRangeSizeMb?: number | undefined;
        stackSizeMb?: number | undefined;
    } | undefined;
    execArgv?: string[] | undefined;
    env?: Record<string, string | undefined> | symbol | undefined;
    workerData?: unknown;
    argv?: unknown[] | undefined;
}
interface TimeStats {
    mean: number;
    max: number;
}
interface PoolStats {
    queued: number;
    running: number;
    completed: number;
    failed: number;
    workers: number;
    waitTime: TimeStats;
    runTime: TimeStats;
}
interface PoolOptions extends ThreadOptions {
    name?: string | undefined;
    trace?: boolean | undefined;
    size?: number | undefined;
    maxQueue?: number | undefined;
    idleTimeout?: number | undefined;
    minSize?: number | undefined;
    jobsPerWorker?: number | undefined;
    grace?: number | undefined;
    recycle?: {
        jobs?: number | undefined;
        heapMb?: number | undefined;
    } | undefined;
    teardown?: string | undefined;
    onError?: ((error: Error) => unknown) | undefined;
}
interface JobOptions {
    priority?: number | undefined;
    timeout?: number | undefined;
    signal?: AbortSignal | undefined;
    grace?: number | undefined;
}
interface PoolRunOptions extends JobOptions {
    key?: string | number | undefined;
    transfer?: readonly object[] | undefined;
    onReport?: ((value: any) => unknown) | undefined;
}
interface Progress {
    completed: number;
    total: number | undefined;
}
interface PoolMapOptions<Item = any> extends JobOptions {
    key?: ((item: Item) => string | number | undefined) | undefined;
    onProgress?: ((progress: Progress) => void) | undefined;
    settle?: boolean | undefined;
}
interface PoolStreamOptions<Item = any> extends PoolMapOptions<Item>, StreamOptions {
}
interface PoolBroadcastOptions extends Pick<JobOptions, 'timeout' | 'signal'>, Pick<PoolMapOptions, 'settle'> {
}
type JobName<Jobs> = {
    [Name in keyof Jobs]: Jobs[Name] extends AnyJob ? Name : never;
}[keyof Jobs] & string;
type JobArgs<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: infer Args) => unknown ? Args : never;
type JobResult<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: never) => infer Result ? Awaited<Result> : never;
type JobItem<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (item: infer Item) => unknown ? Item : never;
type UntypedJobs = Record<string, (...args: unknown[]) => unknown>;
type AnyJob = (...args: never) => unknown;
declare class Pool<Jobs = UntypedJobs> implements AsyncDisposable {
    #private;
    constructor(source: JobSource, options?: PoolOptions);
    run<Name extends JobName<Jobs>>(name: Name, ...rest: [] extends JobArgs<Jobs, Name> ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: PoolRunOptions] : [args: Readonly<JobArgs<Jobs, Name>>, options?: PoolRunOptions]): Promise<JobResult<Jobs, Name>>;
    runSync<Name extends JobName<Jobs>>(name: Name, ...rest: [] extends JobArgs<Jobs, Name> ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: Omit<PoolRunOptions, 'signal'>] : [args: Readonly<JobArgs<Jobs, Name>>, options?: Omit<PoolRunOptions, 'signal'>]): JobResult<Jobs, Name>;
    broadcast<Name extends JobName<Jobs>>(name: Name, args: Readonly<JobArgs<Jobs, Name>>, options: PoolBroadcastOptions & {
        settle: true;
    }): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
    broadcast<Name extends JobName<Jobs>>(name: Name, ...rest: [] extends JobArgs<Jobs, Name> ? [args?: Readonly<JobArgs<Jobs, Name>>, options?: PoolBroadcastOptions] : [args: Readonly<JobArgs<Jobs, Name>>, options?: PoolBroadcastOptions]): Promise<JobResult<Jobs, Name>[]>;
    map<Name extends JobName<Jobs>>(name: Name, items: Source<JobItem<Jobs, Name>>, options: PoolMapOptions<JobItem<Jobs, Name>> & {
        settle: true;
    }): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
    map<Name extends JobName<Jobs>>(name: Name, items: Source<JobItem<Jobs, Name>>, options?: PoolMapOptions<JobItem<Jobs, Name>>): Promise<JobResult<Jobs, Name>[]>;
    stream<Name extends JobName<Jobs>>(name: Name, source: Source<JobItem<Jobs, Name>>, options: PoolStreamOptions<JobItem<Jobs, Name>> & {
        settle: true;
    }): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
    stream<Name extends JobName<Jobs>>(name: Name, source: Source<JobItem<Jobs, Name>>, options?: PoolStreamOptions<JobItem<Jobs, Name>>): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
    ready(options?: WaitOptions): Promise<void>;
    onRoom(options?: WaitOptions): Promise<void>;
    clearQueue(): void;
    get stats(): PoolStats;
    onIdle(): Promise<void>;
    close(options?: {
        timeout?: number | undefined;
    }): Promise<void>;
    terminate(): Promise<void>;
    [Symbol.asyncDispose](): Promise<void>;
}
declare function transfer<T extends object>(value: T, list: readonly object[]): T;
interface SpawnOptions extends ThreadOptions, Omit<PoolRunOptions, 'priority' | 'key'> {
}
interface JoinHandle<Result> {
    join(options?: WaitOptions): Promise<Result>;
    terminate(): Promise<void>;
}
declare function spawn<Jobs = UntypedJobs, Name extends JobName<Jobs> = JobName<Jobs>>(source: JobSource, ...job: {
    [Each in Name]: [name: Each, args: Readonly<JobArgs<Jobs, Each>>, options?: SpawnOptions];
}[Name]): JoinHandle<{
    [Each in Name]: JobResult<Jobs, Each>;
}[Name]>;
interface JobContext {
    readonly signal: AbortSignal;
    throwIfAborted(): void;
    report(value: unknown): void;
}
declare function currentJob(): JobContext;
declare function expose(jobs: object): void;
export { ClosedError as C, DeadlockError as D, type JobArgs as J, PoisonedError as P, QueueFullError as Q, type SpawnOptions as S, type ThreadOptions as T, type WorkerLike as W, type JobItem as a, type JobName as b, type JobOptions as c, type JobResult as d, type JobSource as e, type JoinHandle as f, Pool as g, type PoolBroadcastOptions as h, type PoolMapOptions as i, type PoolOptions as j, type PoolRunOptions as k, type PoolStats as l, type PoolStreamOptions as m, type Progress as n, ThreadgateError as o, type TimeStats as p, TimeoutError as q, WorkerCrashedError as r, currentJob as s, expose as t, spawn as u, transfer as v };
