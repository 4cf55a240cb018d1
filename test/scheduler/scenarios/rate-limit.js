import assert from 'node:assert/strict';
import { ASYNC, GIVES_UP, impatient, inTurn, later, SYNC, thenBusy, together, unless } from './common.js';

const INTERVAL = 8;
const MAX_GRANTS = 60;
/** Times are kept in microseconds. */
const SCALE = 1000;

/** `log` has its length, and then for each grant its cost and the times before and after it. */
const quotaOf =
  (count, interval = INTERVAL) =>
  ({ RateLimit, words }) => ({
    quota: new RateLimit({ count, interval }),
    most: words(1).fill(count),
    log: words(1 + 3 * MAX_GRANTS),
  });

async function logged({ log }, t, cost, take) {
  const before = t.host.now();
  if (!(await take())) return false;
  log.set([cost, Math.floor(before * SCALE), Math.ceil(t.host.now() * SCALE)], 1 + 3 * log[0]++);
  return true;
}

const takes =
  (form, cost = 1) =>
  (shared, t) =>
    logged(shared, t, cost, async () => (await shared.quota[`take${form}`]({ cost })) ?? true);

const mayGiveUp =
  (form, cost = 1) =>
  (shared, t) =>
    logged(shared, t, cost, () =>
      unless(GIVES_UP, async () => (await shared.quota[`take${form}`]({ cost, ...impatient(t, form) })) ?? true),
    );

const tries = (shared, t) => logged(shared, t, 1, () => shared.quota.tryTake());

const after =
  (...ids) =>
  (_, t) =>
    t.join(...ids);
const sleeps = (ms) => (_, t) => t.sleep(ms);
const repeat = (times, body) => inTurn(...new Array(times).fill(body));

/** Always has a grant in the window, until thread 2 is through. */
async function nibbles(shared, t) {
  for (let turns = 0; !t.hasEnded(2); turns++) {
    assert.ok(turns < 50, 'thread 2 starves');
    await tries(shared, t);
    t.sleep(5);
  }
}

function check({ quota, most, log }) {
  const grants = Array.from({ length: log[0] }, (_, at) => log.subarray(1 + 3 * at, 4 + 3 * at));
  for (const [, from] of grants) {
    const within = grants.filter(([, before, after]) => before >= from && after < from + INTERVAL * SCALE - 1);
    assert.ok(within.reduce((sum, [cost]) => sum + cost, 0) <= most[0], 'the quota was passed');
  }
  assert.ok(quota.delay(quota.count) <= quota.interval + 0.1, 'the quota does not come back');
}

export const rateLimit = [
  { name: 'rate/two', threads: [repeat(2, takes(SYNC)), repeat(2, takes(ASYNC))], mortal: [1, 2] },
  { name: 'rate/three', threads: [takes(SYNC, 2), takes(ASYNC), takes(SYNC)], mortal: [1, 2], kills: 2 },
  { name: 'rate/tries', threads: [repeat(2, tries), inTurn(tries, sleeps(7), tries, sleeps(2), tries)], mortal: [1] },
  {
    // Its grant comes long after its last look at the clock.
    name: 'rate/taker-stalls',
    stalls: [1],
    threads: [takes(SYNC), inTurn(sleeps(5), tries, sleeps(6), repeat(3, tries), sleeps(8), repeat(3, tries))],
    check(shared, t) {
      check(shared, t);
      assert.ok(shared.log[0] >= 3, 'the quota stalls');
    },
  },
  {
    name: 'rate/taker-dies',
    threads: [takes(SYNC, 2), inTurn(after(1), takes(SYNC, 2), takes(ASYNC, 2))],
    mortal: [1],
  },
  {
    // The ring of marks goes round in two intervals.
    name: 'rate/marks-are-reused',
    stalls: [2],
    threads: [repeat(7, takes(SYNC)), later(7, repeat(2, takes(SYNC)))],
    mortal: [1],
  },
  {
    name: 'rate/front-gives-up',
    threads: [inTurn(takes(SYNC, 2), mayGiveUp(ASYNC, 2)), later(1, mayGiveUp(SYNC)), later(2, takes(SYNC))],
    mortal: [2],
  },
  {
    name: 'rate/front-is-busy',
    threads: [inTurn(takes(SYNC, 2), thenBusy(takes(ASYNC, 2), 3, 2)), later(1, takes(SYNC))],
  },
  { name: 'rate/tasks', threads: [together(takes(ASYNC, 2), takes(ASYNC), takes(ASYNC)), takes(SYNC)], mortal: [2] },
  ...[SYNC, ASYNC].map((form) => ({
    name: `rate/heavy-is-not-starved${form === SYNC ? '' : '-async'}`,
    threads: [nibbles, later(1, takes(form, 2))],
  })),
  {
    // Without a wake-up, the waiters would sleep for the old interval.
    name: 'rate/interval-is-shortened',
    setup: quotaOf(1, 1e6),
    threads: [repeat(2, takes(SYNC)), takes(ASYNC), later(1, ({ quota }) => quota.set({ interval: INTERVAL }))],
    mortal: [1],
  },
  {
    name: 'rate/count-is-lowered',
    setup: quotaOf(2, 1e6),
    threads: [
      inTurn(tries, (shared, t) => unless(['RangeError'], () => takes(SYNC, 2)(shared, t))),
      later(1, ({ quota }) => quota.set({ count: 1 })),
    ],
  },
  {
    name: 'rate/two-changes',
    threads: [({ quota }) => quota.set({ count: 1 }), ({ quota }) => quota.set({ interval: 9 }), takes(SYNC)],
    mortal: [1],
    check({ quota }, t) {
      assert.equal(quota.interval, 9, 'a change was lost');
      assert.ok(quota.count === 1 || (t.anyKilled && quota.count === 2), 'a change was lost');
    },
  },
  {
    // A change is all or nothing, also for a handle that has the old rate at hand.
    name: 'rate/changer-dies',
    threads: [
      later(1, ({ quota }) => quota.set({ count: 1 })),
      inTurn(tries, after(1), ({ quota }, t) => {
        const fresh = t.library.attach({ ...quota });
        assert.equal(quota.count, fresh.count, 'two handles disagree');
      }),
    ],
    mortal: [1],
  },
  {
    name: 'rate/pause',
    threads: [
      ({ quota }) => quota.pauseFor(50),
      ({ quota }) => quota.pauseFor(1),
      inTurn(tries, after(1, 2), takes(SYNC), (_, t) => assert.ok(t.host.now() >= 1050, 'the pause was cut short')),
    ],
    mortal: [2],
  },
].map((scenario) => ({ setup: quotaOf(2), check, ...scenario }));
