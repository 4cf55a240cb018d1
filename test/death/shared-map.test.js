import { inspect, SharedMap } from 'threadgate';
import { expect, test } from 'vitest';
import { times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

test('a holder that dies leaves its keys free, with their last stored values', async () => {
  const map = new SharedMap({ capacity: 2 });
  map.setSync('kept', { count: 1 });
  const holder = thread(({ say, hang }, map) => {
    map.lockSync('kept').value.count++;
    map.lockSync('new').value = 1;
    say('holding');
    hang();
  }, map);
  await holder.next();
  const waiting = map.withLock('kept', ({ value }) => value);
  await holder.worker.terminate();
  expect([await waiting, map.tryLock('new').value, map.size]).toEqual([{ count: 1 }, undefined, 1]);
});

test('the room that dead threads had taken comes back, though nobody asks for their keys', async () => {
  const map = new SharedMap({ capacity: 1, maxBytes: 1 << 20 });
  for (let round = 0; round < 4; round++) {
    const hoarder = thread(
      ({ say, hang }, { map, round }) => {
        for (let n = 0; n < 40_000; n++) map.lockSync(round * 1e6 + n);
        for (let n = 0; n < 4; n++) map.lockSync(`${round} ${n}`.padEnd(2 ** 20));
        say('holding');
        hang();
      },
      { map, round },
    );
    await hoarder.next();
    await hoarder.worker.terminate();
  }
  for (const fill of 'abc') map.setSync('', fill.repeat(1e6));
  expect(map.get('')).toBe('c'.repeat(1e6));
});

test('writers that are killed at any moment leave whole values, exact counts and all the room', async () => {
  const [capacity, maxBytes] = [8, 8 * 300_100];
  const map = new SharedMap({ capacity, maxBytes });
  const churn = ({ say }, map) => {
    for (let n = 0; ; n++) {
      if (n === 20) say('writing');
      const key = `${n % 8}`.repeat(n % 2 ? 60 : 1);
      map.setSync(key, n % 7 === 0 ? undefined : `${n % 10}`.repeat((n * 7919) % 300_000));
    }
  };
  for (let round = 0; round < rounds(12); round++) {
    const writers = times(3, () => thread(churn, map));
    await Promise.all(writers.map(({ next }) => next()));
    await Promise.all(writers.map(({ worker }) => worker.terminate()));
    for (const { result } of writers) await expect(result).rejects.toThrow(/exited with code/);
    const values = [...map.entries()].map(([, value]) => value);
    expect(values.filter((value) => value !== value.slice(0, 1).repeat(value.length))).toEqual([]);
    expect(map.size).toBe(values.length);
  }
  for (const key of map.keys()) map.deleteSync(key);
  expect(inspect(map)).toMatchObject({ size: 0, bytes: 0, holders: [] });
  for (const fill of 'ab') map.setSync('', fill.repeat(maxBytes - 5));
});
