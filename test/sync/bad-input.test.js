import * as tg from 'threadgate';
import { describe, expect, test } from 'vitest';
import { eachWait } from '../support/waits.js';

const { Barrier, Channel, Condvar, encoded, Mutex, Once, RwLock, Semaphore, WaitGroup, Watch } = tg;
const MAX = 2 ** 31 - 1;

const refusal = (Class, message) =>
  expect.objectContaining({ name: Class.name, message: expect.stringMatching(message) });

const badOptions = [
  [{ timeout: -1 }, refusal(RangeError, /timeout.*-1/)],
  [{ timeout: Number.NaN }, refusal(RangeError, /timeout.*NaN/)],
  [{ timeout: '5' }, refusal(TypeError, /timeout.*"5"/)],
  [{ timeout: null }, refusal(TypeError, /timeout.*null/)],
  [{ signal: {} }, refusal(TypeError, /signal/)],
  [{ signal: new AbortController() }, refusal(TypeError, /signal/)],
  [100, refusal(TypeError, /options.*100/)],
  [null, refusal(TypeError, /options.*null/)],
];

test.each(eachWait)('$name refuses bad options in both forms and changes nothing', async (row) => {
  const { shared, open } = row.setUp();
  const other = row.needsCompany ? row.wait(shared) : undefined;
  if (!row.needsCompany) await open();
  for (const [options, expected] of badOptions) {
    await expect(row.wait(shared, options)).rejects.toEqual(expected);
    expect(() => row.waitSync(shared, options)).toThrow(expected);
  }
  expect(() => row.waitSync(shared, { signal: new AbortController().signal })).toThrow(/signal.*async form/);
  if (row.needsCompany) await open();
  await (other ?? row.wait(shared, { timeout: 0 }));
});

describe.each([
  ['new Semaphore', 'permits', 0, MAX, (n) => new Semaphore(n)],
  ['tryAcquire', 'weight', 1, MAX, (weight) => new Semaphore(1).tryAcquire({ weight })],
  ['addPermits', 'n', 0, MAX, (n) => new Semaphore(0).addPermits(n)],
  ['new Barrier', 'parties', 1, MAX, (n) => new Barrier(n)],
  ['WaitGroup.add', 'n', 0, MAX, (n) => new WaitGroup().add(n)],
  ['new Channel', 'capacity', 1, 16_000_000, (capacity) => new Channel({ capacity })],
  ['new Channel', 'maxBytes', 1, 2 ** 30, (maxBytes) => new Channel({ capacity: 1, maxBytes })],
  ['encoded', 'maxBytes', 1, 2 ** 30, (maxBytes) => encoded(0, { maxBytes })],
])('%s: %s', (_, argument, min, max, use) => {
  test(`takes ${min} to ${max}`, () => {
    expect(() => [use(min), use(max)]).not.toThrow();
  });

  test('names itself and the value that it refuses', () => {
    for (const value of [min - 1, max + 1, 1.5, Number.NaN, Infinity]) {
      expect(() => use(value)).toThrow(refusal(RangeError, `^${argument} .*got ${value}$`));
    }
    for (const value of ['3', 3n, {}]) expect(() => use(value)).toThrow(refusal(TypeError, `^${argument} `));
  });
});

test('a required argument cannot be left out', () => {
  expect(() => new Semaphore()).toThrow(refusal(TypeError, /permits/));
  expect(() => new Barrier()).toThrow(refusal(TypeError, /parties/));
  expect(() => new Channel()).toThrow(refusal(TypeError, /capacity/));
  expect(() => new Channel(5)).toThrow(refusal(TypeError, /capacity/));
  expect(() => new WaitGroup(3)).toThrow(refusal(TypeError, /add\(n\)/));
});

test.each([
  ['withLock', new Mutex()],
  ['withRead', new RwLock()],
  ['withWrite', new RwLock()],
  ['withPermit', new Semaphore(1)],
  ['call', new Once()],
  ['waitWhile', new Watch(0)],
])('%s refuses what is not a function: by rejecting, and by throwing in its Sync form', async (method, target) => {
  const expected = refusal(TypeError, /must be a function, got 5/);
  await expect(target[method](5)).rejects.toEqual(expected);
  expect(() => target[`${method}Sync`](5)).toThrow(expected);
  expect(() => target[`${method}Sync`](() => false, { timeout: 0 })).not.toThrow();
});

test.each([
  ['a weight', () => new Semaphore(1).acquire({ weight: 0 }), /weight/],
  ['a flag', () => new Mutex().lock({ ignorePoison: 1 }), /ignorePoison/],
  ['a flag of a read', () => new RwLock().read({ ignorePoison: 'yes' }), /ignorePoison/],
  ['a message', () => new Channel({ capacity: 1 }).send({ run() {} }), /message\.run/],
  ['a guard', () => new Condvar().wait(new Mutex()), /guard.*Mutex/],
  ['the guard of an RwLock', () => new Condvar().wait(new RwLock().writeSync()), /guard/],
  ['a predicate', () => new Condvar().waitWhile(new Mutex().lockSync(), true), /predicate/],
  ['a view', () => tg.waitWhile(new Uint8Array(new SharedArrayBuffer(4)), 0, Boolean), /view.*Uint8Array/],
  ['private memory', () => tg.waitWhile(new Int32Array(1), 0, Boolean), /not shared/],
  ['an index', () => tg.waitWhile(new Int32Array(new SharedArrayBuffer(4)), 1, Boolean), /index.*1/],
])('an async form rejects %s that is wrong, and does not throw', async (_, call, message) => {
  await expect(call()).rejects.toThrow(message);
});

test.each([
  ['TimeoutError', tg.TimeoutError, 'ERR_THREADGATE_TIMEOUT'],
  ['PoisonedError', tg.PoisonedError, 'ERR_THREADGATE_POISONED'],
  ['DeadlockError', tg.DeadlockError, 'ERR_THREADGATE_DEADLOCK'],
  ['ClosedError', tg.ClosedError, 'ERR_THREADGATE_CLOSED'],
  ['QueueFullError', tg.QueueFullError, 'ERR_THREADGATE_QUEUE_FULL'],
  ['WorkerCrashedError', tg.WorkerCrashedError, 'ERR_THREADGATE_WORKER_CRASHED'],
])('%s has a stable name and code', (name, Class, code) => {
  const error = new Class('why');
  expect(error).toBeInstanceOf(tg.ThreadgateError);
  expect(error).toMatchObject({ name, code, message: 'why' });
  expect(error.stack).toMatch(new RegExp(`^${name}: why`));
});
