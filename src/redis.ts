export { type RedisPermitsOptions, redisPermits } from './workers/redis/permits.js';
export { type RedisRate, redisRate } from './workers/redis/rate.js';
