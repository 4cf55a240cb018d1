import { setTimeout as delay } from 'node:timers/promises';
import { ThreadgateError, TimeoutError } from 'threadgate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

const LONG = [Infinity, 2 ** 31, 2 ** 32 + 1, Number.MAX_VALUE];

describe.each(eachWait)('$name', ({ name, setUp, wait, waitSync, attempt }) => {
  test.each([0, 0.5, 8])('times out in both forms, no sooner than %d ms', async (timeout) => {
    const { shared } = setUp();
    let start = performance.now();
    const error = await wait(shared, { timeout }).catch((error) => error);
    expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error).toBeInstanceOf(ThreadgateError);
    expect(error.message).toBe(`${name} timed out after ${timeout} ms`);

    start = performance.now();
    expect(() => waitSync(shared, { timeout })).toThrow(TimeoutError);
    expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
  });

  test('keeps waiting under timeouts too long for a timer', async () => {
    const warnings = [];
    const warn = (warning) => warnings.push(warning);
    process.on('warning', warn);
    onTestFinished(() => process.off('warning', warn));
    const { shared, open } = setUp(LONG.length);
    const waiting = Promise.all(LONG.map((timeout) => wait(shared, { timeout })));
    // An overflowed timer is set to 1 ms, so it would fire before this one.
    await delay(3);
    expect(await isPending(waiting)).toBe(true);
    await open();
    await waiting;
    expect(warnings).toEqual([]);
  });

  test('is as good as new after several waiters timed out, in the very tick of the release', async () => {
    const { shared, open } = setUp();
    for (const timeout of [1, 3, 5]) await expect(wait(shared, { timeout })).rejects.toThrow(TimeoutError);
    expect(() => waitSync(shared, { timeout: 3 })).toThrow(TimeoutError);
    if (attempt) {
      expect(attempt(shared)).toBe(false);
      open();
      expect(attempt(shared)).toBe(true);
    } else {
      const waiting = wait(shared);
      expect(await isPending(waiting)).toBe(true);
      await open();
      await waiting;
    }
  });

  test('lets the waiters behind one that timed out get through', async () => {
    const { shared, open } = setUp(3);
    const first = wait(shared, { timeout: 3 });
    const rest = Promise.all(times(2, () => wait(shared)));
    await expect(first).rejects.toThrow(TimeoutError);
    const all = Promise.all([rest, wait(shared)]);
    expect(await isPending(all)).toBe(true);
    await open();
    await all;
  });

  test('blocks under a timeout above 2^31 until the release itself wakes it', async () => {
    const { shared, open } = setUp();
    const waiter = thread(
      ({ waits, say, beforeSleep, sleepUntilNotified }, { name, shared }) => {
        sleepUntilNotified();
        beforeSleep(() => say('asleep'));
        waits[name].waitSync(shared, { timeout: 2 ** 32 });
        return 'through';
      },
      { name, shared },
    );
    await waiter.next();
    await open();
    expect(await waiter.result).toBe('through');
  });
});

test.each(eachWait.filter(({ needsCompany }) => !needsCompany))(
  '$name gets through by a timeout of 0 when there is no need to wait',
  async ({ setUp, wait, waitSync }) => {
    const { shared, open } = setUp(2);
    await open();
    await wait(shared, { timeout: 0 });
    expect(() => waitSync(shared, { timeout: 0 })).not.toThrow();
  },
);

test('waiters that timed out on another thread hold up no try form', async () => {
  const rows = eachWait.filter(({ attempt }) => attempt).map((row) => ({ ...row, ...row.setUp() }));
  const waiter = thread(
    async ({ waits, say, hang }, rows) => {
      const waiting = rows.flatMap(([name, shared]) =>
        [45, 50].map((timeout) => waits[name].wait(shared, { timeout })),
      );
      say((await Promise.allSettled(waiting)).map(({ reason }) => reason.name));
      hang();
    },
    rows.map(({ name, shared }) => [name, shared]),
  );
  expect(new Set(await waiter.next())).toEqual(new Set(['TimeoutError']));
  for (const { name, shared, open, attempt } of rows) {
    open();
    expect(attempt(shared), name).toBe(true);
  }
});
