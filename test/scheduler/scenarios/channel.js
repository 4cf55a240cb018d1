import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, MAX_INT, SYNC, thenBusy, together, unless } from './common.js';

// Message `n` is the number if that is even, and otherwise a string that fills much of the byte ring. Its tens say
// which task sends it.
const messageOf = (n) => (n % 2 === 0 ? n : String.fromCharCode(48 + n).repeat(10 + (n % 10) * 4));

function numberOf(message) {
  const n = typeof message === 'number' ? message : message.charCodeAt(0) - 48;
  assert.equal(message, messageOf(n), 'a damaged message');
  return n;
}

/** `sent` and `received` count by message. */
const capacity =
  (count) =>
  ({ Channel, words }) => ({
    channel: new Channel({ capacity: count, maxBytes: 32 }),
    sent: words(50),
    received: words(50),
  });

const sends =
  (form, ...numbers) =>
  async ({ channel, sent }) => {
    for (const n of numbers) {
      await channel[`send${form}`](messageOf(n));
      sent[n]++;
    }
  };

const maySend =
  (n) =>
  ({ channel, sent }, t) =>
    unless([...GIVES_UP, 'ClosedError'], () => channel.send(messageOf(n), impatient(t, ASYNC)).then(() => sent[n]++));

const drains =
  (form) =>
  async ({ channel, received }) => {
    const last = [];
    const note = (message) => {
      const n = numberOf(message);
      const sender = Math.floor(n / 10);
      assert.ok(!(last[sender] >= n), 'out of order');
      last[sender] = n;
      received[n]++;
    };
    if (form === SYNC) for (const message of channel) note(message);
    else for await (const message of channel) note(message);
  };

const mayReceive =
  (form) =>
  ({ channel, received }, t) =>
    unless([...GIVES_UP, 'ClosedError'], async () => {
      const message = await channel[`receive${form}`](impatient(t, form));
      received[numberOf(message)]++;
    });

const receives =
  (count) =>
  ({ channel, received }) => {
    for (let left = count; left > 0; left--) received[numberOf(channel.receiveSync())]++;
  };

const closesAfter =
  (...ids) =>
  ({ channel }, t) => {
    if (ids.length > 0) t.join(...ids);
    channel.close();
  };

const thenCloses = (body, ...ids) => inTurn(body, closesAfter(...ids));

function check({ channel, sent, received }, t) {
  while (channel.size > 0) received[numberOf(channel.tryReceive().value)]++;
  assert.ok(
    received.every((count) => count <= 1),
    'a message was delivered twice',
  );
  // A dying thread may not have noted the one message that it had just sent or received.
  const unmatched = sent.filter((count, n) => count !== received[n]).length;
  assert.ok(unmatched <= [1, 2, 3, 4, 5].filter((id) => t.wasKilled(id)).length, 'a message was lost or made up');
}

/** Room for one large message or two small ones. A real channel gets there with megabytes. */
function fewBytes(tools) {
  const shared = capacity(3)(tools);
  tools.descriptorOf(shared.channel).settings.ringBytes = 32;
  return shared;
}

const startsAt = (position) => (tools) => {
  const shared = capacity(2)(tools);
  const { HEAD, TAIL, FIRST_SLOT, SLOT_WORDS, START } = tools.constants['message-ring'];
  const ring = tools.memoryOf(shared.channel).subarray(tools.constants.channel.RING_OFFSET / 4);
  ring[HEAD] = ring[TAIL] = position;
  // The count of bytes wraps along with that of messages.
  for (let slot = 0; slot < 4; slot++) ring[FIRST_SLOT + slot * SLOT_WORDS + START] = position & ~7;
  return shared;
};

function untilFirstIsReceived({ received }, t) {
  while (received[2] === 0) t.sleep(1);
}

