import { once } from 'node:events';
import { Mutex, Watch } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { program } from '../support/programs.js';
import { thread } from '../support/threads.js';
import { eachWait, waits } from '../support/waits.js';

describe.each(eachWait)('$name', ({ name, setUp, wait }) => {
  test('keeps its thread alive while it waits, and then lets it exit', async () => {
    const { shared, open } = setUp();
    const waiter = thread(
      async ({ waits, say }, { name, shared }) => {
        // An unreferenced timer fires only on a thread that something else keeps alive.
        setTimeout(() => say('alive'), 5).unref();
        await waits[name].wait(shared);
        return process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout');
      },
      { name, shared },
    );
    await waiter.next();
    await open();
    expect(await waiter.result).toEqual([]);
    expect(await waiter.exited).toBe(0);
  });

  test('serves an async and a blocking wait of one thread', async () => {
    const { shared, open } = setUp(2);
    const waiter = thread(
      async ({ waits, say, beforeSleep, sleepUntilNotified }, { name, shared }) => {
        const first = waits[name].wait(shared).then(() => 'async');
        sleepUntilNotified();
        beforeSleep(() => say('asleep'));
        waits[name].waitSync(shared);
        return ['blocking', await first];
      },
      { name, shared },
    );
    await waiter.next();
    await open();
    expect(await waiter.result).toEqual(['blocking', 'async']);
  });

  test('serves a later waiter while the thread of the first is busy', async () => {
    // A barrier needs both. Everywhere else there is only enough for one at a time.
    const { shared, open } = setUp(name === 'Barrier.wait' ? 2 : 1);
    const gate = newGate();
    const busy = thread(
      async ({ waits, say, blockAt }, { name, shared, gate }) => {
        const waiting = waits[name].wait(shared);
        // Long enough to have earned the next turn, which is what could hold the others up.
        await new Promise((resolve) => setTimeout(resolve, 45));
        say('busy');
        blockAt(gate);
        say('back');
        await waiting;
        return 'through';
      },
      { name, shared, gate },
    );
    await busy.next();
    const second = wait(shared);
    await open();
    await second;
    openGate(gate);
    await busy.next();
    if (/Channel|Condvar/.test(name)) await open();
    expect(await busy.result).toBe('through');
  });
});

test('failed waits leave no timer and no native wait, so that the thread exits', async () => {
  const waiter = thread(async ({ waits }) => {
    const { waitAsync } = Atomics;
    const native = [];
    Atomics.waitAsync = (...args) => {
      native.push(args);
      return waitAsync(...args);
    };
    for (const { setUp, wait } of Object.values(waits)) {
      const { shared } = setUp(2);
      const stop = new AbortController();
      const aborted = wait(shared, { signal: stop.signal, timeout: 600_000 }).catch(() => {});
      await wait(shared, { timeout: 1 }).catch(() => {});
      stop.abort();
      await aborted;
    }
    await new Promise((resolve) => setImmediate(resolve));
    return {
      parked: native.length,
      stillParked: native.reduce((sum, [view, index]) => sum + Atomics.notify(view, index), 0),
      timers: process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length,
    };
  }, undefined);
  const { parked, ...leftovers } = await waiter.result;
  expect(parked).toBeGreaterThanOrEqual(Object.keys(waits).length);
  expect(leftovers).toEqual({ stillParked: 0, timers: 0 });
  expect(await waiter.exited).toBe(0);
});

test.each(['unsubscribe', 'close'])('a subscription keeps its thread alive until %s', async (end) => {
  const watch = new Watch(0);
  const follower = thread(({ say }, watch) => {
    setTimeout(() => say('alive'), 5).unref();
    const unsubscribe = watch.subscribe((value) => value === 1 && unsubscribe());
  }, watch);
  await follower.next();
  if (end === 'close') watch.close();
  else watch.set(1);
  expect(await follower.exited).toBe(0);
});

test('a held lock keeps no thread alive', async () => {
  const { worker } = thread((_, mutex) => void mutex.lockSync(), new Mutex());
  expect(await once(worker, 'exit')).toEqual([0]);
});

test('the main thread awaits a lock of an unreferenced worker, gets it, and exits by itself', async () => {
  const run = await program(new URL('./programs/unreferenced-holder.js', import.meta.url));
  expect(run).toEqual({ code: 0, stdout: 'got 42\n', stderr: '' });
});
