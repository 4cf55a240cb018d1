/// <reference lib="esnext.disposable" />
import { W as WaitOptions } from './options-CUElTpyY.js';
interface Rate {
    count: number;
    interval: number;
}
interface TakeOptions extends WaitOptions {
    cost?: number | undefined;
}
interface RateSource {
    take(request: {
        cost: number;
        signal: AbortSignal;
    }): PromiseLike<unknown>;
}
export type { Rate as R, TakeOptions as T, RateSource as a };
