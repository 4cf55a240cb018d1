import { attach, Channel, ClosedError, inspect, TimeoutError } from 'threadgate';
import { describe, expect, test } from 'vitest';
import { isPending, times } from '../support/promises.js';
import { thread } from '../support/threads.js';

const failure = (promise) => promise.then(expect.unreachable, (error) => error);

/** The cause as another thread would get it. */
async function carried(reason, maxBytes = 8) {
  const channel = new Channel({ capacity: 1, maxBytes });
  channel.fail(reason);
  return (await failure(attach(structuredClone(channel)).receive())).cause;
}

describe('fail', () => {
  test('lets the messages through, and then gives every form the reason', async () => {
    const channel = new Channel({ capacity: 2, name: 'lines' });
    const reason = new Error('the disk is gone');
    channel.sendSync(1);
    channel.sendSync(2);
    const sending = failure(channel.send(3));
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
    const errors = [await sending, await failure(loop()), await failure(channel.receive())];
    for (const call of calls) errors.push(await failure(Promise.resolve().then(call)));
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

  test('carries any reason, and loses only what cannot be carried', async () => {
    for (const reason of [undefined, null, 0, 'text', { code: 5 }]) expect(await carried(reason)).toEqual(reason);
    const error = Object.assign(new TimeoutError('slow', { cause: new TypeError('inner') }), {
      retry() {},
      status: 504,
    });
    error.self = error;
    const copy = await carried(error, 1 << 20);
    expect([copy instanceof TimeoutError, copy.stack, copy.status]).toEqual([true, error.stack, 504]);
    expect([copy.cause.message, copy.retry]).toEqual(['inner', expect.stringMatching(/a function that could not/)]);
    expect((await carried(AbortSignal.abort().reason)).name).toBe('AbortError');
    expect((await carried(new SyntaxError('✓'.repeat(1e6)))).message).toBe('✓'.repeat(409));
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    for (const reason of [Symbol(), new Uint8Array(1e6), proxy])
      expect(await carried(reason)).toMatch(/could not be carried/);
  });

  test('keeps the fields of errors at any depth, and of errors that are too large', async () => {
    const inner = Object.assign(new Error('inner'), { code: 'E_INNER' });
    const reason = { code: 7, retry() {}, all: new AggregateError([inner]), inner };
    reason.self = reason;
    const copy = await carried(reason, 1 << 20);
    expect([copy.code, copy.all.errors[0].code, copy.retry]).toEqual([7, 'E_INNER', expect.stringMatching(/function/)]);
    expect([copy.self === copy, copy.inner === copy.all.errors[0]]).toEqual([true, true]);
    const large = await carried(Object.assign(new Error('x'.repeat(1e4), { cause: inner }), { status: 504 }));
    expect([large.message, large.status, large.cause.code]).toEqual(['x'.repeat(409), 504, 'E_INNER']);
    expect(await carried('x'.repeat(1e6))).toBe('x'.repeat(409));
  });

  test('loses no field to a getter that throws, or to a crowd of rows or errors', async () => {
    const coded = (code) => Object.assign(new Error('failed'), { code });
    const touchy = Object.defineProperty(coded('E'), 'body', { get: () => JSON.parse('{') });
    expect(await carried(touchy)).toMatchObject({ code: 'E', body: expect.stringMatching(/could not be carried/) });
    const rows = (count) => times(count, (id) => ({ id, name: 'a row', ok: true }));
    expect(await carried({ code: 'E', rows: rows(60) })).toEqual({ code: 'E', rows: rows(60) });
    const crowded = Object.assign(new AggregateError(times(150, coded)), { rows: rows(10_000), last: coded('E') });
    const { errors, last } = await carried(crowded, 1 << 20);
    expect([errors.map(({ code }) => code), last.code]).toEqual([times(150, (n) => n), 'E']);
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
    const receives = [channel.receive(), failure(channel.receive())];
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
