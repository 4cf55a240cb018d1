// How soon, and in which order, waiters are served. The bounds are those of "Fairness" in docs/waiting.md.
import assert from 'node:assert/strict';
import {
  ANYWAY,
  ASYNC,
  GIVES_UP,
  GRACE,
  inTurn,
  later,
  PATIENCE,
  ROUNDING,
  SYNC,
  thenBusy,
  together,
  unless,
} from './common.js';

const formName = (form) => (form === SYNC ? 'blocked' : 'async');

/** `log` has its length, and then the thread of each turn. */
const logging = (create) => (tools) => ({ it: create(tools), log: tools.words(80) });
const note = ({ log }, t) => void log.set([t.id], ++log[0]);
const turnsIn = (log) => Array.from(log.subarray(1, 1 + log[0]));

const locks = {
  mutex: [({ Mutex }) => new Mutex(), 'withLock'],
  semaphore: [({ Semaphore }) => new Semaphore(1), 'withPermit'],
  writer: [({ RwLock }) => new RwLock(), 'withWrite'],
};

function lockScenarios([kind, [create, method]]) {
  const takes = (form) => (shared, t) => shared.it[`${method}${form}`](() => note(shared, t));
  const holds = (ms) => (shared, t) => shared.it[`${method}Sync`](() => void [note(shared, t), t.sleep(ms)]);
  /** Takes the lock again as soon as it has released it, until the others are through. */
  const barges = (ms) => (shared, t) => {
    while (!t.hasEnded(2) || !t.hasEnded(3)) {
      assert.ok(shared.log[0] < 70, 'a waiter starves');
      holds(ms)(shared, t);
    }
  };
  /** With `ahead` waiters before it, it may be passed over for so many free milliseconds and its own. */
  const isOvertaken = (form, ms, ahead) => async (shared, t) => {
    const [before, askedAt] = [shared.log[0], t.slept];
    await takes(form)(shared, t);
    if (!t.isOnTime) return;
    // The other waiter's one turn takes no time, so it fits in a free millisecond beside those of thread 1.
    const turns = turnsIn(shared.log).slice(before);
    const overtaken = turns.slice(0, turns.indexOf(t.id)).filter((thread) => thread === 1).length;
    assert.ok(overtaken <= (ahead + 1) * Math.ceil((PATIENCE + ROUNDING) / ms), `overtaken ${overtaken} times`);
    assert.ok(t.slept - askedAt <= ms + (ahead + 1) * (PATIENCE + ROUNDING + ms), 'served late');
  };
  return [
    {
      name: `fairness/${kind}/in-order`,
      threads: [holds(3), ...[1, 1.5, 2].map((ms) => later(ms, takes(SYNC)))],
      check: ({ log }, t) => t.isOnTime && assert.deepEqual(turnsIn(log), [1, 2, 3, 4], 'served out of order'),
    },
    ...[SYNC, ASYNC].flatMap((form) =>
      [0.75, 2].map((ms) => ({
        name: `fairness/${kind}/${formName(form)}-behind-turns-of-${ms}`,
        threads: [barges(ms), later(0.25, isOvertaken(form, ms, 0)), later(0.5, isOvertaken(SYNC, ms, 1))],
      })),
    ),
  ].map((scenario) => ({ setup: logging(create), ...scenario }));
}

const INTERVAL = 8;
const rateOf = (count) => logging(({ RateLimit }) => new RateLimit({ count, interval: INTERVAL }));

const takes = (form) => async (shared, t) => {
  await shared.it[`take${form}`]();
  note(shared, t);
};
const usesUp = ({ it }, t) => t.quietly(() => it.tryTake({ cost: it.count }));
const thrice = (body) => new Array(3).fill(body);

/** Each takes three grants, of which an interval has four. */
const sharesEvenly = (name, greedy) => ({
  name: `fairness/rate/${name}`,
  setup: rateOf(4),
  threads: [inTurn(usesUp, greedy), later(1, inTurn(...thrice(takes(SYNC)))), later(2, takes(SYNC))],
  check({ log }, t) {
    // A thread can be pre-empted between its grant and its note, so the log only shows who shared an interval.
    if (t.isOnTime) assert.equal(new Set(turnsIn(log).slice(0, 4)).size, 3, 'served out of order');
  },
});

const behindABusyFront = (form) => ({
  name: `fairness/rate/busy-before-${formName(form)}`,
  setup: rateOf(1),
  threads: [
    inTurn(usesUp, thenBusy(takes(ASYNC), 3, 2)),
    later(1, async (shared, t) => {
      await takes(form)(shared, t);
      if (t.isOnTime) assert.ok(t.slept <= INTERVAL + GRACE + ROUNDING, 'served late');
    }),
  ],
});

/** Its requests overlap, and each gives up too soon to come to the front from the back. */
async function asksImpatiently(shared, t) {
  const requests = [];
  for (let n = 0; n < 14; n++) {
    requests.push(unless(GIVES_UP, () => shared.it.take({ timeout: 3 * INTERVAL }).then(() => note(shared, t))));
    await t.delay(3);
  }
  await Promise.all(requests);
}

