export { createLimiter } from './workers/limiter/create.js';
export { type LimitFunction, limitFunction, type Options, pLimit as default } from './workers/limiter/p-limit.js';
export type { Limiter, LimiterOptions, Rate, RateSource, RunOptions, TaskContext } from './workers/limiter/types.js';
export type { StreamOptions } from './workers/stream/feed.js';
