import { Channel, ClosedError } from 'threadgate';
import { expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

const MB = 2 ** 20;

test('holds exactly its capacity, first in first out', () => {
  const channel = new Channel({ capacity: 3 });
  expect(times(4, (at) => channel.trySend(at))).toEqual([true, true, true, false]);
  expect(channel.size).toBe(3);
  expect(times(4, () => channel.tryReceive())).toEqual([{ value: 0 }, { value: 1 }, { value: 2 }, undefined]);
});

test('delivers what structuredClone would, by every form', async () => {
  const values = [undefined, null, -0, Number.NaN, '', '\ud800', 2n ** 70n, new Map([[{ a: 1 }, new Set([1])]]), [[]]];
  const channel = new Channel({ capacity: 3 });
  for (const value of values) {
    await channel.send(value);
    channel.sendSync(value);
    channel.trySend(value);
    expect([await channel.receive(), channel.receiveSync(), channel.tryReceive()]).toStrictEqual([
      value,
      value,
      { value },
    ]);
  }
});

test('a waiting send carries the value as it was at the call, and sends go in order', async () => {
  const channel = new Channel({ capacity: 1 });
  const message = { step: 0 };
  const sends = times(5, (step) => channel.send(Object.assign(message, { step })));
  const received = await Promise.all(times(5, () => channel.receive()));
  await Promise.all(sends);
  expect(received).toEqual(times(5, (step) => ({ step })));
});

test('after close, receivers drain what is left and iteration just ends', async () => {
  const channel = new Channel({ capacity: 4 });
  for (const value of 'abcd') channel.sendSync(value);
  channel.close();
  expect(() => channel.trySend('e')).toThrow(ClosedError);
  expect(await channel.receive()).toBe('a');
  for await (const value of channel) {
    expect(value).toBe('b');
    break;
  }
  expect([...channel]).toEqual(['c', 'd']);
  expect(await channel[Symbol.asyncIterator]().next()).toEqual({ done: true, value: undefined });
  expect(() => channel.tryReceive()).toThrow(ClosedError);
});

test('a message that is too big, too deep or not data is refused at once, even when full', async () => {
  const channel = new Channel({ capacity: 1, maxBytes: 100_000 });
  channel.sendSync('kept');
  let deep = [];
  for (let depth = 0; depth < 20_000; depth++) deep = [deep];
  await expect(channel.send(new Uint8Array(100_001))).rejects.toThrow(/100,?000/);
  await expect(channel.send(deep)).rejects.toThrow(/deep/);
  expect(() => channel.sendSync({ list: [Symbol()] })).toThrow(/message\.list\[0\]/);
  expect([channel.receiveSync(), channel.size]).toEqual(['kept', 0]);
});

test('1 MB messages pass between small ones, without every slot costing 1 MB', async () => {
  const channel = new Channel({ capacity: 10_000 });
  expect(Object.values(channel)[0].buffer.byteLength).toBeLessThan(8 * MB);
  const sender = thread((_, channel) => {
    for (let at = 0; at < 30; at++) {
      channel.sendSync(new Uint8Array(2 ** 20 + at).fill(at));
      channel.sendSync(`after ${at}`);
    }
  }, channel);
  for (let at = 0; at < 30; at++) {
    expect(Buffer.compare(await channel.receive(), Buffer.alloc(MB + at, at))).toBe(0);
    expect(await channel.receive()).toBe(`after ${at}`);
  }
  await sender.result;
});

test('a sender waits for room in bytes as it does for a slot', async () => {
  const channel = new Channel({ capacity: 100 });
  const big = new Uint8Array(3 * MB);
  await channel.send(big);
  const second = channel.send(big);
  expect(await isPending(second)).toBe(true);
  channel.receiveSync();
  await second;
  expect(channel.size).toBe(1);
});

test('a big message gets through a stream of small ones that never lets the channel empty', async () => {
  const channel = new Channel({ capacity: 8, maxBytes: 4 * MB });
  const stream = thread((_, channel) => {
    for (;;) channel.sendSync(new Uint8Array(100_000));
  }, channel);
  await channel.receive();
  const sender = thread((_, channel) => channel.sendSync(new Uint8Array(4 * 2 ** 20 - 100)), channel);
  while ((await channel.receive()).length === 100_000) await new Promise((resolve) => setTimeout(resolve));
  await sender.result;
  channel.close();
  await expect(stream.result).rejects.toThrow(/closed/);
});

test.each([1, 64])('with capacity %i, 3 senders and 3 receivers get each message once, in order', async (capacity) => {
  const count = rounds(1500);
  const channel = new Channel({ capacity, maxBytes: 512 });
  const send = async (_, { channel, sender, count }) => {
    for (let at = 0; at < count; at++) {
      const id = sender * count + at;
      const message = at % 3 ? { id, text: String(id % 10).repeat(id % 400) } : id;
      await channel[sender % 2 ? 'send' : 'sendSync'](message);
    }
  };
  const receive = async (_, { channel, blocks }) => {
    const messages = blocks ? [...channel] : [];
    for await (const message of channel) messages.push(message);
    const torn = messages.find(({ id, text }) => id !== undefined && text !== String(id % 10).repeat(id % 400));
    if (torn) throw new Error(`message ${torn.id} is torn`);
    return messages.map((message) => message.id ?? message);
  };
  const receivers = times(3, (at) => thread(receive, { channel, blocks: at > 0 }).result);
  await Promise.all(times(3, (sender) => thread(send, { channel, sender, count }).result));
  channel.close();

  const received = await Promise.all(receivers);
  const ascending = (ids) => ids.toSorted((a, b) => a - b);
  expect(ascending(received.flat())).toEqual(times(3 * count, (id) => id));
  for (const ids of received) {
    const bySender = times(3, (sender) => ids.filter((id) => Math.floor(id / count) === sender));
    expect(bySender).toEqual(bySender.map(ascending));
  }
});
