import { Barrier, TimeoutError } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test('five threads keep in step for 200 rounds, each with one leader', async () => {
  const [parties, rounds] = [5, 200];
  const arrived = new Int32Array(new SharedArrayBuffer(4 * rounds));
  const barrier = new Barrier(parties);
  const party = async (_, { barrier, arrived, parties, method }) => {
    const led = [];
    for (let round = 0; round < arrived.length; round++) {
      Atomics.add(arrived, round, 1);
      if ((await barrier[method]()).isLeader) led.push(round);
      if (Atomics.load(arrived, round) !== parties) throw new Error(`left round ${round} early`);
    }
    return led;
  };
  const led = await Promise.all(
    times(parties, (at) => thread(party, { barrier, arrived, parties, method: at % 2 ? 'wait' : 'waitSync' }).result),
  );
  expect(led.flat().sort((a, b) => a - b)).toEqual(times(rounds, (round) => round));
});

test('a single party leads every round', async () => {
  const barrier = new Barrier(1);
  expect([await barrier.wait(), barrier.waitSync({ timeout: 0 })]).toEqual(times(2, () => ({ isLeader: true })));
});

test('a party that timed out or aborted no longer counts', async () => {
  const barrier = new Barrier(2);
  expect(() => barrier.waitSync({ timeout: 1 })).toThrow(TimeoutError);
  await expect(barrier.wait({ signal: AbortSignal.timeout(1) })).rejects.toThrow(/aborted/);
  const first = barrier.wait();
  expect(await isPending(first)).toBe(true);
  expect([barrier.waitSync(), await first]).toEqual([{ isLeader: true }, { isLeader: false }]);
});

test('a party of a finished round passes, even if it is aborted or closed before it runs', async () => {
  const barrier = new Barrier(3);
  const stop = new AbortController();
  const waiting = [barrier.wait({ signal: stop.signal }), barrier.wait()];
  barrier.waitSync();
  stop.abort();
  barrier.close();
  expect(await Promise.all(waiting)).toEqual(times(2, () => ({ isLeader: false })));
});

test('more callers than parties form rounds in order', async () => {
  const barrier = new Barrier(2);
  const results = await Promise.all(times(6, () => barrier.wait()));
  expect(results.map(({ isLeader }) => isLeader)).toEqual([false, true, false, true, false, true]);
});
