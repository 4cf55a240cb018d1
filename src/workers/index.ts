export { createLimiter, limitFunction } from './limiter/create.js';
export type { LimitedFunction, Limiter, LimiterOptions, Rate, RunOptions, TaskContext } from './limiter/types.js';
export type { StreamOptions } from './stream/feed.js';
