import { SharedMap } from 'threadgate';
import { expect, test } from 'vitest';
import { deaths, seeOff, smallHeap } from '../support/dying.js';
import { openLoad, untilWaiting } from '../support/loads.js';
import { times } from '../support/promises.js';
import { thread } from '../support/threads.js';

test.each(Object.keys(deaths))('one waiter loads when the loader meets its death: %s', async (way) => {
  const map = new SharedMap({ capacity: 1 });
  const loads = new Int32Array(new SharedArrayBuffer(4));
  const loader = thread(
    ({ say, hear, deaths }, { map, way }) =>
      map.getOrLoad('a', async () => {
        say('loading');
        await hear();
        await deaths[way]();
      }),
    { map, way },
    smallHeap,
  );
  await loader.next();
  const ask = (_, { map, loads, form }) => map[`getOrLoad${form}`]('a', () => `load ${Atomics.add(loads, 0, 1)}`);
  const asked = [
    ...['', 'Sync'].map((form) => thread(ask, { map, loads, form }).result),
    ask({}, { map, loads, form: '' }),
  ];
  await untilWaiting(map, 3);
  loader.tell('now');
  await seeOff(loader, way);
  expect([await Promise.all(asked), map.get('a')]).toEqual([times(3, () => 'load 0'), 'load 0']);
});

test('the room of dead loaders comes back, though nobody asks for their keys', async () => {
  const map = new SharedMap({ capacity: 1 });
  for (let round = 0; round < 3; round++) {
    const loader = thread(
      ({ say, hang }, { map, round }) => {
        const load = () => new Promise(() => {});
        for (let n = 0; n < 40_000; n++) map.getOrLoad(round * 1e6 + n, load);
        for (let n = 0; n < 4; n++) map.getOrLoad(`${round} ${n}`.padEnd(2 ** 20), load);
        say(map.getOrLoadSync('last', () => 'loaded', { ttl: 0 }));
        hang();
      },
      { map, round },
    );
    expect(await loader.next()).toBe('loaded');
    await loader.worker.terminate();
  }
  map.getOrLoadSync('a', () => 'x'.repeat(1e6));
  expect(map.get('a')).toHaveLength(1e6);
});

test('the room of outcomes that dead waiters never read serves the next outcome', async () => {
  const map = new SharedMap({ capacity: 1, maxBytes: 16_000_000 });
  const text = 'x'.repeat(15_000_000);
  for (let round = 0; round < 4; round++) {
    const isLast = round === 3;
    const load = openLoad();
    const asked = map.getOrLoad(round, load);
    const waiter = thread(
      async ({ hang }, { map, round, isLast }) => {
        const asked = map.getOrLoad(round, () => 'own');
        return isLast ? (await asked).length : hang();
      },
      { map, round, isLast },
    );
    await untilWaiting(map, 1);
    // So that no write of the value frees the room first.
    map.deleteSync(round);
    load.resolve(text);
    await asked;
    if (isLast) expect(await waiter.result).toBe(text.length);
    else await waiter.worker.terminate();
  }
});
