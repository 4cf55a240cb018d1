import { Channel, selectSync, WorkerCrashedError } from 'threadgate';
import { expect, test } from 'vitest';
import { deaths, seeOff, smallHeap } from '../support/dying.js';
import { thread } from '../support/threads.js';

function producer(channel, way) {
  return thread(
    async ({ say, hear, deaths }, { channel, way }) => {
      channel.enter();
      channel.sendSync('last words');
      say('sent');
      await hear();
      await deaths[way]();
    },
    { channel, way },
    smallHeap,
  );
}

test.each(Object.keys(deaths))('a sender that dies by %s fails its channel, for receivers and senders', async (way) => {
  const channel = new Channel({ capacity: 1, senders: 3 });
  const dying = producer(channel, way);
  await dying.next();
  const blockedSender = thread(({ say, beforeSleep }, channel) => {
    beforeSleep(() => say('asleep'));
    try {
      channel.sendSync('no room');
    } catch (error) {
      return error.cause.name;
    }
  }, channel);
  await blockedSender.next();
  dying.tell('die');
  await seeOff(dying, way);
  expect(await blockedSender.result).toBe('WorkerCrashedError');
  expect(channel.receiveSync()).toBe('last words');
  const error = await channel.receive().catch((reason) => reason);
  expect([error.name, error.cause instanceof WorkerCrashedError]).toEqual(['ClosedError', true]);
});

test.each(['close', 'fail'])('a later %s does not hide the death', async (end) => {
  const channel = new Channel({ capacity: 1, senders: 1 });
  const dying = producer(channel, 'terminate');
  await dying.next();
  await dying.worker.terminate();
  channel[end]('a later reason');
  expect(() => [...channel]).toThrow(/a sender's thread died/);
});

test('a waiting receiver hears of the death', async () => {
  const channel = new Channel({ capacity: 1, senders: 1 });
  const dying = producer(channel, 'terminate');
  await channel.receive();
  const waiting = expect(channel.receive()).rejects.toThrow(/a sender's thread died/);
  await dying.worker.terminate();
  await waiting;
});

test('neither a busy channel nor a live sender hides the death', async () => {
  const [busy, quiet, shared] = [{}, { senders: 1 }, { senders: 2 }].map(
    (options) => new Channel({ capacity: 9, ...options }),
  );
  const dying = [quiet, shared].map((channel) => producer(channel, 'terminate'));
  await Promise.all([quiet.receive(), shared.receive()]);
  shared.enter();
  await Promise.all(dying.map(({ worker }) => worker.terminate()));
  expect(() => shared.trySend(1)).toThrow(/died/);
  busy.sendSync(1);
  busy.sendSync(2);
  expect(() => [selectSync([busy, quiet]), selectSync([busy, quiet])]).toThrow(/died/);
});

test('a thread that dies after its release, or with no ticket, fails nothing', async () => {
  const channel = new Channel({ capacity: 1, senders: 2 });
  const done = thread(({ say, hang }, channel) => hang(say(channel.enter().release() ?? 'released')), channel);
  await done.next();
  await done.worker.terminate();
  channel.enter().release();
  expect([...channel]).toEqual([]);
});
