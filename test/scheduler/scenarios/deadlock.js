import assert from 'node:assert/strict';
import { ANYWAY, GIVES_UP, later, unless } from './common.js';

const setup = ({ Mutex, RwLock }) => ({ a: new Mutex(), b: new Mutex(), c: new RwLock() });

function take(lock, options) {
  return lock.lockSync?.({ ...ANYWAY, ...options }) ?? lock.writeSync({ ...ANYWAY, ...options });
}

/** Takes `first`, and `ms` later `second` too. A `DeadlockError` fails the run. */
const nests = (first, second, ms, options) => async (shared, t) => {
  const outer = take(shared[first]);
  try {
    t.sleep(ms);
    (await unless(GIVES_UP, () => take(shared[second], options)))?.unlock();
  } finally {
    outer.unlock();
  }
};

const mayDeadlock = (first, second, ms) => (shared, t) =>
  nests(
    first,
    second,
    ms,
  )(shared, t).catch((error) => {
    if (error?.name !== 'DeadlockError') throw error;
    assert.match(error.message, new RegExp(`^deadlock: thread ${t.id} waits for .* held by thread ${t.id}$`));
  });

const passes = (name) => (shared) => take(shared[name]).unlock();

const PERIOD = 70;

/** Notes the thread's id, and returns what tells a detector whom the thread waits for. */
function looker({ ids }, t) {
  const table = t.library.homeTable();
  const detector = new t.library.DeadlockDetector(table);
  t.quietly(() => t.host.store(ids, t.id, table.me()));
  return (holder) => detector.observe(holder);
}

const base = { setup, periodicCheck: true };

// A cycle that nobody reports leaves its threads asleep, so those scenarios need no check.
export const deadlock = [
  { ...base, name: 'deadlock/two', threads: [mayDeadlock('a', 'b', 1), mayDeadlock('b', 'a', 2)], mortal: [1] },
  {
    ...base,
    name: 'deadlock/three',
    threads: [mayDeadlock('a', 'b', 1), mayDeadlock('b', 'c', 2), mayDeadlock('c', 'a', 3)],
  },
  {
    ...base,
    name: 'deadlock/bystander',
    threads: [mayDeadlock('a', 'b', 1), mayDeadlock('b', 'a', 2), later(3, nests('c', 'a', 1))],
  },
  {
    // Thread 2 is far enough down the queue to skip periodic checks.
    ...base,
    name: 'deadlock/behind-other-waiters',
    threads: [mayDeadlock('a', 'b', 5), mayDeadlock('b', 'a', 4), ...[1, 2, 3].map((ms) => later(ms, passes('a')))],
    check: (_, t) => t.isOnTime && assert.ok(t.slept <= 4 * PERIOD, `found late, after ${t.slept} ms`),
  },
  {
    ...base,
    name: 'deadlock/none-with-a-timeout',
    threads: [nests('a', 'b', 1), nests('b', 'a', 2, { timeout: 250 })],
  },
  {
    ...base,
    // Thread 1 waits for thread 2, and then thread 2 for thread 1, while what thread 1 published may still stand.
    name: 'deadlock/none-when-roles-swap',
    mortal: [1],
    threads: [
      later(1, nests('a', 'b', 1)),
      ({ a, b }, t) => {
        const guard = take(b);
        t.sleep(50);
        guard.unlock();
        take(a).unlock();
      },
    ],
  },
  {
    ...base,
    // Thread 1 stops waiting for thread 2 and goes on looking. Only the detector's own reads can tell thread 2 of that.
    name: 'deadlock/none-when-a-waiter-moves-on',
    // The lock only brings the thread table.
    setup: ({ Mutex, words }) => ({ lock: new Mutex(), ids: words(3) }),
    stalls: [1],
    threads: [
      later(1, (shared, t) => {
        const look = looker(shared, t);
        for (const holder of [t.quietly(() => t.host.load(shared.ids, 2)), 0, 0]) {
          t.quietly(() => look(holder));
          t.sleep(PERIOD);
        }
      }),
      (shared, t) => {
        const look = looker(shared, t);
        t.sleep(2);
        for (let looks = 0; looks < 3; looks++) {
          look(t.quietly(() => t.host.load(shared.ids, 1)));
          t.join(1);
          t.sleep(PERIOD);
        }
      },
    ],
  },
];
