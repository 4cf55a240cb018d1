import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, SYNC, thenBusy, together, unless } from './common.js';

// Message `n` is for the channel `a` if it is even, and for `b` if it is odd. `sent` and `received` count by message.
const setup = ({ Channel, words }) => ({
  a: new Channel({ capacity: 2, maxBytes: 8 }),
  b: new Channel({ capacity: 2, maxBytes: 8 }),
  sent: words(10),
  received: words(10),
});

const sends =
  (...numbers) =>
  ({ a, b, sent }) => {
    for (const n of numbers) {
      [a, b][n % 2].sendSync(n);
      sent[n]++;
    }
  };

const closes =
  (...names) =>
  (shared) => {
    for (const name of names) shared[name].close();
  };

async function selectOne({ a, b, received }, t, form, options) {
  const { index, value } = await t.library[`select${form}`]([a, b], options);
  assert.equal(index, value % 2, 'the wrong index');
  received[value]++;
  return true;
}

const selects = (form) => (shared, t) => selectOne(shared, t, form);
const maySelect = (form) => (shared, t) =>
  unless([...GIVES_UP, 'ClosedError'], () => selectOne(shared, t, form, impatient(t, form)));

const drains = (form) => async (shared, t) => {
  while (await unless(['ClosedError'], () => selectOne(shared, t, form)));
};

const receives = (name) => (shared) =>
  unless(['ClosedError'], () => {
    shared.received[shared[name].receiveSync()]++;
  });

/** Ends the thread's share of the run only when `ids` have ended, so that no close covers up a lost wake-up. */
const thenCloses = (body, ...ids) => inTurn(body, (_, t) => t.join(...ids), closes('a', 'b'));

function check({ a, b, sent, received }, t) {
  for (const channel of [a, b]) while (channel.size > 0) received[channel.tryReceive().value]++;
  assert.ok(
    received.every((count) => count <= 1),
    'a message was delivered twice',
  );
  const unmatched = sent.filter((count, n) => count !== received[n]).length;
  assert.ok(unmatched <= [1, 2, 3, 4, 5].filter((id) => t.wasKilled(id)).length, 'a message was lost or made up');
}

const inForm = (form, suffix) =>
  [
    { name: 'two', threads: [sends(1, 2), inTurn(selects(form), selects(form))] },
    { name: 'two-selectors', threads: [sends(1, 3, 2), selects(form), selects(SYNC)], mortal: [2] },
    // Whichever the selector takes, the plain receiver must hear of what is left for it.
    {
      name: 'beside-a-receiver',
      threads: [later(1, sends(1, 2, 3)), selects(form), later(0.5, receives('b'))],
      mortal: [2],
    },
    { name: 'closing', threads: [inTurn(sends(1), closes('a', 'b')), drains(form), drains(SYNC)], mortal: [2] },
    { name: 'give-up', threads: [later(3, sends(1, 2)), maySelect(form), selects(SYNC)] },
  ].map((scenario) => ({ ...scenario, name: `select/${scenario.name}-${suffix}` }));

export const select = [
  ...inForm(SYNC, 'blocking'),
  ...inForm(ASYNC, 'async'),
  {
    name: 'select/waker-dies',
    threads: [
      later(1, sends(1)),
      selects(SYNC),
      // It sends only if the dead thread's message never came, and then wakes nobody who should be awake already.
      (shared, t) => {
        t.join(1);
        if (t.quietly(() => shared.b.size) === 0) sends(2)(shared);
      },
    ],
    mortal: [1],
  },
  {
    name: 'select/closer-dies',
    threads: [
      later(1, closes('a')),
      selects(SYNC),
      later(0.5, receives('a')),
      (shared, t) => {
        t.join(1);
        if (!t.quietly(() => t.library.inspect(shared.a).isClosed)) shared.a.close();
        t.join(3);
        sends(1)(shared);
      },
    ],
    mortal: [1],
  },
  { name: 'select/tasks', threads: [sends(1, 2, 3), together(selects(ASYNC), maySelect(ASYNC), selects(ASYNC))] },
  { name: 'select/own-thread-sends', threads: [together(selects(ASYNC), sends(1, 2))] },
  {
    name: 'select/message-is-taken-away',
    threads: [
      (shared, t) => {
        sends(2)(shared);
        if (shared.a.tryReceive()) shared.received[2]++;
        t.sleep(1);
        sends(4)(shared);
      },
      selects(SYNC),
    ],
  },
  {
    name: 'select/busy-selector',
    // Whoever gets the first message sends one for the other.
    threads: [
      later(2, sends(1)),
      thenBusy(inTurn(selects(ASYNC), sends(3)), 1, 3),
      later(0.5, inTurn(selects(SYNC), sends(5))),
    ],
  },
  {
    name: 'select/five',
    threads: [
      // Only `a` can fill up, since thread 5 may be the last that receives, and waits there first.
      sends(1, 2, 8),
      thenCloses(sends(4, 5, 6), 1),
      drains(SYNC),
      drains(ASYNC),
      inTurn(receives('a'), drains(SYNC)),
    ],
    mortal: [1, 3, 4],
    kills: 2,
  },
].map((scenario) => ({ setup, check, ...scenario }));
