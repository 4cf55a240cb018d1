// What an error or a trace tells of where it came from.
import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';
import { rejection, times } from '../support/promises.js';
import { thread } from '../support/threads.js';
import { eachWait } from '../support/waits.js';

const failureOf = (call) => rejection((async () => call())());
const firstFrame = (stack) => stack.match(/^ +at .*/m)[0];
const nothing = () => {};

describe('a DeadlockError', () => {
  const options = { name: 'users', trace: true };

  test.each([
    ['Mutex "users"', () => new tg.Mutex(0, options), 'lockSync'],
    ['RwLock "users"', () => new tg.RwLock(0, options), 'writeSync'],
    ['key "ann" of SharedMap "users"', () => new tg.SharedMap({ capacity: 1, ...options }), 'lockSync', 'ann'],
  ])('names %s, and where this thread took it', async (what, make, method, ...key) => {
    const primitive = make();
    const leak = () => primitive[method](...key);
    leak();
    const error = await failureOf(() => primitive[method](...key));
    expect(error).toBeInstanceOf(tg.DeadlockError);
    expect(error.message).toContain(`waited on ${what}, held by thread`);
    expect(firstFrame(error.message)).toContain('at leak');
  });

  test("keeps a nameless lock's message, also on its way through another wait", async () => {
    const mutex = new tg.Mutex();
    mutex.lockSync();
    const { message } = await failureOf(() => new tg.Watch(0, options).waitWhileSync(() => mutex.lockSync()));
    expect(message).toMatch(/^deadlock: thread \d+ would block for ever on a lock that it holds itself$/);
  });

  test('of a cycle names the lock that its thread waited for', async () => {
    const [locks, start] = [times(2, (at) => new tg.Mutex(0, { name: `lock ${at}` })), new tg.Barrier(2)];
    const reach = (_, { own, next, start }) =>
      own.withLockSync(() => {
        start.waitSync();
        try {
          next.lockSync().unlock();
        } catch ({ message }) {
          return message;
        }
      });
    const messages = await Promise.all(
      times(2, (at) => thread(reach, { own: locks[at], next: locks[1 - at], start }).result),
    );
    const at = messages.findIndex(Boolean);
    expect(messages[at]).toContain(`waited on Mutex "lock ${1 - at}"`);
  });
});

describe("the first frame is the caller's", () => {
  test.each(eachWait)('in a timeout of $name', async ({ setUp, wait, waitSync }) => {
    const { shared } = setUp();
    for (const form of [wait, waitSync]) {
      for (const timeout of [0, 1]) {
        expect(firstFrame((await failureOf(() => form(shared, { timeout }))).stack)).toContain('waits.js');
      }
    }
  });

  test.each([
    ['withLock', (options) => new tg.Mutex(0, options), 'tryLock'],
    ['withRead', (options) => new tg.RwLock(0, options), 'tryWrite'],
    ['withWrite', (options) => new tg.RwLock(0, options), 'tryWrite'],
    ['withPermit', (options) => new tg.Semaphore(1, options), 'tryAcquire'],
    ['withLock', (options) => new tg.SharedMap({ capacity: 1, ...options }), 'tryLock', 'key'],
  ])('in a trace and a timeout of %s', async (method, make, take, ...key) => {
    for (const form of [method, `${method}Sync`]) {
      const caller = (primitive, ...args) => primitive[form](...key, ...args);
      const traced = make({ trace: true });
      expect(firstFrame(await caller(traced, () => tg.inspect(traced).holders[0].acquiredAt[0]))).toContain(
        'at caller',
      );
      for (const primitive of [make(), traced]) {
        primitive[take](...key);
        const { stack } = await failureOf(() => caller(primitive, nothing, { timeout: 1 }));
        expect(firstFrame(stack.split('The wait began').at(-1))).toContain('at caller');
      }
    }
  });

  test.each(['call', 'callSync'])('in a trace of Once.%s', async (form) => {
    const once = new tg.Once({ trace: true });
    const caller = (fn) => once[form](fn);
    await caller(() => void expect(firstFrame(tg.inspect(once).holders[0].acquiredAt[0])).toContain('at caller'));
  });
});

describe("select's error says which channel failed", () => {
  const pair = (options) => times(2, () => new tg.Channel({ capacity: 1, ...options }));

  test.each([tg.select, tg.selectSync, tg.trySelect])('in %o', async (choose) => {
    const channels = pair();
    channels[1].fail('broken');
    const error = await failureOf(() => choose(channels));
    expect(error).toMatchObject({ name: 'ClosedError', index: 1, cause: 'broken' });
    expect(error.message).toBe('the Channel is closed because it failed: broken');
    expect(error.stack).toContain('channels[1]: the Channel');
  });

  test('after a wait, by its name', async () => {
    const channels = pair({ name: 'jobs' });
    const waiting = rejection(tg.select(channels));
    channels[0].fail('broken');
    expect(await waiting).toMatchObject({
      index: 0,
      message: 'the Channel "jobs" is closed because it failed: broken',
    });
  });
});
