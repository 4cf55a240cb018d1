// A view that is kept after its unlock stays dead, however many holders follow.
import { Condvar, Mutex, RwLock } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { times } from '../support/promises.js';

const stateOf = (fields) => Object.fromEntries(times(fields, (at) => [`n${at}`, 0]));
const HOT = 5000;

describe.each([
  [Mutex, 'lock', 'withLock'],
  [RwLock, 'write', 'withWrite'],
])('on a %o', (Lock, take, run) => {
  const viewsOf = (lock, count) => times(count, () => lock[`${run}Sync`](({ value }) => value));
  const guardView = (guard) => {
    const { value } = guard;
    guard.unlock();
    return value;
  };

  test.each([2, 200])('with %d fields, no two holders share a view', async (fields) => {
    const lock = new Lock(stateOf(fields));
    const views = [...viewsOf(lock, 100), ...times(100, () => guardView(lock[`${take}Sync`]()))];
    for (let round = 0; round < 100; round++) views.push(await lock[run](({ value }) => value));
    expect(new Set(views).size).toBe(300);
  });

  test('a wide value stops making views, with an await between its holders too', async () => {
    const lock = new Lock(stateOf(1000));
    const views = new Set();
    for (let round = 0; round < 1000; round++) views.add(await lock[run](({ value }) => value));
    expect(views.size).toBeLessThan(400);
  });

  test('a hot loop shares no view with what came before or after it', async () => {
    const lock = new Lock(stateOf(2));
    const before = viewsOf(lock, 1);
    const hot = new Set(viewsOf(lock, HOT));
    await undefined;
    expect([...before, ...viewsOf(lock, 100)].some((view) => hot.has(view))).toBe(false);
  });

  test('a view from a hot loop that has been refused once is not reused', () => {
    const lock = new Lock(stateOf(2));
    const kept = viewsOf(lock, HOT).at(-1);
    expect(() => kept.n0++).toThrow(/released/);
    expect(viewsOf(lock, HOT).includes(kept)).toBe(false);
  });
});

test('a hot loop shares no view with a holder that is in a Condvar wait', async () => {
  const [mutex, changed] = [new Mutex(stateOf(2)), new Condvar()];
  const views = () => times(HOT, () => mutex.withLockSync(({ value }) => value));
  views();
  const guard = mutex.lockSync();
  const { value } = guard;
  const waiting = changed.wait(guard);
  expect(views().includes(value)).toBe(false);
  changed.notifyOne();
  await waiting;
  expect(++value.n0).toBe(1);
});
