import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

async function linesOf(name) {
  const { stdout, ...rest } = await program(new URL(`../../examples/${name}.js`, import.meta.url));
  expect(rest).toEqual({ code: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

test('twenty-at-once runs every task and keeps to the limit, both ways', async () => {
  // A slow machine may not reach the limit.
  const within = (way) => expect.stringMatching(`^${way}: 100 tasks, at most (20|1?\\d) at once$`);
  expect(await linesOf('twenty-at-once')).toEqual([within('Mutex and Condvar'), within('Semaphore')]);
});

test('gather-results reports once, with every word counted', async () => {
  expect(await linesOf('gather-results')).toEqual(['all done: be 4, do 3, is 1, not 1, or 1, to 4']);
});

test('moving-point follows every move and fires only on entering', async () => {
  // Two threads print, in no fixed order.
  expect((await linesOf('moving-point')).sort()).toEqual([
    'entered the zone at (12, 2)',
    'entered the zone at (13, 5)',
    'trail: (0, 0) (6, 1) (12, 2) (15, 3) (5, 4) (13, 5)',
  ]);
});

test('request-reply answers each request from the state that the earlier ones left', async () => {
  expect(await linesOf('request-reply')).toEqual([
    '100: accepted, balance 100',
    '-30: accepted, balance 70',
    '-200: refused, balance 70',
    '50: accepted, balance 120',
    '-120: accepted, balance 0',
    '5: accepted, balance 5',
  ]);
});

test('copy-or-shared shows that only the shared change sticks', async () => {
  expect(await linesOf('copy-or-shared')).toEqual([
    'plain object: 0 (the worker changed its own copy)',
    'shared state: 1',
  ]);
});
