import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as theirs from 'p-limit';
import { createLimiter, TimeoutError } from 'threadgate';
import * as ours from 'threadgate/limiter';
import { describe, expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { loadInNewRealm } from '../support/realm.js';

// Each test runs on p-limit too, which shows that it states p-limit's behaviour.
describe.each([
  ['p-limit', theirs],
  ['threadgate/limiter', ours],
  ['its CommonJS build', createRequire(import.meta.url)('threadgate/limiter')],
])('%s', (_, { default: pLimit, limitFunction }) => {
  test('clearQueue leaves tasks pending unless told otherwise', async () => {
    const [limit, limited] = [pLimit(1), limitFunction(async () => {}, { concurrency: 1 })];
    const rejecting = pLimit({ concurrency: 1, rejectOnClear: true });
    const second = (call) => [call(() => {}), call(() => {}).then(String)][1];
    const [first, other, rejected] = [limit, limited, rejecting].map(second);
    const outcome = rejected.catch(({ name }) => name);
    for (const { clearQueue } of [limit, limited, rejecting]) clearQueue();
    expect([await isPending(Promise.race([first, other])), await outcome]).toEqual([true, 'AbortError']);
  });

  test('a failure is heard no later than a result', async () => {
    const limit = pLimit(2);
    await expect(Promise.race([limit(async () => JSON.parse('{')), limit(async () => 2)])).rejects.toThrow(SyntaxError);
  });

  test('the caller of a failed task can stop the queue', async () => {
    const limit = pLimit(1);
    const started = [];
    const task = async (n) => started.push(n) === 1 && JSON.parse('{');
    await Promise.all([0, 1, 2, 3, 4].map((n) => limit(task, n))).catch(limit.clearQueue);
    await limit(() => {});
    expect(started).toEqual([0, 1]);
  });

  test('map takes whatever Array.from does', async () => {
    const { map } = pLimit(2);
    expect(await map({ length: 2 }, (item, index) => [item, index])).toEqual([
      [undefined, 0],
      [undefined, 1],
    ]);
    expect([await map(7, String), await map([], undefined)]).toEqual([[], []]);
    await expect(map(null, String)).rejects.toThrow(TypeError);
  });

  test('has the same members, and ignores other options', async () => {
    const limit = pLimit({ concurrency: 1, rate: 'unknown', permits: 0 });
    const names = 'activeCount clearQueue concurrency length map name pendingCount'.split(' ');
    expect([Object.keys(limit), Object.getOwnPropertyNames(limit).sort()]).toEqual([[], names]);
    const all = [1, 2, 3].map((n) => limit(() => n));
    limit.concurrency = 2;
    expect([limit.activeCount, limit.pendingCount, await Promise.all(all)]).toEqual([1, 2, [1, 2, 3]]);
  });

  test.each([0, 1.5, '2', undefined, null, {}, { concurrency: 1, rejectOnClear: 1 }])('refuses %o', (bad) => {
    expect(() => pLimit(bad)).toThrow(TypeError);
  });
});

test("createLimiter's map takes an object with a length, and its members survive a spread", async () => {
  const { map, concurrency } = { ...createLimiter(2) };
  expect([concurrency, await map({ length: 2 }, (_, index) => index)]).toEqual([2, [0, 1]]);
});

test("the entry's createLimiter throws the package's errors", async () => {
  await expect(ours.createLimiter(1).run(() => new Promise(() => {}), { timeout: 1 })).rejects.toThrow(TimeoutError);
});

test('the entry needs neither threads nor shared memory, and changes nothing', async () => {
  const source = readFileSync(new URL('../../dist/limiter.js', import.meta.url), 'utf8');
  expect(source.match(/from "[^"]+"/g)).toEqual(['from "node:async_hooks"']);
  const frozen = Object.freeze(
    Object.assign((name) => Symbol(name), {
      for: Symbol.for,
      iterator: Symbol.iterator,
      hasInstance: Symbol.hasInstance,
    }),
  );
  const { default: pLimit } = loadInNewRealm('threadgate/limiter', {
    SharedArrayBuffer: undefined,
    Atomics: undefined,
    Symbol: frozen,
  });
  expect(await pLimit(1)(() => 'ran')).toBe('ran');
});
