// Races inside the queue itself. Each scenario is aimed at a step whose loss the broader ones in queue.js do not show.
import assert from 'node:assert/strict';
import { ANYWAY, GIVES_UP, inTurn, later, thenBusy, together, unless } from './common.js';

const mutex = ({ Mutex }) => ({ it: new Mutex() });
const permits =
  (count) =>
  ({ Semaphore }) => ({ it: new Semaphore(count) });
const channel = ({ Channel }) => ({ it: new Channel({ capacity: 4, maxBytes: 8 }) });

const holds =
  (ms) =>
  ({ it }, t) =>
    void it.withLockSync(() => t.sleep(ms), ANYWAY);
const locks = ({ it }) => void it.withLockSync(() => {}, ANYWAY);
const locksAsync = ({ it }) => it.withLock(() => {}, ANYWAY);
const locksWithin =
  (timeout) =>
  ({ it }) =>
    unless(GIVES_UP, () => it.withLockSync(() => {}, { ...ANYWAY, timeout }));

const sends = ({ it }) => void it.sendSync(1);
const receives = ({ it }) => void it.receiveSync();
const passesOn = async ({ it }) => void it.sendSync(await it.receive());
const passesOnSync = ({ it }) => void it.sendSync(it.receiveSync());

const receivesWithin =
  (timeout) =>
  ({ it }) =>
    unless(GIVES_UP, () => it.receiveSync({ timeout }));
const wakesInVain = ({ it }) => {
  it.sendSync(1);
  it.tryReceive();
};

/** Takes the steps of `body` as one, up to its first `await`, which keeps a search small. */
const quietly = (body) => (shared, t) => t.quietly(() => body(shared, t));
const pauses = (ms) => (_, t) => t.delay(ms);
const exits = (_, t) => t.exit();
const exitsHolding = (ms) => (shared, t) => {
  t.quietly(() => shared.it.tryLock(ANYWAY));
  t.sleep(ms);
  t.exit();
};

/** Marks the record of an async wait as that of a blocking one. Unlike that, an async wait can begin quietly. */
function seemsBlocked(t) {
  const { STATES, BLOCKED } = t.host.constants['waiter-records'];
  const { records, id } = t.library.homeTable();
  const record = records.indexOf(id, STATES);
  if (record >= 0) t.host.or(records, record, BLOCKED);
}

function nobodyWaits({ it }, t) {
  assert.equal(t.library.inspect(it).waitingThreads, 0, 'a record is left behind');
}

const withForeign =
  (create) =>
  ({ descriptorOf, ...tools }) => {
    const it = create(tools);
    return { it, descriptor: { ...descriptorOf(it), table: undefined } };
  };
const placedMutex = withForeign(({ Mutex, words }) => Mutex.at(words(16).buffer));

/** Runs `body` with a handle that lacks the thread table. */
const asForeign =
  (body) =>
  ({ it, descriptor }, t) => {
    const [name] = Object.keys(it);
    return body({ it: t.library.attach({ [name]: { ...it[name], descriptor } }) }, t);
  };

const joining = [
  {
    // Thread 3 relies on the key and the span that thread 2 wrote, and must pass them on to the waker.
    name: 'queue/first-waiter-vanishes',
    setup: ({ Barrier }) => ({ it: new Barrier(4) }),
    mortal: [2],
    unannounced: true,
    threads: [
      later(2, ({ it }) => it.close()),
      ({ it }) => unless(['ClosedError'], () => it.waitSync()),
      later(1, ({ it }) => unless(['ClosedError'], () => it.waitSync())),
    ],
  },
  {
    name: 'queue/two-draw-ranks',
    setup: channel,
    threads: [later(3, sends), thenBusy(passesOn, 1.5, 3), passesOnSync],
  },
  {
    name: 'queue/two-draw-keys',
    setup: ({ Channel }) => ({ a: channel({ Channel }).it, b: channel({ Channel }).it }),
    threads: [
      later(1, ({ a, b }, t) => {
        b.sendSync(1);
        t.join(3);
        a.sendSync(1);
      }),
      ({ a }) => void a.receiveSync(),
      ({ b }) => void b.receiveSync(),
    ],
  },
];

/** While `waker` stands still in waking thread 2, that one begins a new wait, and thread 1 wakes it twice. */
const slowWaker = (name, waker) => ({
  name,
  setup: channel,
  stalls: [3, 2],
  threads: [
    later(5, inTurn(wakesInVain, later(3, inTurn(sends, sends)))),
    inTurn(receivesWithin(3), receives),
    later(2, waker),
  ],
});

