// What becomes of a wake-up whose chosen waiter does not use it. In each scenario thread 1 lets one waiter through
// after 3 ms, thread 2 has waited longest, and the patient threads behind it must get through with the periodic check off.
import { ANYWAY, ASYNC, GIVES_UP, later, SYNC, thenBusy, together, unless } from './common.js';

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
  // A receiver that is killed may take the only message with it.
  const killable = kind === 'receiver' ? [] : [SYNC, ASYNC];
  const suffix = (form) => (form === SYNC ? 'blocked' : 'async');
  return [
    ...Object.entries(chosen).flatMap(([name, body]) =>
      [SYNC, ASYNC].map((form) =>
        scenario(`${name}-before-${suffix(form)}`, [opens, later(1, body), later(2, waits(form))]),
      ),
    ),
    ...killable.map((form) =>
      scenario(`${suffix(form)}-before-blocked`, [opens, later(1, waits(form)), later(2, waits(SYNC))], {
        mortal: [1, 2],
      }),
    ),
    // Only the timer of the thread that woke the oldest and the newest can tell that both are busy.
    scenario('two-busy-around-async', [
      together(opens, (_, t) => t.delay(40)),
      later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
      later(2, thenBusy(waits(ASYNC), 0.5, 4)),
      later(1, waits(ASYNC)),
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
    scenario('two-busy-before-blocked', [
      opens,
      later(0.5, thenBusy(waits(ASYNC), 1.5, 4)),
      later(1, thenBusy(waits(ASYNC), 1.5, 4)),
      later(2, waits(SYNC)),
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

/** A waiter goes to sleep just as a waker has found the line empty. */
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

/** A message comes while a waker has the line's word cleared, over a sleeper that it has yet to find. */
const changeWhileDisarmed = {
  name: 'queue/change-while-disarmed',
  setup: twoAtOnce.setup,
  stalls: [1, 1],
  threads: [
    later(1, ({ it }) => it.sendSync(1)),
    ({ it }) => void it.receiveSync(),
    later(5, ({ it }) => void it.receiveSync()),
    later(15, ({ it }) => it.sendSync(2)),
  ],
};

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
    later(2, ({ it, descriptor }, t) => {
      const [name] = Object.keys(it);
      t.library.attach({ [name]: { ...it[name], descriptor } }).withLockSync(() => t.sleep(1));
    }),
  ],
};

export const queue = [
  ...Object.entries(kinds).flatMap(scenariosOf),
  twoAtOnce,
  twoGiveUp,
  lateSleeper,
  changeWhileDisarmed,
  receiverDies,
  foreign,
];
