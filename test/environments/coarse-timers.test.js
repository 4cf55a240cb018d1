import { expect, test } from 'vitest';
import { thread } from '../support/threads.js';

/** For each way to sleep, the time that 8 sleeps of 1 ms take. */
async function timeNaps({ require }) {
  const word = new Int32Array(new SharedArrayBuffer(4));
  const naps = {
    'Atomics.wait': () => Atomics.wait(word, 0, 0, 1),
    'Atomics.waitAsync': () => Atomics.waitAsync(word, 0, 0, 1).value,
    setTimeout: () => new Promise((resolve) => setTimeout(resolve, 1)),
    'node:timers': () => new Promise((resolve) => require('node:timers').setTimeout(resolve, 0)),
    'node:timers/promises': () => require('node:timers/promises').setTimeout(1),
    scheduler: () => require('node:timers/promises').scheduler.wait(1),
  };
  const times = {};
  const keepAlive = setInterval(() => {}, 60_000);
  for (const [name, nap] of Object.entries(naps)) {
    const start = performance.now();
    for (let count = 0; count < 8; count++) await nap();
    times[name] = performance.now() - start;
  }
  clearInterval(keepAlive);
  return times;
}

test.runIf(import.meta.env.MODE === 'coarse').for([
  ['this thread', async () => timeNaps({ require: (await import('node:module')).createRequire(import.meta.url) })],
  ['a worker', () => thread(timeNaps).result],
])('with coarse timers, each short sleep on %s lasts until a tick', async ([, measure]) => {
  // The first sleep may start just before a tick, and a timer may fire a millisecond early.
  expect(Object.entries(await measure()).filter(([, ms]) => ms < 6 * 15.625)).toEqual([]);
});
