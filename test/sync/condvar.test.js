import { Condvar, encoded, Mutex, TimeoutError } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

const create = (initial = 0) => ({ mutex: new Mutex(initial), condvar: new Condvar() });

function setValue(mutex, value) {
  mutex.withLockSync((guard) => {
    guard.value = value;
  });
}

test('notifyOne wakes one waiter, the oldest, and notifyAll the rest', async () => {
  const { mutex, condvar } = create();
  const waiting = times(4, () => {
    const guard = mutex.lockSync();
    return condvar.wait(guard).then(() => guard.unlock());
  });
  condvar.notifyOne();
  expect(await Promise.all(waiting.map(isPending))).toEqual([false, true, true, true]);
  condvar.notifyAll();
  await Promise.all(waiting);
});

test('a notification with no waiter is not kept', () => {
  const { mutex, condvar } = create();
  condvar.notifyOne();
  condvar.notifyAll();
  expect(() => condvar.waitSync(mutex.lockSync(), { timeout: 1 })).toThrow(TimeoutError);
});

test.each([
  ['a timeout', (condvar, guard) => condvar.waitWhile(guard, () => true, { timeout: 2 }), /timed out/],
  [
    'a blocking timeout',
    async (condvar, guard) => condvar.waitWhileSync(guard, () => true, { timeout: 2 }),
    /timed out/,
  ],
  ['an abort', (condvar, guard) => condvar.wait(guard, { signal: AbortSignal.timeout(2) }), /aborted/],
  ['a throwing predicate', (condvar, guard) => condvar.waitWhile(guard, () => JSON.parse('{')), /JSON/],
])('comes back holding the lock with the same guard after %s', async (_, wait, message) => {
  const { mutex, condvar } = create(7);
  const guard = mutex.lockSync();
  await expect(wait(condvar, guard)).rejects.toThrow(message);
  expect([mutex.isLocked, guard.value]).toEqual([true, 7]);
  guard.unlock();
  expect(mutex.isLocked).toBe(false);
});

test('an aborted wait does not come back before it has the lock', async () => {
  const { mutex, condvar } = create();
  const stop = new AbortController();
  const waiting = condvar.wait(mutex.lockSync(), { signal: stop.signal });
  const other = mutex.lockSync();
  stop.abort('stop');
  expect(await isPending(waiting)).toBe(true);
  other.unlock();
  await expect(waiting).rejects.toBe('stop');
});

test('waitWhile tests the predicate before the deadline, even with no notification', async () => {
  const { mutex, condvar } = create();
  const guard = mutex.lockSync();
  const waiting = condvar.waitWhile(guard, (value) => value === 0, { timeout: 5 });
  setValue(mutex, 1);
  await waiting;
  expect(guard.value).toBe(1);
});

test('the predicate sees a counter that moved two steps before the waiter ran', async () => {
  const { mutex, condvar } = create();
  const seen = [];
  const waiting = condvar.waitWhile(mutex.lockSync(), (value) => seen.push(value) && value < 1);
  for (const value of [1, 2]) {
    setValue(mutex, value);
    condvar.notifyOne();
  }
  await waiting;
  expect(seen).toEqual([0, 2]);
});

test('a waiter whose predicate throws passes its notification on', async () => {
  const { mutex, condvar } = create();
  const first = mutex.withLock((guard) => condvar.waitWhile(guard, (value) => value === 0 || JSON.parse('{')));
  const second = mutex.withLock((guard) => condvar.waitWhile(guard, (value) => value === 0));
  expect(await isPending(Promise.race([first, second]))).toBe(true);
  setValue(mutex, 1);
  condvar.notifyOne();
  await expect(first).rejects.toThrow(SyntaxError);
  await second;
});

test('an encoded value is stored before the wait and decoded afresh after it', async () => {
  const { mutex, condvar } = create(encoded(['first']));
  const guard = mutex.lockSync();
  guard.value.push('before');
  const waiting = condvar.wait(guard);
  mutex.withLockSync(({ value }) => value.push('during'));
  condvar.notifyOne();
  await waiting;
  expect(guard.value).toEqual(['first', 'before', 'during']);
});

test('a guard gives no access while it waits, and a released one cannot wait', async () => {
  const { mutex, condvar } = create();
  const guard = mutex.lockSync();
  const waiting = condvar.wait(guard);
  expect(() => guard.value).toThrow(/in a Condvar wait/);
  await expect(condvar.wait(guard)).rejects.toThrow(/in a Condvar wait/);
  guard.unlock();
  condvar.notifyOne();
  await expect(waiting).rejects.toThrow(/released/);
  expect(() => condvar.waitSync(guard)).toThrow(/released/);
  expect(mutex.isLocked).toBe(false);
});

test('a blocking and an async thread take 2,000 turns by notifyOne alone', async () => {
  const { mutex, condvar } = create();
  const other = thread(
    ({ sleepUntilNotified }, { mutex, condvar }) => {
      sleepUntilNotified();
      mutex.withLockSync((guard) => {
        for (let turn = 1; turn < 2000; turn += 2) {
          condvar.waitWhileSync(guard, (value) => value !== turn);
          guard.value++;
          condvar.notifyOne();
        }
      });
    },
    { mutex, condvar },
  );
  const guard = await mutex.lock();
  while (guard.value < 2000) {
    guard.value++;
    condvar.notifyOne();
    await condvar.waitWhile(guard, (value) => value % 2 === 1);
  }
  await other.result;
  expect(guard.value).toBe(2000);
});
