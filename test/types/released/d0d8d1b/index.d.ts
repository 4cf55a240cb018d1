/// <reference lib="esnext.disposable" />
import { W as WaitOptions, S as SyncWaitOptions, P as PrimitiveOptions, a as PermitSource, A as AcquireOptions } from './options-DEslxr_I.js';
export { L as Lease } from './options-DEslxr_I.js';
import { S as StreamOptions, a as Source } from './create-DjVoQkrx.js';
export { L as LimitedFunction, b as Limiter, c as LimiterOptions, R as Rate, d as RunOptions, T as TaskContext, e as createLimiter, l as limitFunction } from './create-DjVoQkrx.js';
declare function attach<T>(received: T): T;
declare function attach<T>(received: unknown): T;
type Kind = 'Mutex' | 'Condvar' | 'Semaphore' | 'RwLock' | 'Barrier' | 'WaitGroup' | 'Once' | 'Watch' | 'Channel' | 'SharedMap';
interface BarrierResult {
    isLeader: boolean;
}
declare class BarrierHandle {
    #private;
    wait(options?: WaitOptions): Promise<BarrierResult>;
    waitSync(options?: SyncWaitOptions): BarrierResult;
    close(): void;
}
declare class Barrier extends BarrierHandle {
    constructor(parties: number, options?: PrimitiveOptions);
}
interface Ticket extends Disposable {
    release(): void;
}
interface ChannelOptions extends PrimitiveOptions {
    capacity: number;
    maxBytes?: number | undefined;
    senders?: number | undefined;
}
declare class ChannelHandle<T> implements AsyncIterable<T>, Iterable<T> {
    #private;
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
    fail(reason: unknown): void;
    enter(): Ticket;
    [Symbol.asyncIterator](): AsyncIterableIterator<T>;
    [Symbol.iterator](): IterableIterator<T>;
}
declare class Channel<T = unknown> extends ChannelHandle<T> {
    constructor(options: ChannelOptions);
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
type Holder = {
    threadId: number;
    count: number;
    acquiredAt?: string[];
};
interface Encoded<T> {
    readonly 'threadgate: type'?: [
        T
    ];
    readonly [Symbol.toStringTag]: 'Encoded';
}
interface MutexGuard<T> extends Disposable {
    value: T;
    readonly poisoned: boolean;
    unlock(): void;
}
declare class CondvarHandle {
    #private;
    wait<T>(guard: MutexGuard<T>, options?: WaitOptions): Promise<void>;
    waitSync<T>(guard: MutexGuard<T>, options?: SyncWaitOptions): void;
    waitWhile<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: WaitOptions): Promise<void>;
    waitWhileSync<T>(guard: MutexGuard<T>, predicate: (value: T) => unknown, options?: SyncWaitOptions): void;
    notifyOne(): void;
    notifyAll(): void;
}
declare class Condvar extends CondvarHandle {
    static readonly byteLength: number;
    constructor(options?: PrimitiveOptions);
    static at(buffer: SharedArrayBuffer, byteOffset?: number, options?: PrimitiveOptions): Condvar;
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
type MapKey = string | number;
interface KeyGuard<V> extends Disposable {
    value: V | undefined;
    unlock(): void;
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
type Status = {
    kind: Kind;
    name: string | undefined;
    holders: Holder[];
    waitingThreads: number;
};
declare class MutexHandle<T> {
    #private;
    lock(options?: LockOptions): Promise<MutexGuard<T>>;
    lockSync(options?: SyncLockOptions): MutexGuard<T>;
    tryLock(options?: TryLockOptions): MutexGuard<T> | undefined;
    withLock<R>(fn: (guard: MutexGuard<T>) => R | PromiseLike<R>, options?: LockOptions): Promise<R>;
    withLockSync<R>(fn: (guard: MutexGuard<T>) => R, options?: SyncLockOptions): R;
    get isLocked(): boolean;
    get isPoisoned(): boolean;
    clearPoison(): void;
}
declare class Mutex<T = undefined> extends MutexHandle<T> {
    static readonly byteLength: number;
    constructor(initial?: Encoded<T> | T, options?: PrimitiveOptions);
    static at(buffer: SharedArrayBuffer, byteOffset?: number, options?: PrimitiveOptions): Mutex;
}
declare class OnceHandle {
    #private;
    get isDone(): boolean;
    call(fn: () => unknown, options?: WaitOptions): Promise<void>;
    callSync(fn: () => unknown, options?: SyncWaitOptions): void;
}
declare class Once extends OnceHandle {
    constructor(options?: PrimitiveOptions & {
        call?: never;
    });
}
declare class RwLockHandle<T> {
    #private;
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
declare class RwLock<T = undefined> extends RwLockHandle<T> {
    constructor(initial?: Encoded<T> | T, options?: PrimitiveOptions);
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
declare class SemaphoreHandle implements PermitSource {
    #private;
    acquire(options?: AcquireOptions): Promise<Permit>;
    acquireSync(options?: SyncAcquireOptions): Permit;
    tryAcquire(options?: TryAcquireOptions): Permit | undefined;
    withPermit<R>(fn: (permit: Permit) => R | PromiseLike<R>, options?: AcquireOptions): Promise<R>;
    withPermitSync<R>(fn: (permit: Permit) => R, options?: SyncAcquireOptions): R;
    get available(): number;
    addPermits(n: number): void;
    close(): void;
}
declare class Semaphore extends SemaphoreHandle {
    constructor(permits: number, options?: PrimitiveOptions);
}
interface SharedMapOptions extends PrimitiveOptions {
    capacity: number;
    maxBytes?: number | undefined;
}
declare class SharedMapHandle<V> {
    #private;
    get size(): number;
    get(key: MapKey): V | undefined;
    has(key: MapKey): boolean;
    keys(): IterableIterator<MapKey>;
    entries(): IterableIterator<[
        MapKey,
        V
    ]>;
    lock(key: MapKey, options?: WaitOptions): Promise<KeyGuard<V>>;
    lockSync(key: MapKey, options?: SyncWaitOptions): KeyGuard<V>;
    tryLock(key: MapKey): KeyGuard<V> | undefined;
    withLock<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R | PromiseLike<R>, options?: WaitOptions): Promise<R>;
    withLockSync<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R, options?: SyncWaitOptions): R;
    set(key: MapKey, value: V | undefined, options?: WaitOptions): Promise<void>;
    setSync(key: MapKey, value: V | undefined, options?: SyncWaitOptions): void;
    trySet(key: MapKey, value: V | undefined): boolean;
    delete(key: MapKey, options?: WaitOptions): Promise<boolean>;
    deleteSync(key: MapKey, options?: SyncWaitOptions): boolean;
    tryDelete(key: MapKey): boolean | undefined;
}
declare class SharedMap<V = unknown> extends SharedMapHandle<V> {
    constructor(options: SharedMapOptions);
}
declare class WaitGroupHandle {
    #private;
    get count(): number;
    add(n?: number): void;
    done(): void;
    enter(): Ticket;
    wait(options?: WaitOptions): Promise<void>;
    waitSync(options?: SyncWaitOptions): void;
}
declare class WaitGroup extends WaitGroupHandle {
    constructor(options?: PrimitiveOptions);
}
declare class WatchHandle<T> implements AsyncIterable<T> {
    #private;
    get(): T;
    set(value: T): void;
    update(fn: (value: T) => T | void): T;
    waitWhile(predicate: (value: T) => unknown, options?: WaitOptions): Promise<T>;
    waitWhileSync(predicate: (value: T) => unknown, options?: SyncWaitOptions): T;
    subscribe(callback: (value: T) => void): () => void;
    [Symbol.asyncIterator](): AsyncIterableIterator<T>;
    close(): void;
}
declare class Watch<T> extends WatchHandle<T> {
    constructor(initial: Encoded<T> | T, options?: PrimitiveOptions);
}
declare function inspect<T>(primitive: Mutex<T>): Status & {
    isPoisoned: boolean;
};
declare function inspect<T>(primitive: RwLock<T>): Status & {
    readers: number;
    isWriteLocked: boolean;
    isPoisoned: boolean;
};
declare function inspect(primitive: Semaphore): Status & {
    available: number;
    total: number;
    isClosed: boolean;
};
declare function inspect(primitive: Barrier): Status & {
    parties: number;
    arrived: number;
    isClosed: boolean;
};
declare function inspect(primitive: WaitGroup): Status & {
    count: number;
};
declare function inspect(primitive: Once): Status & {
    isDone: boolean;
};
declare function inspect<T>(primitive: Watch<T>): Status & {
    isClosed: boolean;
};
declare function inspect<T>(primitive: Channel<T>): Status & {
    size: number;
    capacity: number;
    isClosed: boolean;
    isFailed: boolean;
    sendersToCome: number;
};
declare function inspect<V>(primitive: SharedMap<V>): Status & {
    size: number;
    capacity: number;
    bytes: number;
    maxBytes: number;
};
declare function inspect(primitive: Condvar | object): Status;
type Channels = readonly Channel<any>[];
type Selected<List extends Channels> = {
    [At in keyof List]: {
        index: At extends `${infer Index extends number}` ? Index : number;
        value: List[At] extends Channel<infer Value> ? Value : never;
    };
}[number];
declare function select<const List extends Channels>(channels: List, options?: WaitOptions): Promise<Selected<List>>;
declare function selectSync<const List extends Channels>(channels: List, options?: SyncWaitOptions): Selected<List>;
declare function trySelect<const List extends Channels>(channels: List): Selected<List> | undefined;
declare function waitWhile(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: WaitOptions): Promise<number>;
declare function waitWhile(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: WaitOptions): Promise<bigint>;
declare function waitWhileSync(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: SyncWaitOptions): number;
declare function waitWhileSync(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: SyncWaitOptions): bigint;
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
    transfer?: readonly object[] | undefined;
    onReport?: ((value: any) => unknown) | undefined;
}
interface Progress {
    completed: number;
    total: number | undefined;
}
interface PoolMapOptions extends JobOptions {
    onProgress?: ((progress: Progress) => void) | undefined;
    settle?: boolean | undefined;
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
    map<Name extends JobName<Jobs>>(name: Name, items: Source<JobItem<Jobs, Name>>, options: PoolMapOptions & {
        settle: true;
    }): Promise<PromiseSettledResult<JobResult<Jobs, Name>>[]>;
    map<Name extends JobName<Jobs>>(name: Name, items: Source<JobItem<Jobs, Name>>, options?: PoolMapOptions): Promise<JobResult<Jobs, Name>[]>;
    stream<Name extends JobName<Jobs>>(name: Name, source: Source<JobItem<Jobs, Name>>, options: PoolStreamOptions & {
        settle: true;
    }): AsyncGenerator<PromiseSettledResult<JobResult<Jobs, Name>>, void, undefined>;
    stream<Name extends JobName<Jobs>>(name: Name, source: Source<JobItem<Jobs, Name>>, options?: PoolStreamOptions): AsyncGenerator<JobResult<Jobs, Name>, void, undefined>;
    ready(options?: WaitOptions): Promise<void>;
    onRoom(options?: WaitOptions): Promise<void>;
    get stats(): PoolStats;
    onIdle(): Promise<void>;
    close(options?: {
        timeout?: number | undefined;
    }): Promise<void>;
    terminate(): Promise<void>;
    [Symbol.asyncDispose](): Promise<void>;
}
declare function transfer<T extends object>(value: T, list: readonly object[]): T;
interface SpawnOptions extends ThreadOptions, Omit<PoolRunOptions, 'priority'> {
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
interface JobContext {
    readonly signal: AbortSignal;
    throwIfAborted(): void;
    report(value: unknown): void;
}
declare function currentJob(): JobContext;
declare function expose(jobs: object): void;
declare function watchWorker(worker: WorkerLike): void;
export { AcquireOptions, Barrier, type BarrierResult, Channel, type ChannelOptions, ClosedError, Condvar, DeadlockError, type Encoded, type EncodedOptions, type JobArgs, type JobItem, type JobName, type JobOptions, type JobResult, type JobSource, type JoinHandle, type KeyGuard, type LockOptions, Mutex, type MutexGuard, Once, type Permit, PermitSource, PoisonedError, Pool, type PoolMapOptions, type PoolOptions, type PoolRunOptions, type PoolStats, type PoolStreamOptions, PrimitiveOptions, type Progress, QueueFullError, type ReadGuard, RwLock, Semaphore, SharedMap, type SharedMapOptions, type SpawnOptions, StreamOptions, type SyncAcquireOptions, type SyncLockOptions, SyncWaitOptions, type ThreadOptions, ThreadgateError, type Ticket, type TimeStats, TimeoutError, type TryAcquireOptions, type TryLockOptions, WaitGroup, WaitOptions, Watch, WorkerCrashedError, type WorkerLike, type WriteGuard, attach, currentJob, encoded, expose, inspect, select, selectSync, spawn, transfer, trySelect, waitWhile, waitWhileSync, watchWorker };