export const channel = [
  { name: 'channel/two', setup: capacity(1), threads: [thenCloses(sends(SYNC, 1, 2)), drains(ASYNC)] },
  { name: 'channel/bytes-run-out', setup: fewBytes, threads: [sends(ASYNC, 1, 11, 21, 35), receives(4)] },
  {
    name: 'channel/senders',
    setup: capacity(1),
    threads: [sends(SYNC, 1), thenCloses(sends(ASYNC, 11), 1), drains(SYNC)],
    mortal: [1],
  },
  {
    name: 'channel/receivers',
    setup: capacity(1),
    threads: [thenCloses(sends(SYNC, 1, 2, 3)), drains(SYNC), drains(ASYNC)],
    mortal: [2],
  },
  {
    name: 'channel/receivers-guess',
    setup: capacity(3),
    threads: [sends(SYNC, 1, 2, 3, 4), later(1, receives(2)), later(1, receives(2))],
  },
  {
    name: 'channel/give-up',
    setup: capacity(1),
    threads: [
      thenCloses(together(sends(ASYNC, 1), maySend(11), sends(ASYNC, 22))),
      later(3, together(mayReceive(ASYNC), drains(ASYNC))),
    ],
  },
  { name: 'channel/close', setup: capacity(1), threads: [inTurn(maySend(1), maySend(2)), closesAfter(), drains(SYNC)] },
  {
    name: 'channel/claim',
    setup: capacity(1),
    threads: [
      sends(SYNC, 1, 2, 3),
      later(0.5, thenCloses(sends(ASYNC, 11), 1)),
      later(2, inTurn(receives(1), later(2, drains(SYNC)))),
    ],
    mortal: [1],
  },
  {
    name: 'channel/busy-front',
    setup: capacity(1),
    threads: [
      sends(SYNC, 1, 2, 3),
      later(0.5, thenCloses(thenBusy(sends(ASYNC, 11), 2.5, 1))),
      later(2, inTurn(receives(1), later(2, drains(SYNC)))),
    ],
  },
  ...Object.entries({ sign: MAX_INT - 1, zero: -2 }).map(([where, position]) => ({
    name: `channel/positions-wrap-${where}`,
    setup: startsAt(position),
    threads: [thenCloses(sends(SYNC, 1, 3, 5)), drains(SYNC)],
  })),
  {
    name: 'channel/counted-meanwhile',
    setup: capacity(3),
    stalls: [2],
    threads: [
      inTurn(sends(SYNC, 1), receives(1), later(2, inTurn(sends(SYNC, 2), receives(1), sends(SYNC, 3)))),
      later(1, ({ channel }, { library, host }) => {
        const { buffer, settings } = library.regionOf(channel).descriptor;
        assert.ok(channel.size <= 1, 'the size is wrong');
        assert.ok(
          new library.MessageRing(buffer, host.constants.channel.RING_OFFSET, settings).room >= 0,
          'it seems full',
        );
      }),
    ],
  },
  {
    name: 'channel/close-when-full',
    setup: capacity(1),
    threads: [(shared, t) => unless(['ClosedError'], () => sends(SYNC, 1, 2)(shared, t)), later(1, closesAfter())],
  },
  {
    name: 'channel/five',
    setup: capacity(2),
    threads: [
      sends(SYNC, 1, 2, 3),
      sends(ASYNC, 11, 13),
      thenCloses(maySend(25), 1, 2),
      inTurn(mayReceive(SYNC), drains(SYNC)),
      drains(ASYNC),
    ],
    mortal: [1, 2, 4],
    kills: 2,
  },
  {
    // A message comes and another goes while the size is being read, so the channel is never empty.
    name: 'channel/size-is-never-0',
    setup: capacity(3),
    stalls: [3],
    threads: [
      (shared, t) => {
        t.quietly(() => {
          for (const n of [2, 4]) shared.sent[n] += Number(shared.channel.trySend(n));
          receives(1)(shared);
        });
        t.join(2);
        receives(1)(shared);
      },
      later(2, inTurn(untilFirstIsReceived, sends(SYNC, 12))),
      later(
        1,
        inTurn(untilFirstIsReceived, ({ channel }) => assert.ok(channel.size > 0, 'it seems empty')),
      ),
    ],
  },
  {
    name: 'channel/room-after-a-send',
    setup: capacity(3),
    threads: [
      sends(SYNC, 1),
      ({ channel }, t) => {
        const { buffer, settings } = t.library.regionOf(channel).descriptor;
        t.join(1);
        const { room } = new t.library.MessageRing(buffer, t.host.constants.channel.RING_OFFSET, settings);
        assert.ok(room > 0 && room < settings.ringBytes, 'the room is wrong');
      },
    ],
  },
].map((scenario) => ({ check, ...scenario }));
