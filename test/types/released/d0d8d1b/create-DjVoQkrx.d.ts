/// <reference lib="esnext.disposable" />
import { W as WaitOptions, a as PermitSource } from './options-DEslxr_I.js';
type Source<T> = Iterable<T> | AsyncIterable<T>;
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
    perKey?: number | undefined;
    maxQueue?: number | undefined;
    rejectOnClear?: boolean | undefined;
}
interface RunOptions {
    weight?: number | undefined;
    priority?: number | undefined;
    timeout?: number | undefined;
    signal?: AbortSignal | undefined;
    key?: unknown;
}
interface LimiterMapOptions<Item> extends Pick<RunOptions, 'priority' | 'timeout' | 'signal'> {
    key?: ((item: Item) => unknown) | undefined;
    settle?: boolean | undefined;
}
interface LimiterStreamOptions<Item> extends LimiterMapOptions<Item>, StreamOptions {
}
type Mapper<Item, Result> = (item: Item, index: number, context: TaskContext) => PromiseLike<Result> | Result;
interface TaskContext {
    readonly signal: AbortSignal;
}
interface Limiter {
    <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
    readonly activeCount: number;
    readonly pendingCount: number;
    concurrency: number;
    run<Result>(fn: (context: TaskContext) => PromiseLike<Result> | Result, options?: RunOptions): Promise<Result>;
    map<Item, Result>(source: Source<Item>, fn: Mapper<Item, Result>, options: LimiterMapOptions<Item> & {
        settle: true;
    }): Promise<PromiseSettledResult<Result>[]>;
    map<Item, Result>(source: Source<Item>, fn: Mapper<Item, Result>, options: LimiterMapOptions<Item> & {
        settle?: false | undefined;
    }): Promise<Result[]>;
    map<Item, Result>(iterable: Source<Item>, fn: (item: Item, index: number) => PromiseLike<Result> | Result): Promise<Result[]>;
    stream<Item, Result>(source: Source<Item>, fn: Mapper<Item, Result>, options: LimiterStreamOptions<Item> & {
        settle: true;
    }): AsyncGenerator<PromiseSettledResult<Result>, void, undefined>;
    stream<Item, Result>(source: Source<Item>, fn: Mapper<Item, Result>, options?: LimiterStreamOptions<Item> & {
        settle?: false | undefined;
    }): AsyncGenerator<Result, void, undefined>;
    clearQueue(): void;
    onIdle(): Promise<void>;
    onRoom(options?: WaitOptions): Promise<void>;
    pause(): void;
    resume(): void;
}
interface LimitedFunction<Args extends unknown[], Result> {
    (...args: Args): Promise<Result>;
    clearQueue(): void;
}
declare function createLimiter(cap: number | PermitSource | LimiterOptions): Limiter;
declare function limitFunction<Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, cap: number | PermitSource | LimiterOptions): LimitedFunction<Args, Result>;
export { type LimitedFunction as L, type Rate as R, type StreamOptions as S, type TaskContext as T, type Source as a, type Limiter as b, type LimiterOptions as c, type RunOptions as d, createLimiter as e, limitFunction as l };
