import { setImmediate } from 'node:timers/promises';
import { DeadlockError, Mutex, TimeoutError } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('a second task on the owning thread waits, and neither enters nor throws', async () => {
  const mutex = new Mutex();
  const guard = await mutex.lock();
  const second = mutex.lock();
  expect(await isPending(second)).toBe(true);
  expect(mutex.tryLock()).toBeUndefined();
  guard.unlock();
  expect((await second).poisoned).toBe(false);
  expect(mutex.isLocked).toBe(true);
});

test('lockSync on the owning thread is a deadlock at once, unless it has a timeout', () => {
  const mutex = new Mutex(1);
  const guard = mutex.lockSync();
  expect(() => mutex.lockSync()).toThrow(DeadlockError);
  expect(() => mutex.withLockSync(() => {})).toThrow(/thread 0 would block for ever/);
  expect(() => mutex.lockSync({ timeout: 1 })).toThrow(TimeoutError);
  expect(guard.value).toBe(1);
  guard.unlock();
  expect(mutex.isLocked).toBe(false);
});

test("one thread's async waiters go in order, even past a task that locks again at once", async () => {
  const mutex = new Mutex();
  const order = [];
  const guard = mutex.lockSync();
  const waiting = times(1000, (at) => mutex.withLock(() => order.push(at)));
  guard.unlock();
  await mutex.withLock(() => order.push(1000));
  await Promise.all(waiting);
  expect(order).toEqual(times(1001, (at) => at));
});

test('withLock holds the lock until the promise of its function settles', async () => {
  const mutex = new Mutex(0);
  const result = await mutex.withLock(async (guard) => {
    await setImmediate();
    return [mutex.isLocked, ++guard.value];
  });
  expect([...result, mutex.isLocked]).toEqual([true, 1, false]);
});

test('an ordinary exception unlocks and does not poison', async () => {
  const mutex = new Mutex();
  const fail = () => {
    throw new Error('ordinary');
  };
  await expect(mutex.withLock(fail)).rejects.toThrow('ordinary');
  expect(() => mutex.withLockSync(fail)).toThrow('ordinary');
  expect([mutex.isLocked, mutex.isPoisoned]).toEqual([false, false]);
});

test.each(['lock', 'lockSync'])('%s gets through threads that lock again the moment they unlock', async (method) => {
  const mutex = new Mutex({ isOver: false });
  const hogs = times(2, () =>
    thread(({ say }, mutex) => {
      say('started');
      for (let isOver = false; !isOver; ) {
        mutex.withLockSync(({ value }) => {
          for (const end = performance.now() + 0.5; performance.now() < end; );
          isOver = value.isOver;
        });
      }
      return 'stopped';
    }, mutex),
  );
  await Promise.all(hogs.map((hog) => hog.next()));
  for (let turn = 1; turn <= 10; turn++) {
    const guard = await mutex[method]({ timeout: 20_000 });
    guard.value.isOver = turn === 10;
    guard.unlock();
    await setImmediate();
  }
  expect(await Promise.all(hogs.map((hog) => hog.result))).toEqual(['stopped', 'stopped']);
});
