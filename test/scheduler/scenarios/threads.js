// The thread table: joining it, and finding the dead by the system's account alone.
import assert from 'node:assert/strict';
import { ANYWAY, later, occupy } from './common.js';

const setup = ({ Mutex, Semaphore, words }) => ({
  mutex: new Mutex(),
  slots: new Semaphore(1),
  first: words(1),
});

const seeing = (body) => (shared, t) => {
  t.seeTasks();
  body(shared, t);
};

const locks = ({ mutex }, t) => mutex.withLockSync(() => occupy(t, { ms: 1 }), ANYWAY);
const takes = ({ slots }, t) => slots.withPermitSync(() => occupy(t, { ms: 1 }));

const diesHolding = seeing(({ mutex, slots }, t) => {
  mutex.lockSync(ANYWAY);
  slots.acquireSync();
  t.die();
});

/** Joins with an id whose slot is that of the first thread to have joined. */
const takesFirstSlot = seeing((shared, t) => {
  const { LAST_ID } = t.host.constants['thread-table'];
  const { MAX_THREADS } = t.host.constants['waiter-records'];
  t.quietly(() => t.host.store(t.library.homeTable().words, LAST_ID, MAX_THREADS));
  shared.mutex.withLockSync(() => occupy(t, { ms: 20 }), ANYWAY);
});

const joinsAndDies = seeing(({ first }, t) => {
  first[0] = t.quietly(() => t.library.homeTable().me());
  t.die();
});

/** Marks thread 1 dead and joins in its slot. Returns the table. */
function inheritFirstSlot({ first }, t) {
  const { LAST_ID } = t.host.constants['thread-table'];
  const { MAX_THREADS } = t.host.constants['waiter-records'];
  const table = t.library.homeTable();
  t.join(1);
  t.host.memory.outlive(1);
  t.quietly(() => {
    table.markDead(first[0]);
    t.host.store(table.words, LAST_ID, first[0] + MAX_THREADS - 1);
    table.me();
  });
  return table;
}

export const threads = [
  { name: 'threads/join', threads: [locks, locks, locks], mortal: [1] },
  {
    name: 'threads/check',
    periodicCheck: true,
    unannounced: true,
    threads: [seeing(takes), seeing(takes), seeing(takes)],
    mortal: [1, 2],
    kills: 2,
  },
  {
    name: 'threads/checker-dies',
    periodicCheck: true,
    unannounced: true,
    threads: [
      diesHolding,
      later(
        51,
        seeing(({ slots }) => void slots.available),
      ),
      later(1, seeing(takes)),
    ],
    mortal: [2],
  },
  {
    // Whoever has heard that a thread is leaving finds it dead as soon as it is, and not a period later.
    name: 'threads/leaving',
    periodicCheck: true,
    unannounced: true,
    threads: [
      seeing(({ mutex }, t) => {
        t.quietly(() => mutex.lockSync());
        t.library.homeTable().announceLeaving();
        t.sleep(1);
        t.die();
      }),
      later(
        0.5,
        seeing(({ mutex }) => void [mutex.isLocked, mutex.isLocked]),
      ),
      seeing(({ mutex }, t) => {
        t.join(1, 2);
        t.host.memory.outlive(1);
        t.host.memory.outlive(2);
        assert.ok(!mutex.isLocked, 'the death went unnoticed');
      }),
    ],
  },
  {
    // The parent and a check both mark thread 1 dead, and the slot has a new thread before the slower one is through.
    name: 'threads/slot-is-reused',
    periodicCheck: true,
    stalls: [0],
    threads: [diesHolding, later(1, seeing(locks)), later(3, takesFirstSlot), later(15, seeing(locks))],
  },
  {
    // As in a browser, where every thread hears of a death and marks the id dead.
    name: 'threads/marked-dead-twice',
    periodicCheck: true,
    stalls: [2],
    threads: [
      ({ mutex, first }, t) => {
        mutex.lockSync(ANYWAY);
        first[0] = t.library.homeTable().id;
        t.die();
      },
      later(1, ({ first }, t) => {
        t.join(1);
        t.host.memory.outlive(1);
        t.library.homeTable().markDead(first[0]);
      }),
      later(3, takesFirstSlot),
      later(15, seeing(locks)),
    ],
    unannounced: true,
  },
  {
    name: 'threads/slot-is-reused-during-a-check',
    periodicCheck: true,
    stalls: [2],
    threads: [later(1, diesHolding), later(1, seeing(locks)), later(3, takesFirstSlot), later(15, seeing(locks))],
  },
  {
    // A period begins at 50 ms, and with it a check of a slot that still has its last thread's task.
    name: 'threads/check-of-a-newcomer',
    periodicCheck: true,
    stalls: [2],
    threads: [
      diesHolding,
      later(49, takesFirstSlot),
      later(
        52,
        seeing((shared, t) => {
          t.library.homeTable().deaths();
          t.sleep(8);
          locks(shared, t);
        }),
      ),
    ],
  },
  {
    name: 'threads/id-is-drawn-twice',
    periodicCheck: true,
    stalls: [2],
    threads: [later(2, diesHolding), later(1, locks)],
  },
  {
    // Thread 2 has its row already, so only the count of deaths can start the recovery.
    name: 'threads/death-is-counted',
    threads: [
      later(1, ({ slots }, t) => {
        t.quietly(() => slots.tryAcquire());
        t.die();
      }),
      (shared, t) => {
        t.quietly(() => shared.slots.available);
        t.sleep(2);
        takes(shared, t);
      },
    ],
  },
  ...Object.entries({
    report: (table, id) => table.markDead(id),
    check: (table) => table.deaths(),
  }).map(([what, notices]) => ({
    // Thread 2 is slow to clear the slot, which thread 3 has cleared and taken by then.
    name: `threads/late-${what}-spares-the-heir`,
    periodicCheck: true,
    unannounced: true,
    stalls: [2],
    threads: [
      joinsAndDies,
      later(
        1,
        seeing((shared, t) => {
          t.join(1);
          t.host.memory.outlive(1);
          notices(t.library.homeTable(), shared.first[0]);
        }),
      ),
      later(2, (shared, t) => {
        const table = inheritFirstSlot(shared, t);
        t.join(2);
        t.host.memory.outlive(2);
        assert.ok(!table.isKnownDead(table.id), 'a live thread counts as dead');
      }),
    ],
  })),
  {
    name: 'threads/heir-has-its-own-task',
    periodicCheck: true,
    unannounced: true,
    threads: [
      joinsAndDies,
      later(
        1,
        seeing((shared, t) => {
          const table = inheritFirstSlot(shared, t);
          t.join(3);
          t.host.memory.outlive(3);
          assert.ok(!table.isKnownDead(table.id), 'a live thread counts as dead');
        }),
      ),
      later(
        2,
        seeing((_, t) => void t.library.homeTable().deaths()),
      ),
    ],
  },
].map((scenario) => ({ setup, joinsLate: true, ...scenario }));
