/// <reference lib="esnext.disposable" />
import { W as WaitOptions, P as PermitSource } from './options-CUElTpyY.js';
import { R as Rate, a as RateSource } from './rates-YCWaQSVp.js';
import { a as Source, S as StreamOptions } from './feed-Cow3-BpP.js';
interface LimiterOptions {
    concurrency?: number | undefined;
    permits?: PermitSource | undefined;
    rate?: Rate | RateSource | undefined;
    ratePerKey?: Rate | undefined;
    perKey?: number | undefined;
    maxQueue?: number | undefined;
    rejectOnClear?: boolean | undefined;
    name?: string | undefined;
    trace?: boolean | undefined;
}
interface RunOptions {
    weight?: number | undefined;
    cost?: number | undefined;
    priority?: number | undefined;
    timeout?: number | undefined;
    signal?: AbortSignal | undefined;
    key?: unknown;
}
interface LimiterMapOptions<Item> extends Pick<RunOptions, 'priority' | 'timeout' | 'signal'> {
    key?: ((item: Item) => unknown) | undefined;
    cost?: ((item: Item) => number) | undefined;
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
    rate: Rate | RateSource | undefined;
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
export { type Limiter as L, type RunOptions as R, type TaskContext as T, type LimiterOptions as a, type LimitedFunction as b, createLimiter as c, limitFunction as l };
