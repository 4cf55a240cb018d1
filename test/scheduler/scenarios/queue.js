// What becomes of a wake-up whose chosen waiter does not use it. In each scenario thread 1 lets one waiter through
// after 3 ms, thread 2 has waited longest, and the patient threads behind it must get through with the periodic check off.
// They must do so at once, or within 2 ms for each busy waiter, counted in the time for which all threads sleep.
import assert from 'node:assert/strict';
import { ANYWAY, ASYNC, GIVES_UP, GRACE, later, ROUNDING, SYNC, thenBusy, together, unless } from './common.js';

const passing = (method, always) => (form, shared, options) => {
  const held = shared.it[`${method}${form}`]({ ...always, ...options });
  return form === SYNC ? held[Symbol.dispose]() : held.then((taken) => taken[Symbol.dispose]());
};

const holding = (method, options) => (shared) => {
  const held = shared.it[method](options);
  return () => held[Symbol.dispose]();
};

/** `close` makes waiters wait, and returns what lets one through. One that `wait` lets through passes its turn on. */
const kinds = {
  mutex: { create: ({ Mutex }) => new Mutex(), close: holding('lockSync', ANYWAY), wait: passing('lock', ANYWAY) },
  semaphore: { create: ({ Semaphore }) => new Semaphore(1), close: holding('acquireSync'), wait: passing('acquire') },
  writer: { create: ({ RwLock }) => new RwLock(), close: holding('readSync', ANYWAY), wait: passing('write', ANYWAY) },
  sender: {
    create: ({ Channel }) => new Channel({ capacity: 1, maxBytes: 8 }),
    close({ it }) {
      it.sendSync(0);
      return () => it.tryReceive();
    },
    async wait(form, { it }, options) {
      await it[`send${form}`](1, options);
      it.tryReceive();
    },
  },
  receiver: {
    create: ({ Channel }) => new Channel({ capacity: 4, maxBytes: 8 }),
    close:
      ({ it }) =>
      () =>
        it.sendSync(1),
    wait: async (form, { it }, options) => it.sendSync(await it[`receive${form}`](options)),
  },
};

