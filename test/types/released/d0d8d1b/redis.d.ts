/// <reference lib="esnext.disposable" />
import { a as PermitSource } from './options-DEslxr_I.js';
import { Redis } from 'ioredis';
type RedisClient = Pick<Redis, 'eval' | 'evalsha' | 'get' | 'set' | 'zrem'>;
interface RedisPermitsOptions {
    leaseTime?: number | undefined;
    retryInterval?: number | undefined;
}
declare function redisPermits(client: RedisClient, key: string, count: number, options?: RedisPermitsOptions): PermitSource;
export { type RedisPermitsOptions, redisPermits };
