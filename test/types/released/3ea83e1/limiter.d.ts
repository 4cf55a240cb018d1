/// <reference lib="esnext.disposable" />
export { L as Limiter, a as LimiterOptions, R as RunOptions, T as TaskContext, c as createLimiter } from './create-BRKGEu3B.js';
export { S as StreamOptions } from './feed-Cow3-BpP.js';
export { R as Rate, a as RateSource } from './rates-YCWaQSVp.js';
import './options-CUElTpyY.js';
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
