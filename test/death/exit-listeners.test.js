import { Mutex, Semaphore } from 'threadgate';
import { expect, test } from 'vitest';
import { createAll, stillHeld } from '../support/holds.js';
import { thread } from '../support/threads.js';

test.each(['process.exit', 'uncaught error', 'just ending'])(
  "on death by %s, the thread's exit listeners can still release and lock",
  async (way) => {
    const shared = { held: new Mutex(0), log: new Mutex(0), slots: new Semaphore(2), way };
    await thread(async ({ deaths }, { held, log, slots, way }) => {
      const guard = held.lockSync();
      process.on('exit', () => {
        guard.value = held.isPoisoned ? -1 : 1;
        guard.unlock();
        log.withLockSync((entry) => entry.value++);
        slots.acquireSync();
      });
      await deaths[way]();
    }, shared).exited;
    expect([shared.held.tryLock().value, shared.log.tryLock().value, shared.slots.available]).toEqual([1, 1, 2]);
  },
);

test("the parent's exit listener finds everything recovered, even after removeAllListeners", async () => {
  const things = createAll();
  const { worker, next } = thread(({ onAll, say, hang }, things) => {
    onAll(things, 'take');
    say('holding');
    hang();
  }, things);
  await next();
  worker.removeAllListeners('exit');
  const held = new Promise((resolve) => worker.prependListener('exit', () => resolve(stillHeld(things))));
  worker.terminate();
  expect(await held).toEqual([]);
});

test('an exit event emitted by hand, or an error that is handled, is no death', async () => {
  const mutex = new Mutex();
  const survivor = thread(async ({ say, hang }, mutex) => {
    mutex.lockSync();
    process.emit('exit', 0);
    await new Promise((resolve) => {
      process.once('uncaughtException', resolve);
      setImmediate(() => JSON.parse('{'));
    });
    say('alive');
    hang();
  }, mutex);
  await survivor.next();
  expect([mutex.isLocked, mutex.isPoisoned]).toEqual([true, false]);
});

test('after an uncaught error in a microtask, no later microtask runs on locks that were given away', async () => {
  const mutex = new Mutex(0);
  const { exited } = thread(async (_, mutex) => {
    const guard = mutex.lockSync();
    queueMicrotask(() => JSON.parse('{'));
    await null;
    // Reaching this line is harmless as long as the lock is still ours.
    if (mutex.isPoisoned) guard.value++;
  }, mutex);
  expect(await exited).toBe(1);
  expect(mutex.tryLock({ ignorePoison: true }).value).toBe(0);
});

test('an async lock in the exit listener of a thread that just ends is not taken from it', async () => {
  const mutex = new Mutex(0);
  await thread((_, mutex) => {
    process.on('exit', () => mutex.withLock((guard) => guard.value++));
  }, mutex).exited;
  expect(mutex.tryLock().value).toBe(1);
});
