import { DeadlockError, encoded, RwLock } from 'threadgate';
import { expect, test } from 'vitest';
import { newGate, openGate } from '../support/gate.js';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('readers share the lock, across threads too, and a writer has it alone', async () => {
  const lock = new RwLock(5);
  const readers = [lock.readSync(), await lock.read(), lock.tryRead()];
  const other = thread((_, lock) => [lock.withReadSync(({ value }) => value), lock.tryWrite()], lock);
  expect(await other.result).toEqual([5, undefined]);
  const writing = lock.write();
  for (const reader of readers) {
    expect(await isPending(writing)).toBe(true);
    reader.unlock();
  }
  await writing;
  expect([lock.tryRead(), lock.tryWrite()]).toEqual([undefined, undefined]);
});

test("one thread's readers and writers go in order, and neighbouring readers together", async () => {
  const lock = new RwLock();
  const first = lock.readSync();
  const line = [lock.write(), lock.read(), lock.read(), lock.write()];
  const pending = () => Promise.all(line.map(isPending));
  expect(await pending()).toEqual([true, true, true, true]);
  first.unlock();
  expect(await pending()).toEqual([false, true, true, true]);
  (await line[0]).unlock();
  expect(await pending()).toEqual([false, false, false, true]);
  for (const reader of await Promise.all(line.slice(1, 3))) reader.unlock();
  await line[3];
});

test.each([
  ['writer', 'withReadSync', 'withWrite'],
  ['reader', 'withWriteSync', 'withRead'],
])('a %s gets through threads that keep calling %s', async (_, crowdMethod, method) => {
  const lock = new RwLock(3);
  const gate = newGate();
  const crowd = times(3, () =>
    thread(
      ({ say }, { lock, gate, crowdMethod }) => {
        const nap = new Int32Array(new SharedArrayBuffer(4));
        say('started');
        // Asleep with the lock held, so that it is as good as never free by chance.
        while (gate[0] === 0) lock[crowdMethod](() => Atomics.wait(nap, 0, 0, 2));
      },
      { lock, gate, crowdMethod },
    ),
  );
  await Promise.all(crowd.map((member) => member.next()));
  for (let round = 0; round < 3; round++) {
    expect(await lock[method](({ value }) => value)).toBe(3);
    expect(lock[`${method}Sync`](({ value }) => value, { timeout: 20_000 })).toBe(3);
  }
  openGate(gate);
  await Promise.all(crowd.map((member) => member.result));
});

test('a reader can block for a second read lock while a writer waits for its first', async () => {
  const lock = new RwLock(0);
  const first = lock.readSync();
  const writer = thread(async ({ say }, lock) => {
    setTimeout(() => say('waited long'), 50);
    return lock.withWrite((guard) => ++guard.value);
  }, lock);
  await writer.next();
  lock.readSync({ timeout: 20_000 }).unlock();
  first.unlock();
  expect(await writer.result).toBe(1);
});

test('downgrade stores the value and lets readers in, but no writer', async () => {
  const lock = new RwLock(encoded(['a']));
  const writer = lock.writeSync();
  const [reading, writing] = [lock.withRead(({ value }) => value), lock.write()];
  writer.value.push('b');
  const reader = writer.downgrade();
  writer.unlock();
  expect(() => writer.value).toThrow(/released/);
  expect(() => writer.downgrade()).toThrow(/released/);
  expect([reader.value, await reading]).toEqual(times(2, () => ['a', 'b']));
  expect(await isPending(writing)).toBe(true);
  reader.unlock();
  await writing;
});

test.each([
  ['writeSync', 'writeSync'],
  ['writeSync', 'readSync'],
  ['readSync', 'writeSync'],
])('%s and then %s on one thread is a deadlock', (first, second) => {
  const lock = new RwLock();
  lock[first]();
  expect(() => lock[second]()).toThrow(DeadlockError);
});

test('a write under a read lock throws and changes nothing', () => {
  const inPlace = new RwLock({ inner: { count: 1 } });
  const list = new RwLock(encoded([1]));
  expect(() => inPlace.withReadSync(({ value }) => value.inner.count++)).toThrow(/value\.inner\.count.*read lock/);
  expect(() => inPlace.withReadSync((guard) => Object.assign(guard, { value: 2 }))).toThrow(/read lock/);
  expect(() => list.withReadSync(({ value }) => value.push(2))).toThrow(/read lock/);
  expect([inPlace.tryWrite().value.inner.count, list.tryWrite().value]).toEqual([1, [1]]);
});
