// What may write in-place state, and what user code may do in the middle of a write.
import { Channel, Condvar, encoded, Mutex, RwLock, Watch } from 'threadgate';
import { describe, expect, test } from 'vitest';

const initial = () => ({ n: 0, on: false, inner: { n: 0 } });

describe.each([
  [Mutex, 'lock'],
  [Mutex, 'lockSync'],
  [RwLock, 'write'],
  [RwLock, 'writeSync'],
])('a view kept from %o.%s', (Lock, method) => {
  test('cannot write while any later task holds the lock', async () => {
    const lock = new Lock(initial());
    const first = await lock[method]();
    const { value } = first;
    const { inner } = value;
    first.unlock();
    for (let round = 1; round <= 300; round++) {
      const guard = await lock[method]();
      guard.value.inner.n++;
      for (const change of [{ n: 9 }, { on: true }, { inner: { n: 9 } }]) {
        expect(() => Object.assign(value, change)).toThrow(/released/);
      }
      for (const stale of [inner, value.inner]) expect(() => stale.n++).toThrow(/released/);
      expect(guard.value).toEqual({ n: 0, on: false, inner: { n: round } });
      guard.unlock();
    }
  });
});

test('a view kept from withLockSync cannot write under a lock taken in the same run of code', () => {
  const mutex = new Mutex(initial());
  const kept = mutex.withLockSync(({ value }) => value);
  mutex.lockSync().value.n++;
  expect(() => kept.n++).toThrow(/released/);
});

test("a user's Proxy around a view writes while the lock is held, and not afterwards", () => {
  const mutex = new Mutex(initial());
  const proxy = mutex.withLockSync(({ value }) => Object.assign(new Proxy(value, {}), { n: 3 }));
  expect(() => proxy.n++).toThrow(/released/);
  expect(mutex.lockSync().value.n).toBe(3);
});

test('a view that its holder kept through a Condvar wait can write again, and not meanwhile', async () => {
  const [mutex, changed] = [new Mutex({ inner: { n: 0 } }), new Condvar()];
  const guard = mutex.lockSync();
  const { inner } = guard.value;
  const waiting = changed.wait(guard);
  for (let round = 0; round < 200; round++) {
    mutex.withLockSync(({ value }) => {
      value.inner.n++;
      expect(() => inner.n++).toThrow(/released/);
    });
  }
  changed.notifyOne();
  await waiting;
  expect([++inner.n, guard.value.inner]).toEqual([201, inner]);
});

describe('a getter inside a write may call the library', () => {
  const nested = (during) => ({
    a: 5,
    get b() {
      return during() + 1;
    },
  });

  test.each([
    ['in place', (value) => value],
    ['encoded', encoded],
  ])('on a Watch, %s', (_, wrap) => {
    const watch = new Watch(wrap({ a: 0, b: 0 }));
    watch.set(nested(() => watch.get().b));
    expect(watch.get()).toEqual({ a: 5, b: 1 });
    watch.set(nested(() => watch.update(() => ({ a: 7, b: 7 })).b));
    expect(watch.get()).toEqual({ a: 5, b: 8 });
  });

  test('on a guard', () => {
    const guard = new Mutex({ a: 0, b: 0 }).lockSync();
    guard.value = nested(() => Object.assign(guard, { value: { a: 7, b: 7 } }).value.b);
    expect(guard.value).toEqual({ a: 5, b: 8 });
  });

  test('but a write whose getter unlocks does not land', () => {
    const mutex = new Mutex({ a: 0, b: 0 });
    const guard = mutex.lockSync();
    expect(() => Object.assign(guard, { value: nested(() => guard.unlock() ?? 0) })).toThrow(/released/);
    expect(mutex.lockSync().value).toEqual({ a: 0, b: 0 });
  });

  test('on a Channel', () => {
    const channel = new Channel({ capacity: 2 });
    channel.sendSync(nested(() => channel.sendSync({ inner: true }) ?? 0));
    expect([channel.receiveSync(), channel.receiveSync()]).toEqual([{ inner: true }, { a: 5, b: 1 }]);
  });
});
