import { createLimiter, currentJob, Mutex, Pool } from 'threadgate';
import { expectTypeOf } from 'vitest';

const host = { version: 1, resolve: async (id: string) => `/${id}`, now: () => 0 };
const { call, callSync, signal } = currentJob<typeof host>();

expectTypeOf(call('resolve', ['a'], { timeout: 5, signal: AbortSignal.abort() })).toEqualTypeOf<Promise<string>>();
expectTypeOf(callSync('resolve', ['a'], { signal })).toEqualTypeOf<string>();
expectTypeOf(callSync('now')).toEqualTypeOf<number>();
expectTypeOf(currentJob().call('anything', [1])).toEqualTypeOf<Promise<unknown>>();
new Mutex(0).lockSync({ signal, timeout: 5 });
// @ts-expect-error no such function
call('load', ['a']);
// @ts-expect-error not a function
callSync('version');
// @ts-expect-error wrong argument
call('resolve', [1]);
// @ts-expect-error missing arguments
callSync('resolve');
// @ts-expect-error only the signal of the job
callSync('now', [], { signal: AbortSignal.abort() });

interface Jobs {
  add(a: number, b: number): number;
  list(): number[];
  fail(): never;
  lines(path: string): Generator<string, number>;
  rows(): AsyncGenerator<{ id: number }>;
}

const pool = new Pool<Jobs>('./jobs.js', { host, context: { capture: () => 1, restore: 'restore' } });

expectTypeOf(pool.iterate('lines', ['a'], { readAhead: 1 })).toEqualTypeOf<AsyncGenerator<string, void, undefined>>();
expectTypeOf(pool.iterate('rows')).toEqualTypeOf<AsyncGenerator<{ id: number }, void, undefined>>();
expectTypeOf(new Pool('./jobs.js').iterate('anything')).toEqualTypeOf<AsyncGenerator<unknown, void, undefined>>();
expectTypeOf(pool.run('list', [], { queueTimeout: 5, host })).toEqualTypeOf<Promise<number[]>>();
pool.run('fail');
pool.runSync('list', [], { signal });
// @ts-expect-error not a generator
pool.iterate('list');
// @ts-expect-error a generator needs iterate
pool.run('rows');
// @ts-expect-error wrong argument
pool.iterate('lines', [1]);

expectTypeOf(pool.map('add', [1], { args: [2], readAhead: 1 })).toEqualTypeOf<Promise<number[]>>();
expectTypeOf(pool.map('add', [1], { args: [2], settle: true })).toEqualTypeOf<
  Promise<PromiseSettledResult<number>[]>
>();
expectTypeOf(pool.stream('add', [1], { args: [2] })).toExtend<AsyncIterable<number>>();
// @ts-expect-error wrong further argument
pool.map('add', [1], { args: ['2'] });
// @ts-expect-error missing further argument
pool.stream('add', [1], { args: [] });
// @ts-expect-error wrong item
pool.map('add', ['1'], { args: [2] });

expectTypeOf(pool.group(({ run }) => run('add', [1, 2], { priority: 1 }))).toEqualTypeOf<Promise<number>>();
// @ts-expect-error no such job
pool.group(({ run }) => run('subtract', [1, 2]));
// @ts-expect-error wrong argument
pool.group(({ run }) => run('add', [1, '2']));

const limit = createLimiter(1);
expectTypeOf(limit.group(({ run }) => run(async ({ signal }) => signal.aborted, { queueTimeout: 1 }))).toEqualTypeOf<
  Promise<boolean>
>();
// @ts-expect-error a task is a function
limit.group(({ run }) => run('add'));