function scenariosOf([kind, { create, close, wait }]) {
  const opens = (shared, t) => {
    const open = close(shared);
    t.sleep(3);
    open();
  };
  const waits = (form) => async (shared) => wait(form, shared);
  /** For a waiter behind so many `busy` ones. */
  const waitsInTime = (form, busy) => async (shared, t) => {
    await wait(form, shared);
    if (t.isOnTime) assert.ok(t.slept <= 3 + busy * (GRACE + ROUNDING), `served late, after ${t.slept} ms`);
  };
  const givesUp = (form, optionsOf) => (shared, t) => unless(GIVES_UP, () => wait(form, shared, optionsOf(t)));
  const timesOut = (form) => givesUp(form, () => ({ timeout: 2 }));
  const chosen = {
    busy: thenBusy(waits(ASYNC), 1.5, 3),
    'times-out': timesOut(SYNC),
    'times-out-async': timesOut(ASYNC),
    aborts: givesUp(ASYNC, (t) => ({ signal: t.signal })),
  };
  const scenario = (name, threads, rest) => ({
    name: `queue/${kind}/${name}`,
    setup: (tools) => ({ it: create(tools) }),
    threads,
    ...rest,
  });
  // A receiver that is killed may take the only message with it, and a sender the only room.
  const killable = kind === 'receiver' || kind === 'sender' ? [] : [SYNC, ASYNC];
  // The front is woken in vain after 2 ms, and has claimed its turn by the time that it gets its chance.
  const opensTwice = (shared, t) => {
    const open = close(shared);
    t.sleep(2);
    open();
    const again = close(shared);
    t.sleep(1);
    again();
  };
  const claimed = kind === 'receiver' || kind === 'sender' ? {} : { ...chosen, busy: thenBusy(waits(ASYNC), 2, 3) };
  const suffix = (form) => (form === SYNC ? 'blocked' : 'async');
  return [
    ...Object.entries(chosen).flatMap(([name, body]) =>
      [SYNC, ASYNC].map((form) =>
        scenario(`${name}-before-${suffix(form)}`, [
          opens,
          later(1, body),
          later(2, waitsInTime(form, Number(name === 'busy'))),
        ]),
      ),
    ),
    ...Object.entries(claimed).map(([name, body]) =>
      scenario(`claims-and-${name}`, [
        opensTwice,
        later(0.75, body),
        later(1.5, waitsInTime(SYNC, Number(name === 'busy'))),
      ]),
    ),
    ...killable.flatMap((form) => [
      ...[SYNC, ASYNC].map((next) =>
        scenario(`${suffix(form)}-before-${suffix(next)}`, [opens, later(1, waits(form)), later(2, waits(next))], {
          mortal: [1, 2],
        }),
      ),
      scenario(`claims-${suffix(form)}`, [opensTwice, later(0.5, waits(form)), later(1.5, waits(SYNC))], {
        mortal: [2],
      }),
    ]),
    // The front stands still for 10 ms at each of its steps in turn, while a newcomer comes.
    ...[SYNC, ASYNC].map((form) =>
      scenario(`${suffix(form)}-stalls`, [opens, later(1, waits(form)), later(2, waits(SYNC)), later(7, waits(SYNC))], {
        stalls: [2],
      }),
    ),
    // Only the timer of the thread that woke the oldest and the newest can tell that both are busy.
    scenario('two-busy-around-async', [
      together(opens, (_, t) => t.delay(40)),
      later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
      later(2, thenBusy(waits(ASYNC), 0.5, 4)),
      later(1, waitsInTime(ASYNC, 2)),
    ]),
    // Thread 3 answers its wake-up, and gets busy before it could notice that the front of a write lock is.
    ...(kind === 'writer'
      ? [
          scenario('busy-after-yielding', [
            together(opens, (_, t) => t.delay(40)),
            later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
            later(2.25, thenBusy(waits(ASYNC), 1.25, 4)),
            later(2.5, waits(ASYNC)),
          ]),
        ]
      : []),
    scenario('blocked-between-two-busy', [
      opens,
      later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
      later(2, thenBusy(waits(ASYNC), 0.5, 4)),
      later(1, waitsInTime(SYNC, 1)),
    ]),
    scenario('two-busy-before-blocked', [
      opens,
      later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
      later(1, thenBusy(waits(ASYNC), 1.5, 4)),
      later(2, waitsInTime(SYNC, 2)),
    ]),
  ];
}

/** Two releases in a row, of which the second finds a waiter on its way and wakes nobody. */
const twoAtOnce = {
  name: 'queue/two-at-once',
  setup: ({ Channel }) => ({ it: new Channel({ capacity: 4, maxBytes: 8 }) }),
  threads: [
    later(3, ({ it }) => [1, 2].forEach((n) => void it.sendSync(n))),
    ({ it }) => void it.receiveSync(),
    later(1, ({ it }) => void it.receiveSync()),
  ],
};

/** A killed receiver may have taken a message, so there is one to spare. */
const receiverDies = {
  name: 'queue/receiver/blocked-before-blocked',
  setup: twoAtOnce.setup,
  threads: twoAtOnce.threads,
  mortal: [2],
};

/** Both async waiters that are woken for one message abort, or time out, instead of taking it. */
const twoGiveUp = {
  name: 'queue/two-give-up',
  setup: twoAtOnce.setup,
  threads: [
    later(3, ({ it }) => it.sendSync(1)),
    ...[0, 1].map(() => (shared, t) => {
      const either = { signal: t.signal, timeout: 2 };
      return unless(GIVES_UP, () => kinds.receiver.wait(ASYNC, shared, either));
    }),
    later(1, (shared) => kinds.receiver.wait(ASYNC, shared)),
  ],
};

/** A waiter goes to sleep just as the last one has found the queue empty. */
const lateSleeper = {
  name: 'queue/late-sleeper',
  setup: twoAtOnce.setup,
  threads: [
    later(1, ({ it }, t) => {
      it.sendSync(1);
      t.sleep(1);
      it.sendSync(2);
    }),
    ({ it }) => void it.receiveSync(),
    later(1, ({ it }) => void it.receiveSync()),
  ],
};

/** A message comes while the queue has no front, and a sleeper that has yet to be appointed. */
const changeWithoutAFront = {
  name: 'queue/change-without-a-front',
  setup: twoAtOnce.setup,
  stalls: [1, 1],
  threads: [
    later(1, ({ it }) => it.sendSync(1)),
    ({ it }) => void it.receiveSync(),
    later(5, ({ it }) => void it.receiveSync()),
    later(15, ({ it }) => it.sendSync(2)),
  ],
};

