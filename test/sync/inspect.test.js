import { inspect as format } from 'node:util';
import { threadId } from 'node:worker_threads';
import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';
import { rejection, times } from '../support/promises.js';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

const { attach, inspect } = tg;
/** How to make each primitive, and its own counts while it is new. */
const kinds = {
  Mutex: [(options) => new tg.Mutex(0, options), { isPoisoned: false }],
  RwLock: [(options) => new tg.RwLock(0, options), { readers: 0, isWriteLocked: false, isPoisoned: false }],
  Semaphore: [(options) => new tg.Semaphore(3, options), { available: 3, total: 3, isClosed: false }],
  RateLimit: [
    (options) => new tg.RateLimit({ count: 3, interval: 9, ...options }),
    { available: 3, count: 3, interval: 9 },
  ],
  Condvar: [(options) => new tg.Condvar(options), {}],
  Barrier: [(options) => new tg.Barrier(2, options), { parties: 2, arrived: 0, isClosed: false }],
  WaitGroup: [(options) => new tg.WaitGroup(options), { count: 0 }],
  Once: [(options) => new tg.Once(options), { isDone: false }],
  Watch: [(options) => new tg.Watch(0, options), { isClosed: false }],
  Channel: [
    (options) => new tg.Channel({ capacity: 1, senders: 2, ...options }),
    { size: 0, capacity: 1, isClosed: false, isFailed: false, sendersToCome: 2 },
  ],
  SharedMap: [
    (options) => new tg.SharedMap({ capacity: 1, maxBytes: 9, ...options }),
    { size: 0, bytes: 0, capacity: 1, maxBytes: 9 },
  ],
};

test.each(Object.entries(kinds))('a %s has its name on every handle, and in a log', (kind, [create, counts]) => {
  const primitive = attach(structuredClone(create({ name: 'mine', trace: true })));
  const { kind: shown, ...rest } = inspect(primitive);
  expect([shown, rest]).toEqual([kind, { name: 'mine', holders: [], waitingThreads: 0, ...counts }]);
  expect(format(primitive).replace(/^\w+ <.*?> /, '')).toBe(format(rest));
  expect(() => create({ name: 5 })).toThrow(/name must be a string/);
  expect(() => create({ name: 'x'.repeat(1001) })).toThrow(RangeError);
  expect(() => create({ trace: 1 })).toThrow(/trace must be a boolean/);
});

test('inspect refuses anything but a live primitive', () => {
  expect(() => inspect({})).toThrow(TypeError);
  expect(() => inspect(undefined)).toThrow(/primitive must be/);
  expect(() => inspect(structuredClone(new tg.Once()))).toThrow(/attach\(\)/);
});

const takings = [
  ['Mutex', 'lockSync', 1],
  ['RwLock', 'writeSync', 1],
  ['RwLock', 'readSync', 2],
  ['Semaphore', 'acquireSync', 2],
  ['WaitGroup', 'enter', 2],
  ['Channel', 'enter', 2],
  ['SharedMap', 'lockSync', 2],
];

describe.each(takings)('%s.%s', (kind, method, count) => {
  test('shows as held by its thread, until that dies', async () => {
    const primitive = kinds[kind][0]({ trace: true });
    const holder = thread(
      ({ say, hang }, { primitive, method, count, isKeyed }) => {
        for (let n = 0; n < count; n++) primitive[method](isKeyed ? n : undefined);
        say('holding');
        hang();
      },
      { primitive, method, count, isKeyed: kind === 'SharedMap' },
    );
    await holder.next();
    expect(inspect(primitive).holders).toEqual([{ threadId: holder.worker.threadId, count }]);
    await holder.worker.terminate();
    expect(inspect(primitive).holders).toEqual([]);
  });

  test('is traced to its call, on any handle of the thread, until its release', () => {
    const primitive = kinds[kind][0]({ trace: true });
    const leak = (n) => attach(structuredClone(primitive))[method](kind === 'SharedMap' ? n : undefined);
    const held = times(count, leak);
    const acquiredAt = times(count, () => expect.stringMatching(/at leak .*inspect\.test\.js/));
    expect(inspect(primitive).holders).toEqual([{ threadId, count, acquiredAt }]);
    held.pop()[Symbol.dispose]();
    expect(inspect(primitive).holders.flatMap((holder) => holder.acquiredAt)).toHaveLength(count - 1);
  });
});

