import { createRequire } from 'node:module';
import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

const { attach, Condvar, encoded, Mutex, Semaphore } = tg;
const required = createRequire(import.meta.url)('threadgate');

describe.each([
  ['one library', tg],
  ['import and require', required],
])('two handles on one thread, by %s', (_, library) => {
  const copy = (shared) => library.attach(structuredClone(shared));

  test.each(eachWait)('act as one in $name', async ({ setUp, wait, waitSync }) => {
    const { shared, open } = setUp(3);
    const other = copy(shared);
    expect(() => waitSync(other, { timeout: 0 })).toThrow(tg.TimeoutError);
    const order = [];
    const waiting = Promise.all([shared, other, shared].map((handle, at) => wait(handle).then(() => order.push(at))));
    expect(await isPending(waiting)).toBe(true);
    await open();
    await waiting;
    // A bare word has no identity by which its clones could share a line.
    expect(ArrayBuffer.isView(shared) ? order.sort() : order).toEqual([0, 1, 2]);
  });

  test('know that the thread holds the lock', () => {
    const mutex = new Mutex();
    mutex.lockSync();
    expect(() => copy(mutex).lockSync()).toThrow(tg.DeadlockError);
  });

  test('keep one account of permits', () => {
    const semaphore = new Semaphore(3);
    const other = copy(semaphore);
    const permits = [semaphore.acquireSync(), other.acquireSync(), semaphore.acquireSync()];
    expect(other.tryAcquire()).toBeUndefined();
    for (const permit of permits) permit.release();
    expect([semaphore.available, other.available]).toEqual([3, 3]);
  });

  test("take each other's guards and encoded values", async () => {
    const mutex = new Mutex(library.encoded(['a']));
    const condvar = copy(new Condvar());
    const waiting = mutex.withLock(async (guard) => {
      await condvar.waitWhile(guard, (list) => list.length < 2);
      return guard.value;
    });
    await copy(mutex).withLock(({ value }) => value.push('b'));
    condvar.notifyOne();
    expect(await waiting).toEqual(['a', 'b']);
  });
});

test('require gives a second copy, whose errors and live primitives the first accepts', () => {
  expect(required.Mutex).not.toBe(Mutex);
  expect(new required.ClosedError()).toBeInstanceOf(tg.ClosedError);
  expect(new required.ClosedError()).not.toBeInstanceOf(tg.TimeoutError);
  const mutex = new required.Mutex();
  expect(attach(mutex)).toBe(mutex);
});

test('primitives arrive live at any depth, by workerData and by postMessage, and can travel back', async () => {
  const nest = (semaphore) => ({ list: [new Map([['key', new Set([{ semaphore }])]])], plain: 'kept' });
  const [first, second] = [new Semaphore(0), new Semaphore(0)];
  const worker = thread(async ({ tg, hear }, data) => {
    for (const { list } of [data, await hear()]) [...list[0].get('key')][0].semaphore.addPermits(1);
    return { plain: data.plain, made: new tg.Mutex(tg.encoded('made there')) };
  }, nest(first));
  worker.tell(nest(second));
  const { plain, made } = attach(await worker.result);
  await worker.exited;
  expect([first.available, second.available, plain]).toEqual([1, 1, 'kept']);
  expect(made.withLockSync(({ value }) => value)).toBe('made there');
});

test('attach keeps order, identity, cycles and everything that is not a primitive', () => {
  const mutex = new Mutex(encoded('text'));
  const sent = {
    map: new Map([
      [1, 1],
      [mutex, mutex],
      [2, 2],
    ]),
    set: new Set([1, mutex, 2]),
    date: new Date(5),
  };
  sent.self = sent;
  const received = attach(structuredClone(sent));
  const live = [...received.set][1];
  expect(live).toBeInstanceOf(Mutex);
  expect([...received.map.keys()].indexOf(live)).toBe(1);
  expect(received.map.get(live)).toBe(live);
  expect(received.self).toBe(received);
  expect(received.date).toEqual(new Date(5));
});

test('attach reaches a depth that would overflow a recursive walk', () => {
  let nested = structuredClone(new Mutex());
  for (let depth = 0; depth < 50_000; depth++) nested = [nested];
  nested = attach(nested);
  while (Array.isArray(nested)) [nested] = nested;
  expect(nested).toBeInstanceOf(Mutex);
});

test.each([undefined, null, 1, 'text', Object.freeze({ live: new Mutex() })])('attach leaves %o alone', (value) => {
  expect(attach(value)).toBe(value);
});

test('attach refuses a primitive that went through JSON', () => {
  expect(() => attach(JSON.parse(JSON.stringify(new Semaphore(1))))).toThrow(/Semaphore whose memory is not shared/);
});

test('a primitive that was not attached is named as such', () => {
  expect(() => tg.createLimiter(structuredClone(new Semaphore(1)))).toThrow(/attach\(\)/);
  expect(() => new Mutex({ inner: structuredClone(new Semaphore(1)) })).toThrow(/initial\.inner is .*attach\(\)/);
});
