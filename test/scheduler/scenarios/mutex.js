import assert from 'node:assert/strict';
import {
  ANYWAY,
  ASYNC,
  GIVES_UP,
  impatient,
  inTurn,
  later,
  occupy,
  SYNC,
  thenBusy,
  together,
  unless,
} from './common.js';

const setup = ({ Mutex }) => ({ mutex: new Mutex({ begun: 0, ended: 0 }) });

function change(guard, t, ms) {
  const { value } = guard;
  if (guard.poisoned) value.ended = value.begun;
  assert.equal(value.ended, value.begun, 'half-written data, and no poison');
  value.begun++;
  occupy(t, { ms });
  value.ended++;
  guard.unlock();
}

const locks =
  (form, ms) =>
  async ({ mutex }, t) =>
    change(await mutex[`lock${form}`](ANYWAY), t, ms);

const mayGiveUp =
  (form) =>
  async ({ mutex }, t) => {
    const guard = await unless(GIVES_UP, () => mutex[`lock${form}`]({ ...ANYWAY, ...impatient(t, form) }));
    if (guard) change(guard, t);
  };

function check({ mutex }, t) {
  assert.ok(t.anyKilled || !mutex.isPoisoned, 'poisoned without a death');
  const guard = mutex.tryLock(ANYWAY);
  assert.ok(guard, 'the lock is not free at the end');
  change(guard, t);
}

/** Holds the lock for 2 ms at a time, and takes it again at once, until thread 2 is through. */
function hogs({ mutex }, t) {
  for (let turns = 0; !t.hasEnded(2); turns++) {
    assert.ok(turns < 40, 'thread 2 starves');
    change(mutex.lockSync(), t, 2);
  }
}

/** With a thread 2 that arrives during the first turn: it is woken in vain after 2 ms, and claims the next. */
const twoTurns = inTurn(locks(SYNC, 2), locks(SYNC, 2));

const base = { setup, check };

function rawMutexOf({ memory }, { library, host }) {
  const { LOCK, QUEUE } = host.constants.once;
  return new library.RawMutex(library.regionOf(memory), LOCK, QUEUE);
}

