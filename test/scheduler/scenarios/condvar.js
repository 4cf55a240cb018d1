import assert from 'node:assert/strict';
import {
  ANYWAY,
  ASYNC,
  GIVES_UP,
  impatient,
  inTurn,
  later,
  MAX_INT,
  SYNC,
  thenBusy,
  together,
  unless,
} from './common.js';

const setup = ({ Mutex, Condvar }) => ({ mutex: new Mutex({ items: 0, produced: 0 }), changed: new Condvar() });

/** A wait that ends with `PoisonedError` holds the lock all the same. */
async function wait(t, action) {
  t.leave();
  try {
    await action();
  } catch (error) {
    if (error?.name !== 'PoisonedError' || !t.anyKilled) throw error;
  } finally {
    t.enter();
  }
}

const consumes =
  (form, isImpatient) =>
  async ({ mutex, changed }, t) => {
    const guard = await mutex[`lock${form}`](ANYWAY);
    t.enter();
    const options = isImpatient ? impatient(t, form) : undefined;
    await unless(isImpatient ? GIVES_UP : [], async () => {
      while (guard.value.items === 0)
        await wait(t, () => changed[`waitWhile${form}`](guard, (v) => v.items === 0, options));
      guard.value.items--;
      // It was not counted on to take an item, so it puts one back.
      if (isImpatient) {
        guard.value.items++;
        changed.notifyOne();
      }
    });
    t.leave();
    guard.unlock();
  };

/** With a bare `wait`, which has no predicate to fall back on. */
const consumesBare =
  (form) =>
  async ({ mutex, changed }, t) => {
    const guard = await mutex[`lock${form}`](ANYWAY);
    t.enter();
    while (guard.value.items === 0) await wait(t, () => changed[`wait${form}`](guard));
    guard.value.items--;
    t.leave();
    guard.unlock();
  };

const produces =
  (items, notify = 'notifyOne') =>
  ({ mutex, changed }) => {
    mutex.withLockSync(({ value }) => (value.items += items), ANYWAY);
    changed[notify]();
  };

const one = produces(1);

/** Stands in for thread 1 if that was killed, but only notifies if the item is missing: the death must do the rest. */
function backsUp(shared, t) {
  t.join(1);
  if (t.anyKilled && shared.mutex.withLockSync(({ value }) => value.produced === 0, ANYWAY)) one(shared);
}

const startsAt = (number) => (tools) => {
  const shared = setup(tools);
  const { ISSUED, TAKEN, FLOOR } = tools.constants['raw-condvar'];
  for (const word of [ISSUED, TAKEN, FLOOR]) tools.memoryOf(shared.changed)[word] = number;
  return shared;
};

/** `tally` counts the waits that have begun, and those that a notification has ended. */
const withTally = (tools) => ({ ...setup(tools), tally: tools.words(2) });

const waitsOnce =
  (form, timeout) =>
  async ({ mutex, changed, tally }) => {
    const guard = await mutex[`lock${form}`]();
    tally[0]++;
    await unless(GIVES_UP, async () => {
      await changed[`wait${form}`](guard, { timeout });
      tally[1]++;
    });
    guard.unlock();
  };

function awaitWaiters({ mutex, tally }, t, count) {
  do t.sleep(1);
  while (mutex.withLockSync(() => tally[0] < count));
}

const notifiesOnce = (count) => (shared, t) => {
  awaitWaiters(shared, t, count);
  shared.changed.notifyOne();
};

const rawCondvarOf = ({ changed }, { library }) => new library.RawCondvar(library.regionOf(changed));

