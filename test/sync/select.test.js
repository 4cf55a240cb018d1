import { getEventListeners } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';
import { attach, Channel, ClosedError, inspect, select, selectSync, trySelect } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const newChannels = (count, capacity = 100) => times(count, () => new Channel({ capacity, maxBytes: 64 }));

describe.each([
  ['select', select],
  ['selectSync', async (channels) => selectSync(channels)],
  ['trySelect', async (channels) => trySelect(channels)],
])('%s', (_, choose) => {
  test('serves ready channels in turn, also with new handles', async () => {
    const first = newChannels(3);
    for (const channel of first) times(4, (n) => channel.sendSync(n));
    const order = [];
    for (let n = 0; n < 6; n++) order.push(await choose(attach(structuredClone(first))));
    expect(order).toEqual(times(6, (n) => ({ index: (order[0].index + n) % 3, value: Math.floor(n / 3) })));
  });

  test('starves no channel that another select takes from, nor any of a list that keeps changing', async () => {
    const [own, shared, idle] = newChannels(3, 1000);
    for (const channel of [own, shared]) times(1000, (n) => channel.sendSync(n));
    const [beside, changing] = [new Set(), new Set()];
    for (let n = 0; n < 100; n++) {
      await choose([shared, idle]);
      beside.add((await choose([own, shared])).index);
      changing.add((await choose([own, shared, ...newChannels(1)])).index);
    }
    expect([beside.size, changing.size]).toEqual([2, 2]);
  });

  test('skips closed channels until all are', async () => {
    const channels = newChannels(3);
    channels[1].sendSync(undefined);
    for (const channel of channels) channel.close();
    expect(await choose(channels)).toEqual({ index: 1, value: undefined });
    await expect(choose(channels)).rejects.toThrow(ClosedError);
  });

  test('sees the end of a channel from another copy of the library', async () => {
    const channel = new (createRequire(import.meta.url)('threadgate').Channel)({ capacity: 1 });
    channel.close();
    await expect(choose([channel])).rejects.toThrow(ClosedError);
  });

  test('reports a failed channel after its last message, however busy the others are', async () => {
    const [busy, failed] = newChannels(2);
    times(100, (n) => busy.sendSync(n));
    failed.sendSync('last');
    failed.fail('broken');
    const got = [];
    const drain = async () => {
      for (;;) got.push((await choose([busy, failed])).value);
    };
    await expect(drain()).rejects.toMatchObject({ name: 'ClosedError', cause: 'broken' });
    expect(got.slice(-2)).toEqual(['last', got.length - 2]);
    expect(got.length).toBeLessThanOrEqual(3);
  });

  test('goes on to the other channels after it has reported a failed one', async () => {
    const [busy, failed] = newChannels(2);
    times(3, (n) => busy.sendSync(n));
    failed.fail('broken');
    const outcomes = await Promise.allSettled(times(6, () => choose([busy, failed])));
    expect(outcomes.flatMap(({ value }) => value?.value ?? [])).toEqual([0, 1, 2]);
  });

  test('refuses what is not a list of live channels', async () => {
    const [channel] = newChannels(1);
    await expect(choose(channel)).rejects.toThrow(/channels must be an array/);
    await expect(choose([])).rejects.toThrow(/from 1 to 10000/);
    await expect(choose(times(10_001, () => channel))).rejects.toThrow(RangeError);
    await expect(choose([channel, null])).rejects.toThrow(/channels\[1\] must be a Channel/);
    await expect(choose([structuredClone(channel)])).rejects.toThrow(/attach\(\)/);
  });
});

test('no two lists share a turn, which would have each serve one channel only', () => {
  const channels = newChannels(32, 1);
  for (const channel of channels) channel.sendSync(0);
  const take = (list) => {
    const { index } = trySelect(list);
    list[index].sendSync(0);
    return index;
  };
  const starves = (list, other) => {
    const first = take(list);
    // Lists that merely crowd each other out start at random, which passes this but for one time in 2 ** 64.
    for (let n = 0; n < 64; n++) {
      take(other);
      if (take(list) !== first) return false;
    }
    return true;
  };
  const lists = channels.flatMap((channel, at) => channels.slice(at + 1).map((other) => [channel, other]));
  expect(lists.filter((list, at) => lists.slice(at + 1).some((other) => starves(list, other))).length).toBe(0);
});

