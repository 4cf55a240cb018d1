import { Pool, type Semaphore, spawn, transfer } from 'threadgate';
import { expectTypeOf } from 'vitest';

interface Jobs {
  version: string;
  add(a: number, b: number): number;
  fetchName(id: number): Promise<string>;
  ping(): 'pong';
  guarded(slots: Semaphore): void;
}

const pool = new Pool<Jobs>('./jobs.js');

expectTypeOf(pool.run('add', [1, 2])).toEqualTypeOf<Promise<number>>();
expectTypeOf(pool.run('fetchName', [1], { timeout: 5 })).toEqualTypeOf<Promise<string>>();
expectTypeOf(pool.run('ping')).toEqualTypeOf<Promise<'pong'>>();
expectTypeOf(pool.map('fetchName', new Set([1]))).toEqualTypeOf<Promise<string[]>>();
expectTypeOf(pool.stream('fetchName', [1])).toExtend<AsyncIterable<string>>();
expectTypeOf(spawn<Jobs, 'add'>('./jobs.js', 'add', [1, 2]).join()).toEqualTypeOf<Promise<number>>();
expectTypeOf(transfer({ bytes: new Uint8Array(1) }, []).bytes).toExtend<Uint8Array>();
expectTypeOf(new Pool('./jobs.js').run('anything', [1, 'two'])).toEqualTypeOf<Promise<unknown>>();
expectTypeOf(new Pool('./jobs.js').map('anything', [1])).toEqualTypeOf<Promise<unknown[]>>();
spawn<Jobs>('./jobs.js', 'add', [1, 2]);

expectTypeOf(new Pool<Jobs>('./jobs.js', { inline: true, size: 0 }).size).toEqualTypeOf<number>();
new Pool<Jobs>('./jobs.js', { inline: () => import('node:path') });

// @ts-expect-error the module itself, and not a function that loads it
new Pool<Jobs>('./jobs.js', { inline: import('node:path') });
// @ts-expect-error no such job
pool.run('subtract', [1, 2]);
// @ts-expect-error not a function
pool.run('version', []);
// @ts-expect-error wrong argument
pool.run('add', [1, '2']);
// @ts-expect-error missing arguments
pool.run('add');
// @ts-expect-error not a Semaphore
pool.run('guarded', [3]);
// @ts-expect-error a job that needs two arguments cannot be mapped
pool.map('add', [1]);
// @ts-expect-error the arguments of another job
spawn<Jobs>('./jobs.js', 'add', [1]);
