import { createLimiter, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { deferred, flush } from './helpers.js';

const never = (_, __, { signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve));
function* endless() {
  for (;;) yield 0;
}

const forms = {
  map: (limit, ...args) => limit.map(...args),
  async stream(limit, ...args) {
    const results = [];
    for await (const result of limit.stream(...args)) results.push(result);
    return results;
  },
};

describe.each(Object.entries(forms))('%s', (_, all) => {
  test('with settle gives every outcome in order', async () => {
    const fn = (item, ...rest) => (item === 'slow' ? never(item, ...rest) : JSON.parse(item));
    expect(await all(createLimiter(1), ['{', 'slow', '3'], fn, { settle: true, timeout: 5 })).toEqual([
      { status: 'rejected', reason: expect.any(SyntaxError) },
      { status: 'rejected', reason: expect.any(TimeoutError) },
      { status: 'fulfilled', value: 3 },
    ]);
  });

  test('without settle starts nothing after a failure', async () => {
    const started = [];
    const fn = (item) => started.push(item) && JSON.parse(item);
    await expect(all(createLimiter(1), ['1', '{', '3'], fn, { priority: 0 })).rejects.toThrow(SyntaxError);
    expect(started).toEqual(['1', '{']);
  });

  test.for([false, true])('ends at an abort, and aborts the running tasks (settle: %s)', async (settle) => {
    const limit = createLimiter({ concurrency: 2, maxQueue: 5 });
    const controller = new AbortController();
    const results = all(limit, endless(), never, { settle, signal: controller.signal });
    await flush();
    controller.abort('enough');
    await expect(results).rejects.toBe('enough');
    await limit.onIdle();
  });

  test('runs other keys while one is full', async () => {
    const gate = deferred();
    const items = [...times(200, () => 'slow'), 'opener'];
    const fn = (item) => (item === 'slow' ? gate.promise : gate.resolve());
    expect((await all(createLimiter({ concurrency: 2, perKey: 1 }), items, fn, { key: String })).length).toBe(201);
  });

  test('goes by its priority', async () => {
    const limit = createLimiter(1);
    const order = [];
    limit.pause();
    const results = [
      limit(() => order.push('plain')),
      all(limit, ['urgent'], (item) => order.push(item), { priority: 1 }),
    ];
    await flush();
    limit.resume();
    await Promise.all(results);
    expect(order).toEqual(['urgent', 'plain']);
  });

  test('takes an async source, and keeps within maxQueue', async () => {
    const limit = createLimiter({ concurrency: 3, maxQueue: 2 });
    async function* source() {
      yield* times(50, (at) => at);
    }
    for (const items of [source(), times(50, (at) => at)]) {
      const counts = await all(limit, items, () => flush().then(() => [limit.activeCount, limit.pendingCount]));
      expect(counts.length).toBe(50);
      expect(Math.max(...counts.map(([active]) => active))).toBe(3);
      expect(Math.max(...counts.map(([active, pending]) => active + pending))).toBeLessThanOrEqual(5);
    }
  });

  test('rejects a bad option, or a key function that throws', async () => {
    const limit = createLimiter({ perKey: 1 });
    for (const name of ['key', 'settle', 'timeout', 'priority', 'signal']) {
      await expect(all(limit, [1], String, { [name]: 'bad' })).rejects.toThrow(name);
    }
    await expect(all(limit, ['{'], String, { key: JSON.parse })).rejects.toThrow(SyntaxError);
  });
});
