/// <reference lib="esnext.disposable" />
import { P as PermitSource } from "./options-DQ5slkKS.js";
import { Redis } from "ioredis";
type RedisClient = Pick<Redis, "eval" | "evalsha" | "get" | "set" | "zrem">;
interface RedisPermitsOptions {
    leaseTime?: number | undefined;
    retryInterval?: number | undefined;
}
declare function redisPermits(client: RedisClient, key: string, count: number, options?: RedisPermitsOptions): PermitSource;
export { type RedisPermitsOptions, redisPermits };
