/// <reference lib="esnext.disposable" />
import { P as PermitSource } from './options-CUElTpyY.js';
import { Redis } from 'ioredis';
import { a as RateSource, T as TakeOptions, R as Rate } from './rates-YCWaQSVp.js';
type RedisClient = Pick<Redis, 'eval' | 'evalsha' | 'get' | 'set' | 'zrem'>;
interface RedisPermitsOptions {
    leaseTime?: number | undefined;
    retryInterval?: number | undefined;
}
declare function redisPermits(client: RedisClient, key: string, count: number, options?: RedisPermitsOptions): PermitSource;
interface RedisRate extends RateSource {
    take(options?: TakeOptions): Promise<void>;
    pauseFor(ms: number): Promise<void>;
}
declare function redisRate(client: RedisClient, key: string, rate: Rate): RedisRate;
export { type RedisPermitsOptions, type RedisRate, redisPermits, redisRate };