export const mutex = [
  { ...base, name: 'mutex/two', threads: [locks(SYNC), locks(SYNC)], mortal: [1] },
  { ...base, name: 'mutex/three', threads: [locks(SYNC), locks(ASYNC), locks(SYNC)], mortal: [1, 2], kills: 2 },
  { ...base, name: 'mutex/tasks', threads: [locks(SYNC), together(locks(ASYNC), locks(ASYNC))], mortal: [1, 2] },
  {
    ...base,
    name: 'mutex/give-up',
    threads: [locks(SYNC, 3), mayGiveUp(SYNC), together(mayGiveUp(ASYNC), locks(ASYNC))],
  },
  {
    ...base,
    name: 'mutex/async-then-sync',
    threads: [
      locks(SYNC, 2),
      async ({ mutex }, t) => {
        const first = mutex.lock().then((guard) => change(guard, t));
        // If the async request got the lock at once, blocking for it would be a deadlock.
        const guard = await unless(['DeadlockError'], () => change(mutex.lockSync(), t));
        await Promise.all([first, guard]);
      },
    ],
  },
  {
    ...base,
    name: 'mutex/in-order',
    threads: [
      locks(SYNC),
      async ({ mutex }) => {
        const order = [];
        await Promise.all([0, 1, 2].map((task) => mutex.withLock(() => order.push(task))));
        assert.deepEqual(order, [0, 1, 2]);
      },
    ],
  },
  {
    ...base,
    name: 'mutex/claim',
    threads: [twoTurns, later(0.5, locks(SYNC)), later(1, locks(ASYNC))],
    mortal: [1, 2, 3],
  },
  {
    // A newcomer holds the lock when the waker looks, and has released it before the waker can flag it.
    ...base,
    name: 'mutex/newcomer-is-quick',
    stalls: [1, 1],
    threads: [locks(SYNC, 2), later(1, locks(SYNC)), later(5, locks(SYNC, 12))],
  },
  { ...base, name: 'mutex/claim-given-up', threads: [twoTurns, later(1, mayGiveUp(ASYNC)), later(3, locks(SYNC))] },
  { ...base, name: 'mutex/no-starving', threads: [hogs, later(1, locks(SYNC))] },
  {
    ...base,
    name: 'mutex/busy-front',
    threads: [twoTurns, later(0.5, thenBusy(locks(ASYNC), 2.5, 3)), later(1, locks(SYNC))],
  },
  {
    ...base,
    name: 'mutex/clocks-drift',
    drift: { 1: 3_600_000 },
    threads: [twoTurns, later(0.5, thenBusy(locks(ASYNC), 2.5, 3)), later(3.5, locks(SYNC))],
  },
  { ...base, name: 'mutex/clear-poison', threads: [locks(SYNC, 1), locks(SYNC), ({ mutex }) => mutex.clearPoison()] },
  {
    name: 'mutex/poison',
    setup,
    mortal: [1],
    threads: [
      ({ mutex }, t) => change(mutex.lockSync(), t),
      async ({ mutex }, t) => {
        const guard = await unless(['PoisonedError'], () => mutex.lock());
        if (guard) return change(guard, t);
        assert.ok(t.anyKilled, 'poisoned without a death');
        change(mutex.lockSync(ANYWAY), t);
        mutex.clearPoison();
        change(mutex.lockSync(), t);
      },
    ],
    check,
  },
  {
    name: 'mutex/holder-ends',
    setup,
    periodicCheck: true,
    mortal: [1],
    threads: [
      ({ mutex }, t) => {
        mutex.lockSync();
        t.exit();
      },
      locks(SYNC),
    ],
    check: ({ mutex }) => assert.ok(!mutex.isLocked),
  },
  {
    name: 'mutex/encoded',
    setup: ({ Mutex, encoded }) => ({ mutex: new Mutex(encoded([], { maxBytes: 64 })) }),
    mortal: [1],
    threads: [
      ({ mutex }) => void mutex.withLockSync(({ value }) => value.push('the first'), ANYWAY),
      ({ mutex }) => mutex.withLock(({ value }) => value.push('second'), ANYWAY),
    ],
    check({ mutex }, t) {
      const names = mutex.tryLock(ANYWAY).value.sort();
      assert.deepEqual(names, t.anyKilled && names.length === 1 ? ['second'] : ['second', 'the first']);
    },
  },
  {
    name: 'mutex/keys-and-time-wrap',
    setup(tools) {
      const shared = setup(tools);
      const { LAST_KEY, SPANS, LAST_RANK, BUCKETS } = tools.constants['waiter-records'];
      tools.records[LAST_KEY] = -2;
      tools.records.fill(0x7fff_fffe, SPANS + LAST_RANK, SPANS + LAST_RANK + BUCKETS);
      return shared;
    },
    clock: 2 ** 28 - 2,
    threads: [hogs, later(1, locks(ASYNC))],
    check,
  },
  {
    name: 'mutex/thread-ids-wrap',
    setup(tools) {
      const { LAST_ID, MAX_ID } = tools.constants['thread-table'];
      tools.table[LAST_ID] = MAX_ID - 1;
      return setup(tools);
    },
    joinsLate: true,
    mortal: [1],
    threads: [locks(SYNC), locks(SYNC)],
    check,
  },
  {
    ...base,
    name: 'mutex/five',
    threads: [twoTurns, locks(ASYNC, 1), mayGiveUp(ASYNC), inTurn(mayGiveUp(SYNC), locks(SYNC)), locks(SYNC, 1)],
    mortal: [1, 2, 3],
    kills: 2,
  },
  {
    // A release wakes nobody while there is no front, so whoever appoints the next one has to see it.
    name: 'mutex/release-is-seen',
    setup: ({ Once }) => ({ memory: new Once() }),
    threads: [
      (shared, t) => {
        const lock = rawMutexOf(shared, t);
        assert.ok(lock.takeFast() && !lock.queue.isReady());
        lock.release();
      },
      (shared, t) => {
        t.join(1);
        assert.ok(rawMutexOf(shared, t).queue.isReady(), 'the release is not seen');
      },
    ],
  },
  {
    ...base,
    // Thread 3 takes the lock past a busy front, and releases it while thread 1 appoints its own task in that one's place.
    name: 'mutex/released-while-a-front-is-appointed',
    stalls: [1],
    threads: [
      together(
        ({ mutex }, t) => mutex.withLock(() => t.delay(0.5)),
        ({ mutex }, t) => t.delay(0.3).then(() => mutex.withLock(() => {})),
      ),
      later(
        0.1,
        thenBusy(({ mutex }) => mutex.withLock(() => {}), 0.1, 1),
      ),
      later(1, ({ mutex }, t) => void mutex.withLockSync(() => t.sleep(5))),
    ],
  },
  {
    ...base,
    // The second turn finds no front to set WAITERS, and ends while that is being made up for.
    name: 'mutex/two-turns-without-a-front',
    stalls: [2, 2],
    threads: [inTurn(locks(SYNC, 8), locks(SYNC, 10)), later(0.5, mayGiveUp(SYNC)), later(1, locks(SYNC))],
  },
  {
    setup,
    name: 'mutex/dead-holder-is-found-twice',
    stalls: [2],
    threads: [
      ({ mutex }, t) => {
        mutex.lockSync();
        t.die();
      },
      later(
        1,
        inTurn(({ mutex }) => void mutex.isLocked, locks(SYNC)),
      ),
      later(2, locks(SYNC, 20)),
    ],
  },
];
