import { Condvar, encoded, Mutex, PoisonedError, RwLock, Semaphore, WaitGroup } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { deaths, seeOff, smallHeap } from '../support/dying.js';
import { blockAt, newGate } from '../support/gate.js';
import { createAll, holds, onAll, stillHeld } from '../support/holds.js';
import { isPending } from '../support/promises.js';
import { thread } from '../support/threads.js';

/** A thread that takes every set of things, says so, and on hearing back dies with them. */
async function holder(way, ...sets) {
  const doomed = thread(
    async ({ onAll, say, hear, deaths }, { sets, way }) => {
      for (const things of sets) onAll(things, 'take');
      say('holding');
      await hear();
      say('dying');
      await deaths[way]();
    },
    { sets, way },
    smallHeap,
  );
  await doomed.next();
  return {
    ...doomed,
    async die() {
      doomed.tell('die');
      await doomed.next();
      await seeOff(doomed, way);
    },
  };
}

describe.each(Object.keys(deaths))('death by %s', (way) => {
  test('gives everything back: to waiters, to try forms, and exactly once', async () => {
    const [awaited, tried] = [createAll(), createAll()];
    const doomed = await holder(way, awaited, tried);
    const waiting = onAll(awaited, 'need');
    expect(await isPending(Promise.race(waiting))).toBe(true);
    expect(stillHeld(tried)).toEqual(Object.keys(holds));

    await doomed.die();
    expect(stillHeld(tried)).toEqual([]);
    await Promise.all(waiting);
    expect(awaited.permits.available).toBe(3);
    for (const [name, { poisons }] of Object.entries(holds)) expect(awaited[name].isPoisoned, name).toBe(poisons);
  });
});

test.each(Object.keys(holds))('a thread blocked on %s gets through when the holder is terminated', async (name) => {
  const things = { [name]: holds[name].create() };
  const doomed = await holder('terminate', things);
  const blocked = thread(({ onAll, say, beforeSleep }, things) => {
    beforeSleep(() => say('asleep'));
    onAll(things, 'needSync');
    return 'through';
  }, things);
  await blocked.next();
  await doomed.die();
  expect(await blocked.result).toBe('through');
});

test.each(['uncaught error', 'process.exit', 'just ending'])(
  'death by %s is recovered while the main thread is blocked',
  async (way) => {
    const things = createAll();
    const gate = newGate();
    const { exited } = thread(
      async ({ onAll, openGate, deaths }, { things, gate, way }) => {
        onAll(things, 'take');
        openGate(gate);
        await deaths[way]();
      },
      { things, gate, way },
    );
    // From the worker's start to the recovery, this thread's event loop never turns.
    blockAt(gate);
    things['a Mutex'].lockSync({ ignorePoison: true, timeout: 20_000 }).unlock();
    expect(stillHeld(things)).toEqual([]);
    await exited;
    expect(things.permits.available).toBe(0);
  },
);

test('a slow thread is not taken for dead, whoever else dies meanwhile', async () => {
  const things = createAll();
  const slow = thread(({ onAll, say, hang }, things) => {
    onAll(things, 'take');
    say('holding');
    hang();
  }, things);
  await slow.next();
  const waiting = Promise.race(onAll(things, 'need'));
  await (await holder('process.exit', createAll())).die();
  // Many times as long as a sleeper goes without looking at the owner.
  await expect(things['a Mutex'].lock({ timeout: 300 })).rejects.toThrow('timed out');
  expect(await isPending(waiting)).toBe(true);
  expect(stillHeld(things)).toEqual(Object.keys(holds));
});

test('a death takes back only what that thread still held', async () => {
  const shared = { slots: new Semaphore(10), group: new WaitGroup(), lock: new RwLock(), mutex: new Mutex() };
  const { slots, group, lock, mutex } = shared;
  slots.acquireSync();
  group.enter();
  lock.readSync();
  await thread((_, { slots, group, lock, mutex }) => {
    slots.acquireSync({ weight: 2 }).forget();
    slots.acquireSync({ weight: 3 }).release();
    slots.acquireSync({ weight: 4 });
    group.add(5);
    group.enter();
    lock.readSync();
    mutex.lockSync().unlock();
  }, shared).exited;
  expect([slots.available, group.count, lock.tryWrite(), mutex.isPoisoned]).toEqual([7, 6, undefined, false]);
});

test.each([
  [Mutex, ['Lock']],
  [RwLock, ['Write', 'Read']],
])('a poisoned %o refuses every form without taking the lock, until it is repaired', async (Lock, kinds) => {
  const lock = new Lock({ debit: 0, credit: 0 });
  const [write] = kinds.map((kind) => kind.toLowerCase());
  await thread((_, [lock, write]) => void lock[`${write}Sync`]().value.debit++, [lock, write]).exited;
  for (const kind of kinds) {
    await expect(lock[kind.toLowerCase()]()).rejects.toThrow(PoisonedError);
    await expect(lock[`with${kind}`](() => {})).rejects.toThrow(/ignorePoison/);
    expect(() => lock[`${kind.toLowerCase()}Sync`]()).toThrow(PoisonedError);
    expect(() => lock[`try${kind}`]()).toThrow(PoisonedError);
  }
  const guard = await lock[write]({ ignorePoison: true, timeout: 0 });
  expect([guard.poisoned, { ...guard.value }]).toEqual([true, { debit: 1, credit: 0 }]);
  lock.clearPoison();
  guard.unlock();
  expect([lock.isPoisoned, (await lock[write]()).poisoned]).toEqual([false, false]);
});

test('a thread that dies after downgrade poisons nothing', async () => {
  const lock = new RwLock();
  await thread((_, lock) => void lock.writeSync().downgrade(), lock).exited;
  expect(lock.tryWrite().poisoned).toBe(false);
});

test('an encoded value keeps its last stored state, and a placed Mutex is recovered too', async () => {
  const mutex = new Mutex(encoded(['stored']));
  const buffer = new SharedArrayBuffer(Mutex.byteLength);
  await thread(
    ({ tg }, { mutex, buffer }) => {
      mutex.lockSync().value.push('never stored');
      tg.Mutex.at(buffer).lockSync();
    },
    { mutex, buffer },
  ).exited;
  expect(mutex.tryLock({ ignorePoison: true }).value).toEqual(['stored']);
  expect(Mutex.at(buffer).isPoisoned).toBe(true);
});

test.each([
  ['wait', []],
  ['waitWhile', [() => true]],
])('Condvar.%s throws PoisonedError, with the lock held, when a holder dies', async (method, args) => {
  const mutex = new Mutex();
  const guard = mutex.lockSync();
  const waiting = new Condvar()[method](guard, ...args);
  thread((_, mutex) => void mutex.lockSync(), mutex);
  await expect(waiting).rejects.toThrow(PoisonedError);
  expect([mutex.isLocked, guard.poisoned]).toEqual([true, true]);
});
