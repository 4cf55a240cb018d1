import { WaitGroup } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('waits for added work, done on any thread, and for tickets', async () => {
  const group = new WaitGroup();
  group.add();
  group.add(2);
  const ticket = group.enter();
  const waiting = group.wait();
  await thread((_, group) => [group.done(), group.done(), group.done()], group).result;
  expect([group.count, await isPending(waiting)]).toEqual([1, true]);
  ticket.release();
  await waiting;
  expect(group.count).toBe(0);
});

test('a waiter passes if the count touched 0 before it ran, and a later one waits', async () => {
  const group = new WaitGroup();
  group.add();
  const early = group.wait();
  group.done();
  group.add();
  const late = group.wait();
  expect([await isPending(early), await isPending(late)]).toEqual([false, true]);
  group.done();
  await late;
});

test('done cannot go below 0 or use up a ticket', () => {
  const group = new WaitGroup();
  expect(() => group.done()).toThrow(RangeError);
  group.enter();
  expect(() => group.done()).toThrow(RangeError);
  expect(group.count).toBe(1);
});

test('counts to 2^31 - 1 and refuses more', () => {
  const group = new WaitGroup();
  group.add(1e9);
  group.add(2 ** 31 - 1 - 1e9);
  expect(() => group.add()).toThrow(RangeError);
  expect(() => group.enter()).toThrow(RangeError);
  group.done();
  expect(group.count).toBe(2 ** 31 - 2);
});
