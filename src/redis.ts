export { type RedisPermitsOptions, redisPermits } from './workers/redis/permits.js';
