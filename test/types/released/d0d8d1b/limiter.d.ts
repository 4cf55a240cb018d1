/// <reference lib="esnext.disposable" />
export { b as Limiter, c as LimiterOptions, R as Rate, d as RunOptions, S as StreamOptions, T as TaskContext, e as createLimiter } from './create-DjVoQkrx.js';
import './options-DEslxr_I.js';
type Options = {
    readonly concurrency: number;
    readonly rejectOnClear?: boolean;
};
type LimitFunction = {
    <Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result> | Result, ...args: Args): Promise<Result>;
    readonly activeCount: number;
    readonly pendingCount: number;
    concurrency: number;
    clearQueue: () => void;
    map: <Item, Result>(iterable: Iterable<Item>, fn: (item: Item, index: number) => PromiseLike<Result> | Result) => Promise<Result[]>;
};
declare function pLimit(cap: number | Options): LimitFunction;
declare function limitFunction<Args extends unknown[], Result>(fn: (...args: Args) => PromiseLike<Result>, options: Options): ((...args: Args) => Promise<Result>) & Pick<LimitFunction, 'clearQueue'>;
export { type LimitFunction, type Options, pLimit as default, limitFunction };
