import { getEventListeners } from 'node:events';
import { describe, expect, test } from 'vitest';
import { settledMemory } from '../support/heap.js';
import { isPending, times } from '../support/promises.js';
import { eachWait } from '../support/waits.js';

const reason = new Error('no longer wanted');

describe.each(eachWait)('$name', ({ setUp, wait, needsCompany }) => {
  test.each([reason, 'a string', null])('rejects with the reason of an abort: %s', async (given) => {
    const stop = new AbortController();
    const waiting = wait(setUp().shared, { signal: stop.signal, timeout: 60_000 });
    expect(await isPending(waiting)).toBe(true);
    stop.abort(given);
    await expect(waiting).rejects.toBe(given);
    expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
  });

  test('rejects under a signal already aborted, even with no need to wait, and takes nothing', async () => {
    const { shared, open } = setUp();
    const signal = AbortSignal.abort(reason);
    const other = needsCompany ? wait(shared) : undefined;
    if (!needsCompany) await open();
    await expect(wait(shared, { signal })).rejects.toBe(reason);
    if (needsCompany) await open();
    await (other ?? wait(shared, { timeout: 0 }));
  });

  test('leaves no listener on the signal after it got through or timed out', async () => {
    const { signal } = new AbortController();
    const { shared, open } = setUp();
    await expect(wait(shared, { signal, timeout: 1 })).rejects.toThrow('timed out');
    const waiting = wait(shared, { signal });
    await open();
    await waiting;
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('is flat in memory over 10,000 aborted waits, and wakes the one that stays', async () => {
    const { shared, open } = setUp(100);
    const abandon = async (rounds) => {
      for (let round = 0; round < rounds; round++) {
        const stop = new AbortController();
        const waiting = times(100, () => wait(shared, { signal: stop.signal, timeout: 60_000 }));
        stop.abort(reason);
        const outcomes = await Promise.allSettled(waiting);
        expect(outcomes.every((outcome) => outcome.reason === reason)).toBe(true);
        expect(getEventListeners(stop.signal, 'abort').length).toBe(0);
      }
      return (await settledMemory()).heapUsed;
    };
    const before = await abandon(5);
    // A wait that stayed behind would weigh several hundred bytes.
    expect((await abandon(100)) - before).toBeLessThan(10_000 * 100);

    const staying = Promise.all(times(100, () => wait(shared)));
    await open();
    await staying;
  });
});

test.each(eachWait.filter(({ name }) => name !== 'Barrier.wait'))(
  '$name: a waiter aborted in the tick of a wake-up passes it on',
  async ({ setUp, wait }) => {
    const { shared, open } = setUp();
    const stop = new AbortController();
    const first = wait(shared, { signal: stop.signal }).catch(() => {});
    const second = wait(shared).then(() => 'through');
    open();
    stop.abort();
    await first;
    expect(await second).toBe('through');
  },
);

describe.each(eachWait.filter(({ attempt }) => attempt))('$name', ({ setUp, wait, attempt }) => {
  test.each(['abort', 'grant'])(
    'either gets through or takes nothing when an abort and a grant fall in one tick, the %s first',
    async (first) => {
      for (let microtasks = 0; microtasks < 5; microtasks++) {
        const { shared, open } = setUp();
        const stop = new AbortController();
        const outcome = wait(shared, { signal: stop.signal }).then(
          () => 'granted',
          (error) => error,
        );
        const steps = [() => stop.abort(reason), open];
        if (first === 'grant') steps.reverse();
        steps[0]();
        for (let turn = 0; turn < microtasks; turn++) await null;
        steps[1]();
        // A granted lock is given back, but a granted message or slot is used up.
        const isUsedUp = (await outcome) === 'granted' && 'size' in shared;
        expect(['granted', reason]).toContain(await outcome);
        expect(attempt(shared)).toBe(!isUsedUp);
      }
    },
  );
});