test('a trace follows a downgrade, a Condvar wait, an async form and a Once', async () => {
  const traces = (primitive) => inspect(primitive).holders.flatMap(({ acquiredAt }) => acquiredAt);
  const [lock, mutex, once] = ['RwLock', 'Mutex', 'Once'].map((kind) => kinds[kind][0]({ trace: true }));
  const reader = (await lock.write()).downgrade();
  await rejection(new tg.Condvar().wait(await mutex.lock(), { timeout: 1 }));
  void once.call(() => new Promise(() => {}));
  for (const each of [lock, mutex, once]) expect(traces(each)).toEqual([expect.stringContaining('inspect.test.js')]);
  reader.unlock();
  lock.readSync();
  expect(traces(lock)).toHaveLength(1);
});

test('waiting threads are counted, each once', async () => {
  const slots = new tg.Semaphore(0);
  const blocked = thread(({ say, beforeSleep }, slots) => {
    beforeSleep(() => say('asleep'));
    slots.acquireSync().release();
  }, slots);
  await blocked.next();
  const own = times(3, () => slots.withPermit(() => {}));
  expect(inspect(slots).waitingThreads).toBe(2);
  slots.addPermits(1);
  await Promise.all([...own, blocked.result]);
  expect(inspect(slots).waitingThreads).toBe(0);
});

describe('a TimeoutError', () => {
  test.each(eachWait)("of $name has its caller's frames, in both forms", async ({ setUp, wait, waitSync }) => {
    const { shared } = setUp();
    const impatientCaller = (form) => form(shared, { timeout: 1 });
    expect((await rejection(impatientCaller(wait))).stack).toContain('impatientCaller');
    expect((await rejection(Promise.resolve(waitSync).then(impatientCaller))).stack).toContain('impatientCaller');
  });

  test('names the primitive, its holders and where this thread leaked', async () => {
    const slots = new tg.Semaphore(3, { name: 'database', trace: true });
    const other = thread(({ say, hang }, slots) => hang(say(slots.acquireSync() && 'holding')), slots);
    await other.next();
    const leak = () => slots.tryAcquire();
    times(2, leak);
    const { message } = await rejection(slots.acquire({ timeout: 1 }));
    expect(message.split('\n').slice(0, 2)).toEqual([
      'Semaphore.acquire timed out after 1 ms on Semaphore "database", ' +
        `held by thread ${threadId} (2 times), thread ${other.worker.threadId}`,
      'This thread acquired it 2 times',
    ]);
    expect(message).toContain('at leak');
  });

  test('shows the holder of a nameless primitive', async () => {
    const mutex = new tg.Mutex();
    const guard = mutex.lockSync();
    const other = thread((_, mutex) => mutex.lock({ timeout: 1 }).catch((error) => error.message), mutex);
    const expected = `Mutex.lock timed out after 1 ms, held by thread ${threadId}`;
    expect(await other.result).toBe(expected);
    expect((await rejection(mutex.lock({ timeout: 1 }))).stack).toContain(expected);
    guard.unlock();
  });

  test("names a map's key and only that key's holder, and the channels of a select", async () => {
    const map = new tg.SharedMap({ capacity: 1, name: 'users', trace: true });
    const lockAnn = () => map.lockSync('ann');
    const lockBob = () => map.lockSync('bob');
    lockAnn();
    lockBob();
    const { message } = await rejection(map.set('ann', 1, { timeout: 1 }));
    expect(message).toMatch(
      /^SharedMap\.set timed out after 1 ms on key "ann" of SharedMap "users", held by thread \d+\n/,
    );
    expect([message.includes('lockAnn'), message.includes('lockBob')]).toEqual([true, false]);
    const channels = ['a', 'b'].map((name) => new tg.Channel({ capacity: 1, name }));
    await expect(tg.select(channels, { timeout: 1 })).rejects.toThrow('1 ms on Channel "a", Channel "b"');
    expect(() => tg.selectSync(channels, { timeout: 1 })).toThrow('1 ms on Channel "a", Channel "b"');
  });
});

test('Mutex.at takes a name, and still serves as a callback of map', () => {
  const buffer = new SharedArrayBuffer(128);
  const [, second] = [0, 64].map(tg.Mutex.at.bind(null, buffer));
  second.lockSync();
  expect(tg.inspect(tg.Mutex.at(buffer, 64, { name: 'placed' }))).toMatchObject({
    name: 'placed',
    holders: [{ count: 1 }],
  });
});