const waking = [
  {
    name: 'queue/woken-before-a-sleep',
    setup: channel,
    stalls: [2, 1],
    threads: [later(5, sends), later(1, receives)],
  },
  slowWaker('queue/waker-is-overtaken', sends),
  {
    name: 'queue/all-are-woken-twice',
    setup: ({ Barrier }) => ({ it: new Barrier(2) }),
    stalls: [1],
    threads: [1, 0].map((ms) => later(ms, ({ it }) => [1, 2].forEach(() => void it.waitSync()))),
  },
  {
    name: 'queue/woken-while-preparing',
    setup: channel,
    stalls: [2],
    threads: [inTurn(later(1, quietly(wakesInVain)), later(4, quietly(wakesInVain)), later(15, sends)), receives],
  },
  {
    name: 'queue/leaves-while-being-woken',
    setup: mutex,
    stalls: [1],
    threads: [holds(2), later(1, locksWithin(3))],
    check: nobodyWaits,
  },
  {
    // Thread 2 comes back to the first record, so a death wakes it and not the front, which has claimed the turn.
    name: 'queue/second-is-woken-for-the-front',
    setup: mutex,
    mortal: [1],
    threads: [inTurn(holds(2), holds(1)), later(0.25, inTurn(locksWithin(0.5), locks)), later(0.5, locks)],
  },
];

/** Holds the lock for `ms`, and meanwhile waits for it too. */
const holdsAndWaits =
  (ms) =>
  async ({ it }, t) => {
    const guard = it.lockSync();
    const turn = it.withLock(() => {});
    await t.delay(ms);
    guard.unlock();
    await turn;
  };

/** Waits for `ms`, and takes no step that a search can disturb until it leaves. */
const onlyLeaves =
  (ms) =>
  ({ it }, t) => {
    const controller = new AbortController();
    const { signal } = controller;
    const wait = t.quietly(() => unless(GIVES_UP, async () => it.sendSync(await it.receive({ signal }))));
    t.quietly(() => seemsBlocked(t));
    t.sleep(ms);
    controller.abort('aborted');
    return wait;
  };

const leaving = [
  {
    name: 'queue/next-is-leaving',
    setup: channel,
    stalls: [2],
    threads: [
      together(onlyLeaves(8), quietly(sends)),
      later(1, onlyLeaves(4)),
      later(
        2,
        together(
          quietly(({ it }) => it.receive()),
          (_, t) => t.join(1, 2),
        ),
      ),
    ],
  },
  {
    name: 'queue/next-has-left',
    setup: mutex,
    stalls: [2],
    threads: [holdsAndWaits(5), later(1, locksWithin(2)), later(2, locks)],
  },
  {
    // A newcomer that gets the record which the head names must not hide the older waiter.
    name: 'queue/record-is-reused',
    setup: channel,
    stalls: [1],
    threads: [
      inTurn(receivesWithin(5), pauses(15), sends, pauses(10)),
      later(2, passesOnSync),
      later(8, thenBusy(passesOn, 1, 2)),
    ],
  },
  {
    name: 'queue/record-of-the-next-is-reused',
    setup: channel,
    stalls: [1],
    threads: [
      inTurn(receivesWithin(5), pauses(15), sends, pauses(10)),
      later(2, passesOnSync),
      later(
        1,
        inTurn(
          ({ it }) => unless(GIVES_UP, () => it.sendSync(it.receiveSync({ timeout: 2 }))),
          pauses(5),
          thenBusy(passesOn, 1, 2),
        ),
      ),
    ],
  },
  {
    name: 'queue/head-changes-while-moving-back',
    setup: channel,
    stalls: [2],
    threads: [
      later(1, inTurn(sends, pauses(20), sends, sends)),
      ({ it }) => Promise.all([it.receive(), it.receive()]),
      later(5, receives),
    ],
  },
];

const tasks = [
  {
    name: 'queue/task-passes-a-sleeping-one',
    setup: permits(1),
    threads: [
      async ({ it }, t) => {
        const large = unless(['ClosedError'], () => it.acquire({ weight: 2 }));
        await t.delay(1);
        await it.acquire();
        it.close();
        await large;
      },
    ],
  },
  {
    name: 'queue/task-follows-one-that-gives-up',
    setup: permits(2),
    threads: [
      async ({ it }) => {
        it.acquireSync();
        await Promise.all([unless(GIVES_UP, () => it.acquire({ weight: 2, timeout: 1 })), it.acquire()]);
      },
    ],
  },
  {
    name: 'queue/last-attempt-succeeds',
    setup: channel,
    threads: [later(1, sends), ({ it }, t) => Promise.all([it.receive({ timeout: 2 }), t.join(1), t.sleep(3)])],
  },
];

// A thread that reports its own end does the recovery itself, where the search can stall it.
const recovery = [
  slowWaker('queue/exit-is-overtaken', exits),
  { name: 'queue/exit-of-the-holder', threads: [exitsHolding(2), later(1, locks)] },
  { name: 'queue/exit-before-a-sleep', stalls: [2, 1], threads: [exitsHolding(5), later(1, locks)] },
  { name: 'queue/exit-of-a-bystander', stalls: [3], threads: [holds(20), later(1, locks), later(2, exits)] },
  {
    name: 'queue/exit-while-one-leaves',
    stalls: [3],
    threads: [holds(20), later(1, locksWithin(3)), later(2, exits)],
    check: nobodyWaits,
  },
].map((scenario) => ({ setup: mutex, ...scenario }));

