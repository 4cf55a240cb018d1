import { SHARE_ENV } from 'node:worker_threads';
import { createLimiter, currentJob, Pool } from 'threadgate';
import { expectTypeOf } from 'vitest';

type Settled<T> = PromiseSettledResult<T>;

const pool = new Pool<{ name(id: number): Promise<string> }>('./jobs.js', { env: SHARE_ENV, recycle: { jobs: 1 } });
expectTypeOf(pool.map('name', [1], { settle: true })).toEqualTypeOf<Promise<Settled<string>[]>>();
expectTypeOf(pool.stream('name', [1], { settle: true })).toExtend<AsyncIterable<Settled<string>>>();
expectTypeOf(pool.map('name', [1], { grace: 5 })).toEqualTypeOf<Promise<string[]>>();
pool.run('name', [1], { onReport: (share: number) => share });
expectTypeOf(pool.runSync('name', [1], { key: 'a' })).toEqualTypeOf<string>();
// @ts-expect-error a blocked thread hears no abort
pool.runSync('name', [1], { signal: AbortSignal.abort() });
// @ts-expect-error a key is a string or a number
pool.run('name', [1], { key: {} });
expectTypeOf(pool.map('name', [1], { key: (id) => id.toFixed() })).toEqualTypeOf<Promise<string[]>>();
expectTypeOf(pool.broadcast('name', [1])).toEqualTypeOf<Promise<string[]>>();
expectTypeOf(pool.broadcast('name', [1], { settle: true })).toEqualTypeOf<Promise<Settled<string>[]>>();
expectTypeOf(currentJob().signal).toExtend<AbortSignal>();

const limit = createLimiter({ perKey: 1 });
expectTypeOf(limit.map([1], String, { settle: true })).toEqualTypeOf<Promise<Settled<string>[]>>();
expectTypeOf(limit.stream([1], String, { settle: true })).toExtend<AsyncIterable<Settled<string>>>();
expectTypeOf(limit.map(['a'], (_, __, { signal }) => signal.aborted, { key: (text) => text.length })).toEqualTypeOf<
  Promise<boolean[]>
>();

// @ts-expect-error a plain map gives no context
limit.map([1], (_: number, __: number, context: object) => context);