export const condvar = [
  {
    name: 'condvar/each-is-taken-once',
    setup: withTally,
    stalls: [1],
    threads: [
      waitsOnce(SYNC, 40),
      together(waitsOnce(ASYNC, 40), waitsOnce(ASYNC, 40)),
      inTurn(
        notifiesOnce(3),
        later(3, ({ changed }) => changed.notifyOne()),
      ),
    ],
    check: ({ tally }) => assert.ok(tally[1] <= 2, 'a notification was taken twice'),
  },
  {
    name: 'condvar/predicate-throws',
    setup,
    threads: [
      async ({ mutex, changed }) => {
        const guard = mutex.lockSync();
        await unless(['SyntaxError'], () =>
          changed.waitWhileSync(guard, ({ produced }) => produced === 0 || JSON.parse('{')),
        );
        guard.unlock();
      },
      later(
        1,
        inTurn(consumesBare(SYNC), ({ changed }) => changed.notifyAll()),
      ),
      later(2, ({ mutex, changed }) => {
        mutex.withLockSync((guard) => (guard.value = { items: 1, produced: 1 }));
        changed.notifyOne();
      }),
    ],
  },
  {
    name: 'condvar/newcomer-takes-nothing',
    setup: withTally,
    threads: [waitsOnce(SYNC), notifiesOnce(1), inTurn((_, t) => t.join(2), waitsOnce(SYNC, 0))],
  },
  {
    // A late waiter skips two notifications while the first of their waiters is slow, and the second still asleep.
    name: 'condvar/two-are-skipped',
    setup: withTally,
    stalls: [1],
    threads: [
      waitsOnce(SYNC),
      later(0.5, waitsOnce(SYNC)),
      async (shared, t) => {
        const { mutex, changed } = shared;
        awaitWaiters(shared, t, 2);
        const guard = mutex.lockSync();
        changed.notifyOne();
        changed.notifyOne();
        const waiting = unless(GIVES_UP, () => changed.wait(guard, { timeout: 1 }));
        changed.notifyOne();
        await waiting;
        guard.unlock();
      },
    ],
  },
  { name: 'condvar/one', setup, threads: [one, consumes(SYNC)] },
  { name: 'condvar/one-async', setup, threads: [one, consumesBare(ASYNC)] },
  { name: 'condvar/each', setup, threads: [inTurn(one, one), consumesBare(SYNC), consumes(ASYNC)], mortal: [2] },
  { name: 'condvar/all', setup, threads: [produces(2, 'notifyAll'), consumesBare(SYNC), consumes(SYNC)] },
  { name: 'condvar/tasks', setup, threads: [inTurn(one, one), together(consumesBare(ASYNC), consumes(ASYNC))] },
  { name: 'condvar/give-up', setup, threads: [later(3, one), consumes(ASYNC, true), later(1, consumesBare(SYNC))] },
  { name: 'condvar/give-up-sync', setup, threads: [later(3, one), consumes(SYNC, true), later(1, consumes(ASYNC))] },
  {
    name: 'condvar/busy-waiter',
    setup,
    threads: [
      (shared, t) => {
        t.sleep(3);
        one(shared);
        t.sleep(3);
        one(shared);
      },
      thenBusy(consumes(ASYNC), 1, 3),
      later(2, consumesBare(SYNC)),
    ],
  },
  {
    // The second waiter begins between the notifications, and may get to them before the first.
    name: 'condvar/late-waiter',
    setup: (tools) => ({ ...setup(tools), notified: tools.words(1) }),
    threads: [
      async ({ mutex, changed, notified }) => {
        const guard = mutex.lockSync();
        if (notified[0] === 0) await changed.wait(guard);
        guard.unlock();
      },
      later(1, ({ mutex, changed, notified }) => {
        const guard = mutex.lockSync();
        notified[0] = 1;
        changed.notifyOne();
        notified[0] = 2;
        changed.waitSync(guard);
        guard.unlock();
      }),
      ({ mutex, changed, notified }, t) => {
        do t.sleep(1);
        while (notified[0] !== 2);
        mutex.withLockSync(() => changed.notifyOne());
      },
    ],
  },
  {
    name: 'condvar/notifier-dies',
    setup,
    mortal: [1],
    threads: [
      later(1, ({ mutex, changed }) => {
        mutex.withLockSync((guard) => (guard.value = { items: 1, produced: 1 }));
        changed.notifyOne();
      }),
      consumes(ASYNC),
      backsUp,
    ],
  },
  {
    name: 'condvar/woken-waiter-dies',
    setup,
    mortal: [2],
    threads: [
      later(2, one),
      // It takes nothing and passes the notification on, unless it dies first.
      ({ mutex, changed }) => {
        mutex.withLockSync((guard) => changed.waitWhileSync(guard, (value) => value.items === 0));
        changed.notifyOne();
      },
      later(1, async (shared, t) => {
        await consumesBare(SYNC)(shared, t);
        one(shared);
      }),
    ],
  },
  ...Object.entries({ sign: MAX_INT, zero: -2 }).map(([where, number]) => ({
    name: `condvar/numbers-wrap-${where}`,
    setup: startsAt(number),
    threads: [
      later(
        1,
        inTurn(produces(2, 'notifyAll'), (_, t) => t.join(3), later(1, one)),
      ),
      inTurn(consumesBare(SYNC), (_, t) => t.join(3), consumesBare(SYNC)),
      consumesBare(SYNC),
    ],
    check: ({ mutex }) => assert.equal(mutex.tryLock().value.items, 0),
  })),
  {
    name: 'condvar/five',
    setup,
    threads: [
      inTurn(one, one),
      later(1, one),
      consumesBare(SYNC),
      together(consumes(ASYNC), consumes(ASYNC, true)),
      consumes(SYNC),
    ],
    mortal: [3, 5],
  },
  {
    // Two waiters are not in the queue yet, so no wake-up shows them the notification.
    name: 'condvar/all-before-they-sleep',
    setup,
    threads: [
      ({ changed }) => changed.notifyAll(),
      (shared, t) => {
        const raw = rawCondvarOf(shared, t);
        t.join(1);
        assert.ok(raw.take(0, {}) && raw.take(0, {}), 'a waiter is left out');
      },
    ],
  },
  {
    // Thread 2 plays a front that began after the notification, and that got its wake-up in place of an older waiter.
    name: 'condvar/front-is-too-new',
    setup: withTally,
    threads: [
      waitsOnce(SYNC),
      (shared, t) => {
        const raw = rawCondvarOf(shared, t);
        awaitWaiters(shared, t, 1);
        t.host.add(raw.queue.view, t.host.constants['raw-condvar'].ISSUED, 1);
        assert.ok(!raw.take(raw.position, { isFront: true, rank: raw.queue.drawRank() }));
      },
    ],
  },
];
