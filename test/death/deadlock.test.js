import { Barrier, Mutex, RwLock } from 'threadgate';
import { expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

/** Starts a thread for each lock, which takes it and then asks for the next one in the ring with its `options`. */
function ring(locks, optionsOf = () => undefined) {
  const start = new Barrier(locks.length);
  const reach = (_, { own, next, start, options }) => {
    const holding = (lock, fn, options) => (lock.withLockSync ?? lock.withWriteSync).call(lock, fn, options);
    return holding(own, () => {
      start.waitSync();
      try {
        return holding(next, () => ({ name: 'through' }), options);
      } catch ({ name, message }) {
        return { name, message };
      }
    });
  };
  return locks.map((own, at) =>
    thread(reach, { own, next: locks[(at + 1) % locks.length], start, options: optionsOf(at) }),
  );
}

test.each([
  ['2 mutexes', times(2, () => new Mutex())],
  ['3 mutexes', times(3, () => new Mutex())],
  ['a mutex and a write lock', [new Mutex(), new RwLock()]],
])('a cycle of %s ends in a DeadlockError that names the threads', async (_, locks) => {
  const threads = ring(locks);
  const names = threads.map(({ worker }) => new RegExp(`thread ${worker.threadId}\\b`));
  const failures = (await Promise.all(threads.map(({ result }) => result))).filter(({ name }) => name !== 'through');
  expect(failures.length).toBeGreaterThan(0);
  for (const { name, message } of failures) {
    expect(name).toBe('DeadlockError');
    for (const thread of names) expect(message).toMatch(thread);
  }
});

test('a cycle that a timeout will break is no deadlock', async () => {
  const threads = ring([new Mutex(), new Mutex()], (at) => (at === 0 ? { timeout: 400 } : undefined));
  expect(await Promise.all(threads.map(async ({ result }) => (await result).name))).toEqual([
    'TimeoutError',
    'through',
  ]);
});

test('a cycle through an async waiter, whose thread can still release, is no deadlock', async () => {
  const [mine, theirs] = [new Mutex(), new Mutex()];
  const guard = mine.lockSync();
  const other = thread(
    ({ say }, { mine, theirs }) =>
      theirs.withLockSync(() => {
        say('holding');
        return mine.withLockSync(() => 'through');
      }),
    { mine, theirs },
  );
  await other.next();
  const waiting = theirs.lock();
  await expect(theirs.lock({ timeout: 400 })).rejects.toThrow('timed out');
  guard.unlock();
  await waiting;
  expect(await other.result).toBe('through');
});

test('threads that wait for each other by turns raise no alarm', async () => {
  const shared = { locks: [new Mutex(), new Mutex(), new Mutex()], start: new Barrier(3) };
  const take = (_, { locks, start }) => {
    const nap = new Int32Array(new SharedArrayBuffer(4));
    start.waitSync();
    // Always in one order, so never in a cycle, and for long enough that those who wait look for one.
    for (let round = 0; round < 4; round++) {
      locks[round % 2].withLockSync(() => locks[2].withLockSync(() => Atomics.wait(nap, 0, 0, 45)));
    }
    return 'through';
  };
  expect(await Promise.all(times(3, () => thread(take, shared).result))).toEqual(times(3, () => 'through'));
});