/** Dies with a record, as a thread does that is killed in a blocking wait. */
const diesAsleep = quietly(({ it }, t) => {
  void it.receive();
  seemsBlocked(t);
  t.die();
});
const afterTheDeath = (ms, body) =>
  later(ms, (shared, t) => {
    t.join(2);
    return body(shared, t);
  });

// Here the search stalls the parent, which announces the death.
const announcing = [
  {
    // Thread 1 dies before its notify, and thread 3 sets the sleeper aside just as the parent is about to repeat that.
    name: 'queue/set-aside-during-recovery',
    mortal: [1],
    threads: [later(1, sends), receives, later(5, sends)],
  },
  {
    name: 'queue/dead-front-swallows-a-wake-up',
    threads: [afterTheDeath(4, quietly(together(wakesInVain, ({ it }) => it.receive(), sends))), diesAsleep],
  },
  {
    name: 'queue/dead-record-is-freed-twice',
    threads: [
      afterTheDeath(4, quietly(together(({ it }) => it.receive(), inTurn(pauses(15), sends)))),
      diesAsleep,
      afterTheDeath(2, quietly(exits)),
    ],
  },
].map((scenario) => ({ setup: channel, stalls: [0], ...scenario }));

const closing = withForeign(({ Barrier }) => new Barrier(3));
const waitsForClose = asForeign(({ it }) => unless(['ClosedError'], () => it.waitSync()));

const waitsForTheEnd = ({ it }) => unless(['ClosedError'], () => it.waitWhileSync(() => true));
const marksTheHead = ({ it }) => unless(['ClosedError', ...GIVES_UP], () => it.waitWhile(() => true, { timeout: 0 }));
const changes = ({ it }) => unless(['ClosedError'], () => it.set(1));
const triesLock = ({ it }) => it.tryLock()?.unlock();

function mutexWithoutRecords(tools) {
  const { STATES, RECORDS, ASIDE } = tools.constants['waiter-records'];
  tools.records.fill(ASIDE, STATES, STATES + RECORDS);
  return mutex(tools);
}

function freesRecords(_, t) {
  const { STATES, BUCKET, BUCKETS } = t.host.constants['waiter-records'];
  for (let at = 0; at < BUCKETS; at++) t.host.store(t.library.homeTable().records, STATES + at * BUCKET, 0);
}

const foreign = [
  {
    name: 'queue/foreign-is-woken-before-a-sleep',
    setup: closing,
    stalls: [2, 1],
    threads: [later(5, ({ it }) => it.close()), later(1, waitsForClose), waitsForClose],
  },
  {
    // Thread 3 marks the head again after the close, so only the count of wake-ups keeps thread 2 from sleeping.
    name: 'queue/foreign-head-comes-back',
    setup: withForeign(({ Watch }) => new Watch(0)),
    stalls: [1, 2],
    threads: [
      later(
        1,
        inTurn(
          changes,
          quietly(({ it }) => it.close()),
        ),
      ),
      later(5, inTurn(quietly(marksTheHead), quietly(changes), waitsForTheEnd)),
      asForeign(waitsForTheEnd),
    ],
  },
  {
    name: 'queue/foreign-claim-lapses-late',
    setup: placedMutex,
    stalls: [1],
    threads: [
      inTurn(holds(2), holds(2), quietly(triesLock), later(3, triesLock)),
      later(0.5, thenBusy(asForeign(locksAsync), 2.5, 3)),
      later(10, holdsAndWaits(20)),
    ],
  },
  {
    name: 'queue/no-record-for-the-one-that-claims',
    setup: mutexWithoutRecords,
    stalls: [2],
    threads: [inTurn(holds(2), holds(20)), later(0.5, locks), later(5, inTurn(quietly(freesRecords), locks))],
  },
  {
    name: 'queue/foreign-all-are-woken',
    setup: closing,
    stalls: [2, 1],
    threads: [later(3, ({ it }) => it.close()), waitsForClose, later(5, waitsForClose)],
  },
  {
    name: 'queue/foreign-makes-one-rejoin',
    setup: placedMutex,
    threads: [inTurn(holds(3), holds(1)), later(1, locks), later(2, asForeign(locks))],
    check: nobodyWaits,
  },
  {
    // The front is woken and finds that a foreign thread has the lock. The waiter behind it must give up its record too.
    name: 'queue/foreign-makes-all-rejoin',
    setup: placedMutex,
    threads: [inTurn(holds(2), asForeign(holds(3))), later(0.2, locksWithin(3)), later(0.5, locks)],
  },
  {
    name: 'queue/foreign-comes-while-moving-back',
    setup: placedMutex,
    stalls: [2],
    threads: [
      holds(2),
      later(
        1,
        together(({ it }, t) => it.withLock(() => t.delay(20)), locksAsync),
      ),
      later(5, asForeign(locks)),
    ],
  },
];

export const queueRaces = [...joining, ...waking, ...leaving, ...tasks, ...recovery, ...announcing, ...foreign];