function foreignHandle({ it, descriptor }, t) {
  const [name] = Object.keys(it);
  return t.library.attach({ [name]: { ...it[name], descriptor } });
}

/** A thread without the table meets waiters that have taken records. */
const foreign = {
  name: 'queue/foreign',
  setup: ({ Mutex, words, descriptorOf }) => {
    const it = Mutex.at(words(16).buffer);
    return { it, descriptor: { ...descriptorOf(it), table: undefined } };
  },
  threads: [
    ({ it }, t) => void it.withLockSync(() => t.sleep(2)),
    later(1, ({ it }) => it.withLock(() => {})),
    later(2, (shared, t) => foreignHandle(shared, t).withLockSync(() => t.sleep(1))),
  ],
};

const mutexOf = ({ Mutex }) => ({ it: new Mutex() });

/** The holder dies unannounced, when those that began near the front have left. Nobody may need more than one check. */
const longQueue = {
  name: 'queue/front-checks-for-deaths',
  setup: mutexOf,
  periodicCheck: true,
  unannounced: true,
  joinsLate: true,
  threads: [
    ({ it }, t) => {
      t.seeTasks();
      t.quietly(() => it.tryLock());
      t.sleep(100);
      t.die();
    },
    ...[1, 2, 3].map((ms) =>
      later(ms, ({ it }) => unless(GIVES_UP, () => it.withLockSync(() => {}, { ...ANYWAY, timeout: 70 }))),
    ),
    later(4, ({ it }, t) => {
      t.seeTasks();
      it.withLockSync(() => {}, ANYWAY);
      assert.ok(t.slept < 180, 'the death was noticed late');
    }),
  ],
};

/** One thread's endless async waiters do not keep the front for good. */
const tasksTakeTurns = {
  name: 'queue/tasks-take-turns',
  setup: mutexOf,
  threads: [
    together(
      ...new Array(3).fill(async ({ it }, t) => {
        for (let turns = 0; !t.hasEnded(2); turns++) {
          assert.ok(turns < 40, 'thread 2 starves');
          await it.withLock(() => t.delay(1));
        }
      }),
    ),
    later(0.5, ({ it }) => it.withLockSync(() => {})),
  ],
};

/** The same as `mutex/no-starving`, among waiters that have no record. */
const foreignTakesItsTurn = {
  name: 'queue/foreign-takes-its-turn',
  setup: foreign.setup,
  threads: [
    ({ it }, t) => {
      for (let turns = 0; !t.hasEnded(2); turns++) {
        assert.ok(turns < 40, 'thread 2 starves');
        it.withLockSync(() => t.sleep(2));
      }
    },
    later(1, (shared, t) => foreignHandle(shared, t).withLockSync(() => {})),
  ],
};

const foreignIsBusy = {
  name: 'queue/foreign-claims-and-is-busy',
  setup: foreign.setup,
  threads: [
    ({ it }, t) => [2, 2].forEach((ms) => void it.withLockSync(() => t.sleep(ms))),
    later(
      0.5,
      thenBusy((shared, t) => foreignHandle(shared, t).withLock(() => {}), 2.5, 3),
    ),
    later(3.5, ({ it }) => it.withLockSync(() => {})),
  ],
};

/** A foreign thread takes the lock just as it is released to the first of two waiters with records. */
const foreignBarges = {
  name: 'queue/foreign-barges',
  setup: foreign.setup,
  stalls: [2],
  threads: [
    foreign.threads[0],
    later(0.5, ({ it }, t) => unless(GIVES_UP, () => it.withLock(() => {}, { signal: t.signal, timeout: 1.5 }))),
    later(1, ({ it }) => it.withLockSync(() => {})),
    later(2, (shared, t) => foreignHandle(shared, t).withLockSync(() => t.sleep(20))),
  ],
};

export const queue = [
  ...Object.entries(kinds).flatMap(scenariosOf),
  twoAtOnce,
  twoGiveUp,
  lateSleeper,
  changeWithoutAFront,
  receiverDies,
  foreign,
  foreignTakesItsTurn,
  foreignIsBusy,
  foreignBarges,
  longQueue,
  tasksTakeTurns,
];
