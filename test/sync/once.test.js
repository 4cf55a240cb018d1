import { Barrier, DeadlockError, Once } from 'threadgate';
import { expect, test, vi } from 'vitest';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('of four racing threads one runs its function, and none returns before it has finished', async () => {
  const onces = times(50, () => new Once());
  const runs = new Int32Array(new SharedArrayBuffer(4 * onces.length));
  const start = new Barrier(4);
  const race = async (_, { onces, runs, start, method }) => {
    const seen = [];
    for (const [at, once] of onces.entries()) {
      start.waitSync();
      await once[method](() => {
        // Dawdles, so that the others arrive while it runs.
        Atomics.wait(runs, at, 0, 1);
        Atomics.add(runs, at, 1);
      });
      seen.push(Atomics.load(runs, at));
    }
    return seen;
  };
  const racers = times(4, (at) => thread(race, { onces, runs, start, method: at % 2 ? 'call' : 'callSync' }).result);
  expect(new Set([...(await Promise.all(racers)).flat(), ...runs])).toEqual(new Set([1]));
});

test('after a function fails, its caller gets the error and the next caller runs its own', async () => {
  const once = new Once();
  const [second, third] = [vi.fn(), vi.fn()];
  expect(() => once.callSync(() => JSON.parse('{'))).toThrow(SyntaxError);
  const calls = [once.call(() => Promise.reject('failed')), once.call(second), once.call(third)];
  expect(once.isDone).toBe(false);
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason)).toEqual(['failed', undefined, undefined]);
  expect([once.isDone, second.mock.calls.length, third.mock.calls.length]).toEqual([true, 1, 0]);
});

test('callSync refuses a function that it cannot wait for', () => {
  const once = new Once();
  expect(() => once.callSync(async () => {})).toThrow(/returned a promise/);
  expect(once.isDone).toBe(false);
});

test('callSync inside its own function is a deadlock', () => {
  const once = new Once();
  expect(() => once.callSync(() => once.callSync(() => {}))).toThrow(DeadlockError);
});
