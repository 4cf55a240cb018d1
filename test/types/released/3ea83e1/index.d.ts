/// <reference lib="esnext.disposable" />
import { W as WaitOptions, S as SyncWaitOptions, a as PrimitiveOptions, P as PermitSource, A as AcquireOptions } from './options-CUElTpyY.js';
export { L as Lease } from './options-CUElTpyY.js';
import { a as RateSource, T as TakeOptions, R as Rate } from './rates-YCWaQSVp.js';
import { W as WorkerLike } from './pool-CTV2U67U.js';
export { C as ClosedError, D as DeadlockError, J as JobArgs, a as JobItem, b as JobName, c as JobOptions, d as JobResult, e as JobSource, f as JoinHandle, P as PoisonedError, g as Pool, h as PoolBroadcastOptions, i as PoolMapOptions, j as PoolOptions, k as PoolRunOptions, l as PoolStats, m as PoolStreamOptions, n as Progress, Q as QueueFullError, S as SpawnOptions, T as ThreadOptions, o as ThreadgateError, p as TimeStats, q as TimeoutError, r as WorkerCrashedError, s as currentJob, t as expose, u as spawn, v as transfer } from './pool-CTV2U67U.js';
export { b as LimitedFunction, L as Limiter, a as LimiterOptions, R as RunOptions, T as TaskContext, c as createLimiter, l as limitFunction } from './create-BRKGEu3B.js';
export { S as StreamOptions } from './feed-Cow3-BpP.js';
declare function attach<T>(received: T): T;
declare function attach<T>(received: unknown): T;
type Kind = 'Mutex' | 'Condvar' | 'Semaphore' | 'RwLock' | 'Barrier' | 'WaitGroup' | 'Once' | 'Watch' | 'Channel' | 'SharedMap' | 'RateLimit';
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
interface RateLimitOptions extends Rate, PrimitiveOptions {
}
declare class RateLimitHandle implements RateSource {
    #private;
    take(options?: TakeOptions): Promise<void>;
    takeSync(options?: Omit<TakeOptions, 'signal'>): void;
    tryTake(options?: Pick<TakeOptions, 'cost'>): boolean;
    delay(cost?: number): number;
    get count(): number;
    get interval(): number;
    set(rate: {
        count?: number | undefined;
        interval?: number | undefined;
    }): void;
    pauseFor(ms: number): void;
}
declare class RateLimit extends RateLimitHandle {
    constructor(options: RateLimitOptions);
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
interface Ticket extends Disposable {
    release(): void;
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
declare function waitWhile(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: WaitOptions): Promise<number>;
declare function waitWhile(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: WaitOptions): Promise<bigint>;
declare function waitWhileSync(view: Int32Array, index: number, predicate: (value: number) => unknown, options?: SyncWaitOptions): number;
declare function waitWhileSync(view: BigInt64Array, index: number, predicate: (value: bigint) => unknown, options?: SyncWaitOptions): bigint;
interface Encoded<T> {
    readonly 'threadgate: type'?: [T];
    readonly [Symbol.toStringTag]: 'Encoded';
}
type Holder = {
    threadId: number;
    count: number;
    acquiredAt?: string[];
};
type Status<Of extends Kind = Exclude<Kind, 'RateLimit'>> = {
    kind: Of;
    name: string | undefined;
    holders: Holder[];
    waitingThreads: number;
};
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
interface TryLockOptions {
    ignorePoison?: boolean | undefined;
}
interface SyncLockOptions extends TryLockOptions, SyncWaitOptions {
}
interface LockOptions extends TryLockOptions, WaitOptions {
}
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
type MapKey = string | number;
interface KeyGuard<V> extends Disposable {
    value: V | undefined;
    ttl: number | undefined;
    unlock(): void;
}
interface SharedMapOptions extends PrimitiveOptions {
    capacity: number;
    maxBytes?: number | undefined;
    evict?: boolean | undefined;
    ttl?: number | undefined;
}
interface Expiring {
    ttl?: number | undefined;
}
declare class SharedMapHandle<V> {
    #private;
    get size(): number;
    get(key: MapKey): V | undefined;
    has(key: MapKey): boolean;
    keys(): IterableIterator<MapKey>;
    entries(): IterableIterator<[MapKey, V]>;
    values(): IterableIterator<V>;
    [Symbol.iterator](): IterableIterator<[MapKey, V]>;
    clear(): void;
    lock(key: MapKey, options?: WaitOptions): Promise<KeyGuard<V>>;
    lockSync(key: MapKey, options?: SyncWaitOptions): KeyGuard<V>;
    tryLock(key: MapKey): KeyGuard<V> | undefined;
    withLock<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R | PromiseLike<R>, options?: WaitOptions): Promise<R>;
    withLockSync<R>(key: MapKey, fn: (guard: KeyGuard<V>) => R, options?: SyncWaitOptions): R;
    set(key: MapKey, value: V | undefined, options?: WaitOptions & Expiring): Promise<void>;
    setSync(key: MapKey, value: V | undefined, options?: SyncWaitOptions & Expiring): void;
    trySet(key: MapKey, value: V | undefined, options?: Expiring): boolean;
    delete(key: MapKey, options?: WaitOptions): Promise<boolean>;
    deleteSync(key: MapKey, options?: SyncWaitOptions): boolean;
    tryDelete(key: MapKey): boolean | undefined;
}
declare class SharedMap<V = unknown> extends SharedMapHandle<V> {
    constructor(options: SharedMapOptions);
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
declare function inspect(primitive: RateLimit): Status<'RateLimit'> & {
    available: number;
    count: number;
    interval: number;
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
interface EncodedOptions {
    maxBytes?: number | undefined;
}
declare function encoded<T>(value: T, options?: EncodedOptions): Encoded<T>;
declare function watchWorker(worker: WorkerLike): void;
export { AcquireOptions, Barrier, type BarrierResult, Channel, type ChannelOptions, Condvar, type Encoded, type EncodedOptions, type KeyGuard, type LockOptions, Mutex, type MutexGuard, Once, type Permit, PermitSource, PrimitiveOptions, Rate, RateLimit, type RateLimitOptions, RateSource, type ReadGuard, RwLock, Semaphore, SharedMap, type SharedMapOptions, type SyncAcquireOptions, type SyncLockOptions, SyncWaitOptions, TakeOptions, type Ticket, type TryAcquireOptions, type TryLockOptions, WaitGroup, WaitOptions, Watch, WorkerLike, type WriteGuard, attach, encoded, inspect, select, selectSync, trySelect, waitWhile, waitWhileSync, watchWorker };
