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
  const { MAX_THREADS } = t.host.constants['wait-list'];
  t.quietly(() => t.host.store(t.library.homeTable().words, LAST_ID, MAX_THREADS));
  shared.mutex.withLockSync(() => occupy(t, { ms: 20 }), ANYWAY);
});

export const threads = [
  { name: 'threads/join', threads: [locks, locks, locks], mortal: [1] },
  {
    name: 'threads/census',
    patrol: true,
    unannounced: true,
    threads: [seeing(takes), seeing(takes), seeing(takes)],
    mortal: [1, 2],
    kills: 2,
  },
  {
    name: 'threads/census-taker-dies',
    patrol: true,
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
    // Whoever has heard that a thread is leaving finds it dead as soon as it is, and not a patrol later.
    name: 'threads/leaving',
    patrol: true,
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
    // The parent and a census both bury thread 1, and the slot has a new thread before the slower one is through.
    name: 'threads/slot-is-reused',
    patrol: true,
    stalls: [0],
    threads: [diesHolding, later(1, seeing(locks)), later(3, takesFirstSlot), later(15, seeing(locks))],
  },
  {
    // As in a browser, where every thread hears of a death and buries the id.
    name: 'threads/buried-twice',
    patrol: true,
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
        t.library.homeTable().bury(first[0]);
      }),
      later(3, takesFirstSlot),
      later(15, seeing(locks)),
    ],
    unannounced: true,
  },
  {
    name: 'threads/slot-is-reused-during-a-census',
    patrol: true,
    stalls: [2],
    threads: [later(1, diesHolding), later(1, seeing(locks)), later(3, takesFirstSlot), later(15, seeing(locks))],
  },
  {
    // A patrol period begins at 50 ms, and with it a census of a slot that still has its last thread's task.
    name: 'threads/census-of-a-newcomer',
    patrol: true,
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
  { name: 'threads/id-is-drawn-twice', patrol: true, stalls: [2], threads: [later(2, diesHolding), later(1, locks)] },
].map((scenario) => ({ setup, joinsLate: true, ...scenario }));
