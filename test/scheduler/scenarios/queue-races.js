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

const pauses = (ms) => (_, t) => t.delay(ms);
const exits = (_, t) => t.exit();
const exitsHolding = (ms) => (shared, t) => {
  t.quietly(() => shared.it.tryLock(ANYWAY));
  t.sleep(ms);
  t.exit();
};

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
    name: 'queue/two-draw-tickets',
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

const waking = [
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
    threads: [
      ({ it }, t) => {
        for (const ms of [1, 4]) {
          t.sleep(ms);
          t.quietly(() => {
            it.sendSync(1);
            it.tryReceive();
          });
        }
        t.sleep(15);
        it.sendSync(2);
      },
      receives,
    ],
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

/** Thread 1 is the front until it gets the lock that it held. */
async function holdsAndWaits({ it }, t) {
  const guard = it.lockSync();
  const turn = it.withLock(() => {});
  await t.delay(5);
  guard.unlock();
  await turn;
}

const leaving = [
  {
    name: 'queue/next-has-left',
    setup: mutex,
    stalls: [2],
    threads: [holdsAndWaits, later(1, locksWithin(2)), later(2, locks)],
  },
  {
    // A newcomer that gets the record which the head names must not hide the older waiter.
    name: 'queue/record-is-reused',
    setup: channel,
    stalls: [1],
    threads: [
      inTurn(({ it }) => unless(GIVES_UP, () => it.receiveSync({ timeout: 5 })), pauses(15), sends, pauses(10)),
      later(2, passesOnSync),
      later(8, thenBusy(passesOn, 1, 2)),
    ],
  },
  {
    name: 'queue/record-of-the-next-is-reused',
    setup: channel,
    stalls: [1],
    threads: [
      inTurn(({ it }) => unless(GIVES_UP, () => it.receiveSync({ timeout: 5 })), pauses(15), sends, pauses(10)),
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

const closing = withForeign(({ Barrier }) => new Barrier(3));
const waitsForClose = asForeign(({ it }) => unless(['ClosedError'], () => it.waitSync()));

const foreign = [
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

export const queueRaces = [...joining, ...waking, ...leaving, ...tasks, ...recovery, ...foreign];
