/// <reference lib="esnext.disposable" />
import { W as WaitOptions, S as SyncWaitOptions, P as PermitSource, A as AcquireOptions } from "./options-DQ5slkKS.js";
export { L as Lease } from "./options-DQ5slkKS.js";
declare function attach<T>(received: T): T;
declare function attach<T>(received: unknown): T;
interface BarrierResult {
    isLeader: boolean;
}
declare class Barrier {
    #private;
    constructor(parties: number);
    wait(options?: WaitOptions): Promise<BarrierResult>;
    waitSync(options?: SyncWaitOptions): BarrierResult;
    close(): void;
}
interface ChannelOptions {
    capacity: number;
    maxBytes?: number | undefined;
}
declare class Channel<T = unknown> implements AsyncIterable<T>, Iterable<T> {
    #private;
    constructor(options: ChannelOptions);
    get size(): number;
    send(value: T, options?: WaitOptions): Promise<void>;
    sendSync(value: T, options?: SyncWaitOptions): void;
    trySend(value: T): boolean;
    receive(options?: WaitOptions): Promise<T>;
    receiveSync(options?: SyncWaitOptions): T;
    tryReceive(): {
        value: T;
    } | undefined;
    close(): void;
    [Symbol.asyncIterator](): AsyncIterableIterator<T>;
    [Symbol.iterator](): IterableIterator<T>;
}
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
}
declare class QueueFullError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_QUEUE_FULL";
}
declare class WorkerCrashedError extends ThreadgateError {
    name: string;
    readonly code = "ERR_THREADGATE_WORKER_CRASHED";
}
interface Encoded<T> {
    readonly "threadgate: type"?: [
        T
    ];
    readonly [Symbol.toStringTag]: "Encoded";
}
interface MutexGuard<T> extends Disposable {
    value: T;
    readonly poisoned: boolean;
    unlock(): void;
}
declare class Condvar {
    #private;
    static readonly byteLength: number;
    constructor();
    static at(buffer: SharedArrayBuffer, byteOffset?: number): Condvar;
    wait<T>(guard: MutexGuard<T>, options?: WaitOptions): Promise<void>;
    waitSync<T>(guard: MutexGuard<T>, options?: SyncWaitOptions): void;
    waitWhile<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: WaitOptions): Promise<void>;
    waitWhileSync<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: SyncWaitOptions): void;
    notifyOne(): void;
    notifyAll(): void;
}
interface EncodedOptions {
    maxBytes?: number | undefined;
}
declare function encoded<T>(value: T, options?: EncodedOptions): Encoded<T>;
interface TryLockOptions {
    ignorePoison?: boolean | undefined;
}
interface SyncLockOptions extends TryLockOptions, SyncWaitOptions {
}
interface LockOptions extends TryLockOptions, WaitOptions {
}
declare class Mutex<T = undefined> {
    #private;
    static readonly byteLength: number;
    constructor(initial?: Encoded<T> | T);
    static at(buffer: SharedArrayBuffer, byteOffset?: number): Mutex;
    lock(options?: LockOptions): Promise<MutexGuard<T>>;
    lockSync(options?: SyncLockOptions): MutexGuard<T>;
    tryLock(options?: TryLockOptions): MutexGuard<T> | undefined;
    withLock<R>(fn: (guard: MutexGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R>;
    withLockSync<R>(fn: (guard: MutexGuard<T>) => R, options?: SyncLockOptions): R;
    get isLocked(): boolean;
    get isPoisoned(): boolean;
    clearPoison(): void;
}
declare class Once {
    #private;
    constructor();
    get isDone(): boolean;
    call(fn: () => unknown, options?: WaitOptions): Promise<void>;
    callSync(fn: () => unknown, options?: SyncWaitOptions): void;
}
interface ReadGuard<T> extends Disposable {
    readonly value: Readonly<T>;
    readonly poisoned: boolean;
    unlock(): void;
}
interface WriteGuard<T> extends Disposable {
    value: T;
    readonly poisoned: boolean;
    unlock(): void;
    downgrade(): ReadGuard<T>;
}
declare class RwLock<T = undefined> {
    #private;
    constructor(initial?: Encoded<T> | T);
    read(options?: LockOptions): Promise<ReadGuard<T>>;
    readSync(options?: SyncLockOptions): ReadGuard<T>;
    tryRead(options?: TryLockOptions): ReadGuard<T> | undefined;
    withRead<R>(fn: (guard: ReadGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R>;
    withReadSync<R>(fn: (guard: ReadGuard<T>) => R, options?: SyncLockOptions): R;
    write(options?: LockOptions): Promise<WriteGuard<T>>;
    writeSync(options?: SyncLockOptions): WriteGuard<T>;
    tryWrite(options?: TryLockOptions): WriteGuard<T> | undefined;
    withWrite<R>(fn: (guard: WriteGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R>;
    withWriteSync<R>(fn: (guard: WriteGuard<T>) => R, options?: SyncLockOptions): R;
    get isPoisoned(): boolean;
    clearPoison(): void;
}
interface TryAcquireOptions {
    weight?: number | undefined;
}
interface SyncAcquireOptions extends TryAcquireOptions, SyncWaitOptions {
}
interface Permit extends Disposable {
    release(): void;
    forget(): void;
}
declare class Semaphore implements PermitSource {
    #private;
    constructor(permits: number);
    acquire(options?: AcquireOptions): Promise<Permit>;
    acquireSync(options?: SyncAcquireOptions): Permit;
    tryAcquire(options?: TryAcquireOptions): Permit | undefined;
    withPermit<R>(fn: (permit: Permit) => R | PromiseLike<R>, options?: AcquireOptions): Promise<R>;
    withPermitSync<R>(fn: (permit: Permit) => R, options?: SyncAcquireOptions): R;
    get available(): number;
    addPermits(n: number): void;
    close(): void;
}
interface Ticket extends Disposable {
    release(): void;
}
declare class WaitGroup {
    #private;
    constructor();
    get count(): number;
    add(n?: number): void;
    done(): void;
    enter(): Ticket;
    wait(options?: WaitOptions): Promise<void>;
    waitSync(options?: SyncWaitOptions): void;
}
declare function waitWhile(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: WaitOptions): Promise<number>;
declare function waitWhile(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: WaitOptions): Promise<bigint>;
declare function waitWhileSync(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: SyncWaitOptions): number;
declare function waitWhileSync(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: SyncWaitOptions): bigint;
declare class Watch<T> implements AsyncIterable<T> {
    #private;
    constructor(initial: Encoded<T> | T);
    get(): T;
    set(value: T): void;
    update(fn: (value: T) => T | void): T;
    waitWhile(predicate: (value: T) => unknown, options?: WaitOptions): Promise<T>;
    waitWhileSync(predicate: (value: T) => unknown, options?: SyncWaitOptions): T;
    subscribe(callback: (value: T) => void): () => void;
    [Symbol.asyncIterator](): AsyncIterableIterator<T>;
    close(): void;
}
interface StreamOptions {
    ordered?: boolean | undefined;
}
interface Rate {
    count: number;
    interval: number;
}
interface LimiterOptions {
    concurrency?: number | undefined;
    permits?: PermitSource | undefined;
    rate?: Rate | undefined;
    rejectOnClear?: boolean | undefined;
}
interface RunOptions {
    weight?: number | undefined;
    priority?: number | undefined;
    timeout?: number | undefined;
    signal?: AbortSignal | undefined;
}
interface TaskContext {
    readonly signal: AbortSignal;
}
interface Limiter {
    <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
    readonly activeCount: number;
    readonly pendingCount: number;
    concurrency: number;
    run<Result>(fn: (context: TaskContext) => PromiseLike<Result> | Result, options?: RunOptions): Promise<Result>;
    map<Item, Result>(iterable: Iterable<Item>, fn: (item: Item, index: number) => PromiseLike<Result> | Result): Promise<Result[]>;
    stream<Item, Result>(source: Iterable<Item> | AsyncIterable<Item>, fn: (item: Item, index: number, context: TaskContext) => PromiseLike<Result> | Result, options?: StreamOptions): AsyncGenerator<Result, void, undefined>;
    clearQueue(): void;
    onIdle(): Promise<void>;
    pause(): void;
    resume(): void;
}
interface LimitedFunction<Args extends unknown[], Result> {
    (...args: Args): Promise<Result>;
    clearQueue(): void;
}
declare function createLimiter(cap: number | PermitSource | LimiterOptions): Limiter;
declare function limitFunction<Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, cap: number | PermitSource | LimiterOptions): LimitedFunction<Args, Result>;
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
    env?: Record<string, string | undefined> | undefined;
}
declare function expose(jobs: object): void;
interface PoolOptions extends ThreadOptions {
    size?: number | undefined;
    maxQueue?: number | undefined;
    idleTimeout?: number | undefined;
}
interface JobOptions {
    priority?: number | undefined;
    timeout?: number | undefined;
    signal?: AbortSignal | undefined;
}
interface PoolRunOptions extends JobOptions {
    transfer?: readonly object[] | undefined;
}
interface Progress {
    completed: number;
    total: number | undefined;
}
interface PoolMapOptions extends JobOptions {
    onProgress?: ((progress: Progress) => void) | undefined;
}
interface PoolStreamOptions extends PoolMapOptions, StreamOptions {
}
type JobName<Jobs> = {
    [Name in keyof Jobs]: Jobs[Name] extends AnyJob ? Name : never;
}[keyof Jobs] & string;
type JobArgs<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: infer Args) => unknown ? Args : never;
type JobResult<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (...args: never) => infer Result ? Awaited<Result> : never;
type JobItem<Jobs, Name extends keyof Jobs> = Jobs[Name] extends (item: infer Item) => unknown ? Item : never;
type UntypedJobs = Record<string, (...args: unknown[]) => unknown>;
type AnyJob = (...args: never) => unknown;
type Source<T> = Iterable<T> | AsyncIterable<T>;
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
declare class Pool<Jobs = UntypedJobs> implements AsyncDisposable {
    #private;
    constructor(source: JobSource, options?: PoolOptions);
    run<Name extends JobName<Jobs>>(name: Name, ...rest: [
    ] extends JobArgs<Jobs, Name> ? [
        args?: Readonly<JobArgs<Jobs, Name>>,
        options?: PoolRunOptions
    ] : [
        args: Readonly<JobArgs<Jobs, Name>>,
        options?: PoolRunOptions
    ]): Promise<JobResult<Jobs, Name>>;
    map<Name extends JobName<Jobs>>(name: Name, items: Source<JobItem<Jobs, Name>>, options?: PoolMapOptions): Promise<JobResult<Jobs, Name>[]>;
    stream<Name extends JobName<Jobs>>(name: Name, source: Source<JobItem<Jobs, Name>>, options?: PoolStreamOptions): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
    get stats(): PoolStats;
    onIdle(): Promise<void>;
    close(): Promise<void>;
    terminate(): Promise<void>;
    [Symbol.asyncDispose](): Promise<void>;
}
interface SpawnOptions extends ThreadOptions, Omit<PoolRunOptions, "priority"> {
}
interface JoinHandle<Result> {
    join(options?: WaitOptions): Promise<Result>;
    terminate(): Promise<void>;
}
declare function spawn<Jobs = UntypedJobs, Name extends JobName<Jobs> = JobName<Jobs>>(source: JobSource, ...job: {
    [Each in Name]: [
        name: Each,
        args: Readonly<JobArgs<Jobs, Each>>,
        options?: SpawnOptions
    ];
}[Name]): JoinHandle<{
    [Each in Name]: JobResult<Jobs, Each>;
}[Name]>;
declare function transfer<T extends object>(value: T, list: readonly object[]): T;
declare function watchWorker(worker: WorkerLike): void;
export { AcquireOptions, Barrier, type BarrierResult, Channel, type ChannelOptions, ClosedError, Condvar, DeadlockError, type Encoded, type EncodedOptions, type JobArgs, type JobItem, type JobName, type JobOptions, type JobResult, type JobSource, type JoinHandle, type LimitedFunction, type Limiter, type LimiterOptions, type LockOptions, Mutex, type MutexGuard, Once, type Permit, PermitSource, PoisonedError, Pool, type PoolMapOptions, type PoolOptions, type PoolRunOptions, type PoolStats, type PoolStreamOptions, type Progress, QueueFullError, type Rate, type ReadGuard, type RunOptions, RwLock, Semaphore, type SpawnOptions, type StreamOptions, type SyncAcquireOptions, type SyncLockOptions, SyncWaitOptions, type TaskContext, type ThreadOptions, ThreadgateError, type Ticket, type TimeStats, TimeoutError, type TryAcquireOptions, type TryLockOptions, WaitGroup, WaitOptions, Watch, WorkerCrashedError, type WorkerLike, type WriteGuard, attach, createLimiter, encoded, expose, limitFunction, spawn, transfer, waitWhile, waitWhileSync, watchWorker };
