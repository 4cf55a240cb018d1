import { Channel, ClosedError, inspect } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { isPending, rejection, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

describe('fail', () => {
  test('lets the messages through, and then gives every form the reason', async () => {
    const channel = new Channel({ capacity: 2, name: 'lines' });
    const reason = new Error('the disk is gone');
    channel.sendSync(1);
    channel.sendSync(2);
    const sending = rejection(channel.send(3));
    channel.fail(reason);
    channel.fail('a later reason');
    channel.close();
    const got = [];
    const loop = async () => {
      for await (const message of channel) got.push(message);
    };
    const calls = [
      () => [...channel],
      () => channel.tryReceive(),
      () => channel.receiveSync(),
      () => channel.trySend(1),
    ];
    const errors = [await sending, await rejection(loop()), await rejection(channel.receive())];
    for (const call of calls) errors.push(await rejection(Promise.resolve().then(call)));
    expect(got).toEqual([1, 2]);
    for (const error of errors) {
      expect(error).toBeInstanceOf(ClosedError);
      expect(error.cause).toBe(reason);
      expect(error.message).toBe('the Channel "lines" is closed because it failed: the disk is gone');
    }
  });

  test('does nothing after close', () => {
    const channel = new Channel({ capacity: 1 });
    channel.close();
    channel.fail('late');
    expect([...channel]).toEqual([]);
  });

  test('ends a blocked loop on another thread', async () => {
    const channel = new Channel({ capacity: 1 });
    const consumer = thread(({ say, beforeSleep, sleepUntilNotified }, channel) => {
      sleepUntilNotified();
      beforeSleep(() => say('asleep'));
      try {
        return [...channel];
      } catch ({ cause }) {
        return [cause instanceof RangeError, cause.code];
      }
    }, channel);
    await consumer.next();
    channel.fail(Object.assign(new RangeError('too far'), { code: 'E_FAR' }));
    expect(await consumer.result).toEqual([true, 'E_FAR']);
  });
});

describe('senders', () => {
  test('close the channel when all have come and gone', async () => {
    const channel = new Channel({ capacity: 4, senders: 3 });
    const first = channel.enter();
    first.release();
    first.release();
    const [second, third] = times(2, () => channel.enter());
    expect(() => channel.enter()).toThrow(/senders option of 3/);
    channel.sendSync('last');
    second[Symbol.dispose]();
    const receives = [channel.receive(), rejection(channel.receive())];
    expect([await receives[0], await isPending(receives[1])]).toEqual(['last', true]);
    expect(inspect(channel)).toMatchObject({ holders: [{ count: 1 }], sendersToCome: 0, isClosed: false });
    third.release();
    expect(await receives[1]).toBeInstanceOf(ClosedError);
    expect([...channel]).toEqual([]);
  });

  test('on many threads deliver everything before the end', async () => {
    const channel = new Channel({ capacity: 4, senders: 5 });
    const produce = (_, channel) => {
      const ticket = channel.enter();
      for (let n = 1; n <= 1000; n++) channel.sendSync(n);
      ticket.release();
    };
    times(5, () => thread(produce, channel));
    let sum = 0;
    for await (const n of channel) sum += n;
    expect(sum).toBe(5 * 500_500);
  });

  test('are refused where they make no sense', () => {
    expect(() => new Channel({ capacity: 1 }).enter()).toThrow(/senders option/);
    expect(() => new Channel({ capacity: 1, senders: 0 })).toThrow(/senders must be an integer from 1/);
    const closed = new Channel({ capacity: 1, senders: 1 });
    closed.close();
    expect(() => closed.enter()).toThrow(ClosedError);
  });
});