test('a waiting select takes exactly one message, and leaves nothing behind', async () => {
  const channels = newChannels(3);
  const { signal } = new AbortController();
  const choice = select([...channels, channels[2]], { signal, timeout: 60_000 });
  channels[0].close();
  expect([await isPending(choice), trySelect(channels), inspect(channels[1]).waitingThreads]).toEqual([
    true,
    undefined,
    1,
  ]);
  channels[2].sendSync('c');
  channels[2].sendSync('d');
  channels[1].sendSync('b');
  expect(await choice).toEqual({ index: 2, value: 'c' });
  expect(channels.map((channel) => [channel.size, inspect(channel).waitingThreads])).toEqual([
    [0, 0],
    [1, 0],
    [1, 0],
  ]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a select keeps its place among the receives of its thread', async () => {
  const channels = newChannels(2);
  const waits = [channels[0].receive(), select(channels)];
  times(3, (n) => channels[0].sendSync(n));
  waits.push(select(channels));
  expect(await Promise.all(waits)).toEqual([0, { index: 0, value: 1 }, { index: 0, value: 2 }]);
});

test('a select that runs out of time does not overtake the receives of its thread', async () => {
  const [channel] = newChannels(1);
  const earlier = channel.receive();
  channel.sendSync('first');
  await expect(select([channel], { timeout: 0 })).rejects.toThrow(/timed out/);
  const next = channel.receive();
  for (const message of ['second', 'third']) channel.sendSync(message);
  const { value } = await select([channel], { timeout: 0 });
  expect([await earlier, await next, value]).toEqual(['first', 'second', 'third']);
});

test('a loop over a busy channel lets timers run, and the other waits of its thread', async () => {
  const [data, commands] = newChannels(2);
  const waits = [commands.receive(), select([commands]), setTimeout(0)];
  const sender = thread((_, commands) => {
    for (const command of ['first', 'second']) commands.sendSync(command);
  }, commands);
  let isOver = false;
  const outcomes = Promise.all(waits).finally(() => {
    isOver = true;
  });
  // A watchdog of its own, since a starved event loop would not run the test's.
  for (const deadline = Date.now() + 10_000; !isOver && Date.now() < deadline; ) {
    data.sendSync(0);
    expect((await select([data, commands])).index).toBe(0);
  }
  expect(isOver).toBe(true);
  expect(await outcomes).toEqual(['first', { index: 0, value: 'second' }, undefined]);
  await sender.result;
});

test('a blocked select is woken by whichever channel gets a message, fails or closes last', async () => {
  const [channels, others] = [newChannels(8), newChannels(2)];
  const selector = thread(
    ({ tg, say, beforeSleep, sleepUntilNotified }, { channels, others }) => {
      sleepUntilNotified();
      return [channels, channels, channels, others].map((list) => {
        beforeSleep(() => say('asleep'));
        try {
          return tg.selectSync(list).index;
        } catch (error) {
          return error.cause ?? error.name;
        }
      });
    },
    { channels, others },
  );
  const steps = [() => channels[7].sendSync(1), () => channels[3].sendSync(1), () => channels[5].fail('broken')];
  for (const step of [...steps, () => others.map((channel) => channel.close())]) {
    await selector.next();
    step();
  }
  expect(await selector.result).toEqual([7, 3, 'broken', 'ClosedError']);
});

test('selectors on many threads get each message once', async () => {
  const channels = newChannels(4, 2);
  const consume = async ({ tg }, { channels, blocks }) => {
    const got = [];
    try {
      for (;;) got.push((blocks ? tg.selectSync(channels) : await tg.select(channels)).value);
    } catch (error) {
      if (!(error instanceof tg.ClosedError)) throw error;
    }
    return got;
  };
  const consumers = times(6, (at) => thread(consume, { channels, blocks: at % 2 === 0 }).result);
  const count = rounds(10_000);
  for (let n = 0; n < count; n++) await channels[((n * n) % 7) % 4].send(n);
  for (const channel of channels) channel.close();
  expect((await Promise.all(consumers)).flat().sort((a, b) => a - b)).toEqual(times(count, (n) => n));
});