const rates = [
  {
    // A millisecond is worth 100. When thread 1 is served, 400 are free, and thread 2 waits for all 800.
    name: 'fairness/rate/allowance-after-a-turn',
    setup: rateOf(800),
    threads: [
      ({ it }, t) => {
        it.takeSync({ cost: 400 });
        t.sleep(4);
        it.takeSync({ cost: 400 });
        it.takeSync();
        const tries = Array.from({ length: 5 }, () => it.tryTake({ cost: 30 }));
        if (t.isOnTime) assert.deepEqual(tries, [true, true, true, false, false], 'a wrong allowance');
      },
      later(5, ({ it }) => it.takeSync({ cost: 800 })),
    ],
  },
  {
    name: 'fairness/rate/requests-that-give-up',
    setup: rateOf(1),
    threads: [inTurn(usesUp, asksImpatiently), ...[1, 2].map((ms) => later(ms, inTurn(...thrice(takes(SYNC)))))],
    check: ({ log }, t) =>
      t.isOnTime && assert.deepEqual(turnsIn(log).slice(0, 7), [1, 2, 3, 1, 2, 3, 1], 'served out of order'),
  },
  sharesEvenly('blocked-threads', inTurn(...thrice(takes(SYNC)))),
  sharesEvenly('async-threads', inTurn(...thrice(takes(ASYNC)))),
  sharesEvenly('many-requests-on-one-thread', together(...thrice(takes(ASYNC)))),
  behindABusyFront(SYNC),
  behindABusyFront(ASYNC),
  {
    // Thread 3 is asleep already when thread 2 becomes the front.
    name: 'fairness/rate/next-front-is-busy',
    setup: rateOf(1),
    threads: [
      inTurn(usesUp, takes(SYNC)),
      later(1, thenBusy(takes(ASYNC), 11, 3)),
      later(2, async (shared, t) => {
        await takes(SYNC)(shared, t);
        if (t.isOnTime) assert.ok(t.slept <= 2 * INTERVAL + GRACE + 2 * ROUNDING, 'served late');
      }),
    ],
  },
  {
    name: 'fairness/rate/try-after-a-dead-front',
    setup: logging(({ RateLimit }) => new RateLimit({ count: 100, interval: 60_000 })),
    periodicCheck: true,
    unannounced: true,
    joinsLate: true,
    threads: [
      ({ it }, t) => {
        t.seeTasks();
        t.quietly(() => [it.tryTake(), it.take({ cost: 100 })]);
        t.die();
      },
      later(1, ({ it }, t) => {
        t.seeTasks();
        t.join(1);
        t.sleep(100);
        // The first may read a stale time of the last check.
        assert.ok(it.tryTake() || it.tryTake(), 'the claim of a dead thread stands');
      }),
    ],
  },
];

const locksAndDies = ({ it }, t) => {
  t.seeTasks();
  it.lockSync(ANYWAY);
  t.die();
};
const waitsAndDies =
  (ms) =>
  async ({ it }, t) => {
    t.seeTasks();
    t.quietly(() => it.lock(ANYWAY));
    await t.delay(ms);
    t.die();
  };
const locksSoon = ({ it }, t) => {
  t.seeTasks();
  it.withLockSync(() => {}, ANYWAY);
  if (t.isOnTime) assert.ok(t.slept <= 105, 'the death was noticed late');
};
const holdsFor = (ms, end) => (shared, t) => {
  t.seeTasks();
  const guard = t.quietly(() => shared.it.tryLock(ANYWAY));
  t.sleep(ms);
  end(guard, t);
};

/** Every waiter takes the queue for a long one, since the first records of each bucket are in use. */
function behindOtherQueues({ Mutex, records, constants }) {
  const { STATES, BUCKET, BUCKETS, ASIDE } = constants['waiter-records'];
  for (let at = 0; at < BUCKETS; at++) records.fill(ASIDE, STATES + at * BUCKET, STATES + at * BUCKET + 8);
  return { it: new Mutex() };
}

const lookouts = [
  {
    // The front dies along with the holder.
    name: 'fairness/lookouts/sleeper-counts-them',
    threads: [holdsFor(5, (_, t) => t.die()), later(1, waitsAndDies(4)), later(2, locksSoon)],
  },
  {
    // One lookout gives up, and the other dies along with the front and the holder.
    name: 'fairness/lookouts/leaver-is-not-one-of-them',
    threads: [
      holdsFor(10, (_, t) => t.die()),
      later(1, waitsAndDies(9)),
      later(1.5, waitsAndDies(8.5)),
      later(2, ({ it }, t) => {
        t.seeTasks();
        return unless(GIVES_UP, () => it.withLockSync(() => {}, { ...ANYWAY, timeout: 4 }));
      }),
      later(3, locksSoon),
    ],
  },
  {
    // Both lookouts leave, and the second dies with the lock.
    name: 'fairness/lookouts/leaver-counts-them',
    threads: [
      holdsFor(5, (guard) => guard?.unlock()),
      later(1, locksSoon),
      later(1.5, locksSoon),
      later(2, locksAndDies),
      later(3, locksSoon),
    ],
  },
].map((scenario) => ({
  setup: behindOtherQueues,
  periodicCheck: true,
  unannounced: true,
  joinsLate: true,
  ...scenario,
}));

export const fairness = [...Object.entries(locks).flatMap(lockScenarios), ...rates, ...lookouts];
