import { AsyncLocalStorage } from 'node:async_hooks';
import pLimit, { limitFunction as pLimitFunction } from 'p-limit';
import { createLimiter, limitFunction } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { deferred, flush, reasonOf } from './helpers.js';

// Each test runs on p-limit too, which shows that it states p-limit's behaviour and not only ours.
describe.each([
  ['p-limit', pLimit, pLimitFunction],
  ['threadgate', createLimiter as typeof pLimit, limitFunction as typeof pLimitFunction],
])('%s', (_name, create, wrap) => {
  test('counts change at once, and the function is called later', async () => {
    const limit = create(2);
    let calls = 0;
    const all = [1, 2, 3].map(() => limit(() => ++calls));
    expect([limit.activeCount, limit.pendingCount, calls]).toEqual([2, 1, 0]);
    await Promise.resolve();
    expect(calls).toBe(2);
    expect(await Promise.all(all)).toEqual([1, 2, 3]);
    expect([limit.activeCount, limit.pendingCount]).toEqual([0, 0]);
  });

  test('passes arguments, no this, and any rejection', async () => {
    const limit = create({ concurrency: 1 });
    function echo(this: unknown, ...args: unknown[]): unknown[] {
      return [this, ...args];
    }
    expect(await limit(echo, 1, 'b')).toEqual([undefined, 1, 'b']);
    expect(await limit(echo)).toEqual([undefined]);
    expect(await reasonOf(limit(() => Promise.reject(undefined)))).toBeUndefined();
    await expect(limit(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
    expect(limit.activeCount).toBe(0);
  });

  test('calls a thenable once', async () => {
    let calls = 0;
    // biome-ignore lint/suspicious/noThenProperty: the thenable is the subject
    const thenable = { then: (resolve: (value: number) => void) => resolve(++calls) } as PromiseLike<number>;
    expect([await create(1)(() => thenable), calls]).toEqual([1, 1]);
  });

  test('takes Infinity and huge counts', () => {
    for (const concurrency of [Infinity, Number.MAX_SAFE_INTEGER]) {
      const limit = create(concurrency);
      for (let i = 0; i < 100; i++) limit(() => {});
      expect([limit.activeCount, limit.concurrency]).toEqual([100, concurrency]);
    }
  });

  test.each([0, -1, 1.5, Number.NaN, '2', undefined, null, true, {}])('refuses a concurrency of %o', (bad) => {
    expect(() => create(bad as number)).toThrow(TypeError);
    const limit = create(3);
    expect(() => Object.assign(limit, { concurrency: bad })).toThrow(TypeError);
    expect(limit.concurrency).toBe(3);
  });

  test('raises and lowers the concurrency', async () => {
    const limit = create(1);
    const gates = Array.from({ length: 5 }, () => deferred());
    for (const gate of gates) limit(() => gate.promise);
    limit.concurrency = 3;
    expect(limit.activeCount).toBe(1);
    await flush();
    expect(limit.activeCount).toBe(3);
    limit.concurrency = 1;
    gates[0].resolve();
    await flush();
    expect([limit.activeCount, limit.pendingCount]).toEqual([2, 2]);
  });

  test('map gives the index, detached too', async () => {
    const { map } = create(2);
    expect(await map(new Set('abc'), (item, index) => item + index)).toEqual(['a0', 'b1', 'c2']);
  });

  test('map rejects with the error of its iterable, and hides those of its tasks', async () => {
    function* broken(): Generator<number> {
      yield 1;
      throw new Error('source');
    }
    await expect(create(1).map(broken(), () => Promise.reject(new Error('task')))).rejects.toThrow('source');
    await flush();
  });

  test('clearQueue rejects or abandons what waits, detached too', async () => {
    for (const rejectOnClear of [true, false]) {
      const limit = create({ concurrency: 1, rejectOnClear });
      const first = limit(() => 'ran');
      const second = reasonOf(limit(() => 'ran'));
      const { clearQueue } = limit;
      clearQueue();
      expect([limit.pendingCount, await first]).toEqual([0, 'ran']);
      const outcome = await Promise.race([second, flush()]);
      expect((outcome as Error | undefined)?.name).toBe(rejectOnClear ? 'AbortError' : undefined);
    }
  });

  test('limitFunction caps calls and has clearQueue', async () => {
    const limited = wrap(async (a: number, b: number) => a + b, { concurrency: 1, rejectOnClear: true });
    const all = Promise.allSettled([limited(1, 2), limited(3, 4)]);
    limited.clearQueue();
    expect(await all).toMatchObject([{ value: 3 }, { reason: { name: 'AbortError' } }]);
  });

  test('100 contexts pass through a limit of 2', async () => {
    const storage = new AsyncLocalStorage<number>();
    const limit = create(2);
    const ids = Array.from({ length: 100 }, (_, id) => id);
    const seen = ids.map((id) => storage.run(id, () => limit(() => flush().then(() => storage.getStore()))));
    expect(await Promise.all(seen)).toEqual(ids);
  });
});

test('a task that inherits a slot does not start before one that was admitted earlier', async () => {
  const limit = createLimiter(2);
  const started: string[] = [];
  const first = limit(() => {});
  await null;
  await Promise.all([first, limit(() => started.push('second')), limit(() => started.push('third'))]);
  expect(started).toEqual(['second', 'third']);
});
