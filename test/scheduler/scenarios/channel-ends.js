import assert from 'node:assert/strict';
import { ASYNC, inTurn, later, SYNC, unless } from './common.js';

/** `tally` counts the messages received, and the receivers whose loop ended in order. */
const channelWith =
  (senders, capacity = 2) =>
  ({ Channel, words }) => ({ channel: new Channel({ capacity, maxBytes: 32, senders }), tally: words(2) });

const produces =
  (count) =>
  async ({ channel }, t) => {
    // A thread that dies before it has its ticket is one for which nobody can wait.
    const ticket = await unless(['ClosedError'], () => t.quietly(() => channel.enter()));
    for (let left = count; ticket && left > 0; left--) await unless(['ClosedError'], () => channel.sendSync(left));
    ticket?.release();
  };

const consumes =
  (form, checkFailure) =>
  async ({ channel, tally }, t) => {
    try {
      if (form === SYNC) for (const _ of channel) tally[0]++;
      else for await (const _ of channel) tally[0]++;
      tally[1]++;
    } catch (error) {
      if (error.name !== 'ClosedError') throw error;
      checkFailure(error.cause, t);
    }
  };

function byDeath(cause, t) {
  assert.ok(t.anyKilled && cause.name === 'WorkerCrashedError', 'it failed without a death');
}

const REASONS = ['first', 'the second reason'];

function byReason(cause, t) {
  if (typeof cause !== 'string') assert.ok(t.anyKilled && cause, 'the reason is missing');
  else assert.ok(REASONS.includes(cause), 'the reason is damaged');
}

const gotAll =
  (total) =>
  ({ tally }) =>
    assert.ok(tally[1] === 0 || tally[0] === total, 'it ended in order, and messages are missing');

const fails =
  (at) =>
  ({ channel }) =>
    channel.fail(REASONS[at]);

function diesWithTicket({ channel }, t) {
  channel.enter();
  t.die();
}

export const channelEnds = [
  {
    name: 'channel/one-ticket',
    setup: channelWith(1),
    threads: [produces(1), consumes(SYNC, byDeath), consumes(ASYNC, byDeath)],
    check: gotAll(1),
    mortal: [1],
  },
  {
    name: 'channel/two-tickets',
    setup: channelWith(2, 1),
    threads: [produces(2), produces(1), consumes(SYNC, byDeath)],
    check: gotAll(3),
    mortal: [1, 2],
    kills: 2,
  },
  {
    name: 'channel/receiver-dies-in-recovery',
    setup: channelWith(1),
    threads: [diesWithTicket, consumes(SYNC, () => {}), consumes(SYNC, () => {})],
    check: ({ tally }) => assert.equal(tally[1], 0, 'it ended in order'),
    mortal: [2],
  },
  {
    name: 'channel/entering',
    setup: channelWith(2),
    threads: [1, 2, 3].map(
      () =>
        ({ channel, tally }) =>
          unless(['RangeError', 'ClosedError'], () => {
            const ticket = channel.enter();
            tally[0]++;
            ticket.release();
          }),
    ),
    check({ channel, tally }, t) {
      assert.ok(tally[0] <= 2 && (t.anyKilled || tally[0] === 2), 'the wrong number of tickets');
      assert.throws(() => channel.tryReceive(), /closed/, 'it is still open');
    },
    mortal: [1],
  },
  ...Object.entries({ close: ({ channel }) => channel.close(), fail: fails(0) }).map(([how, ends]) => ({
    name: `channel/${how}-after-a-death`,
    setup: channelWith(1),
    threads: [
      diesWithTicket,
      (shared, t) => {
        while (t.library.homeTable().deaths() === 0) t.sleep(1);
        ends(shared);
      },
    ],
    check: ({ channel }) => assert.throws(() => channel.tryReceive(), /died/, 'the death is hidden'),
  })),
  {
    name: 'channel/close-beside-a-death',
    setup: channelWith(1),
    stalls: [2, 3],
    threads: [
      inTurn(
        ({ channel }) => unless(['ClosedError'], () => channel.enter()),
        (_, t) => [t.sleep(2), t.die()],
      ),
      later(
        1,
        inTurn(
          ({ channel }) => channel.close(),
          consumes(SYNC, () => {}),
        ),
      ),
      later(
        3,
        consumes(SYNC, () => {}),
      ),
    ],
    check: ({ tally }) => assert.notEqual(tally[1], 1, 'the receivers disagree on how it ended'),
  },
  {
    // Unlike a receiver, a sender does not wait for a reason that is being stored.
    name: 'channel/sender-beside-a-fail',
    setup: channelWith(undefined),
    threads: [
      fails(1),
      ({ channel }) => {
        channel.close();
        assert.throws(
          () => channel.sendSync(1),
          ({ name, cause }) => name === 'ClosedError' && [undefined, REASONS[1]].includes(cause),
        );
      },
    ],
  },
  {
    name: 'channel/reason-is-stored-during-a-send',
    setup: channelWith(undefined),
    stalls: [1, 2],
    threads: [
      fails(1),
      later(1, ({ channel }, t) => {
        t.quietly(() => channel.close());
        assert.throws(
          () => channel.trySend(1),
          ({ name, cause }) => name === 'ClosedError' && [undefined, REASONS[1]].includes(cause),
        );
      }),
    ],
  },
  {
    name: 'channel/two-reasons',
    setup: channelWith(undefined),
    threads: [fails(0), fails(1), consumes(SYNC, byReason)],
    check: ({ tally }) => assert.equal(tally[1], 0, 'it ended in order'),
    mortal: [1],
  },
  {
    name: 'channel/fail-and-close',
    setup: channelWith(undefined),
    threads: [fails(0), inTurn(({ channel }) => channel.close(), consumes(SYNC, byReason)), consumes(ASYNC, byReason)],
    check: ({ tally }) => assert.notEqual(tally[1], 1, 'the receivers disagree on how it ended'),
    mortal: [1],
  },
  {
    name: 'channel/full-sender-sees-the-failure',
    setup: channelWith(undefined, 1),
    stalls: [2],
    threads: [
      later(2, fails(0)),
      later(1, ({ channel }, t) => {
        try {
          t.quietly(() => channel.trySend(1));
          channel.trySend(2);
        } catch (error) {
          if (error.name !== 'ClosedError') throw error;
          assert.equal(error.cause, REASONS[0], 'the reason is missing');
        }
      }),
    ],
  },
];
