import { Mutex, Once, RwLock, Semaphore } from 'threadgate';
import { expectEqual, measure } from '../measure.js';

const COUNT = 100_000;
const ASYNC_COUNT = 1000;
const sharedWord = () => new Int32Array(new SharedArrayBuffer(4));

/** Each process has one candidate, so `step` is inlined here as it would be in a user's loop. */
const repeat = (step) =>
  measure(COUNT, () => {
    for (let n = 0; n < COUNT; n++) step();
  });

function bare(word = sharedWord()) {
  return repeat(() => {
    Atomics.compareExchange(word, 0, 0, 1);
    Atomics.exchange(word, 0, 0);
  });
}
const mutex = (lock = new Mutex()) => repeat(() => lock.lockSync().unlock());
const semaphore = (slots = new Semaphore(3)) => repeat(() => slots.acquireSync().release());

function counted(lock = new Mutex({ files: 0, bytes: 0 })) {
  return repeat(() =>
    lock.withLockSync(({ value }) => {
      value.files++;
      value.bytes += 5;
    }),
  );
}

function bareCounted(word = sharedWord(), numbers = new Float64Array(new SharedArrayBuffer(16))) {
  return repeat(() => {
    Atomics.compareExchange(word, 0, 0, 1);
    numbers[0]++;
    numbers[1] += 5;
    Atomics.exchange(word, 0, 0);
  });
}

/** For each library, a function that takes a lock, calls `inside` and releases it. */
const asyncLocks = {
  threadgate(lock = new Mutex()) {
    return async (inside) => {
      const guard = await lock.lock();
      inside();
      guard.unlock();
    };
  },
  async 'async-mutex'() {
    const lock = new (await import('async-mutex')).Mutex();
    return async (inside) => {
      const release = await lock.acquire();
      inside();
      release();
    };
  },
  'Web Locks': () => (inside) => navigator.locks.request('bench', inside),
  async multithreading() {
    const lock = new (await import('multithreading')).Mutex();
    return async (inside) => {
      const guard = await lock.lock();
      inside();
      guard.dispose();
    };
  },
};

const asyncLoads = {
  free: async (section, inside) => {
    for (let n = 0; n < ASYNC_COUNT; n++) await section(inside);
  },
  '1,000 local waiters': (section, inside) => Promise.all(Array.from({ length: ASYNC_COUNT }, () => section(inside))),
};

function asyncCase(load, runtime, peers) {
  const run = async (name) => {
    const section = await asyncLocks[name]();
    return measure(ASYNC_COUNT, async () => {
      let count = 0;
      await asyncLoads[load](section, () => count++);
      expectEqual(count, ASYNC_COUNT);
    });
  };
  return {
    id: `async-${load === 'free' ? 'free' : 'queued'}${runtime ? `-${runtime}` : ''}`,
    title: `await lock() + unlock, ${load}`,
    runtime,
    candidates: Object.fromEntries(['threadgate', ...peers].map((name) => [name, () => run(name)])),
    targets: [{ against: peers, atMost: 1 }],
  };
}

export const cases = [
  {
    id: 'mutex',
    roundsFactor: 3,
    title: 'lockSync + unlock, uncontended',
    candidates: {
      threadgate: mutex,
      'bare Atomics': bare,
      'Atomics.Mutex': (lock = new Atomics.Mutex(), nothing = () => {}) =>
        repeat(() => Atomics.Mutex.lock(lock, nothing)),
    },
    flags: { 'Atomics.Mutex': ['--harmony-struct'] },
    targets: [{ against: ['bare Atomics'], atMost: 1.3 }],
  },
  {
    id: 'mutex-node24',
    roundsFactor: 3,
    title: 'lockSync + unlock, uncontended',
    runtime: 'node24',
    candidates: {
      threadgate: mutex,
      'bare Atomics': bare,
      async multithreading() {
        const lock = new (await import('multithreading')).Mutex();
        return repeat(() => lock.blockingLock().dispose());
      },
    },
    targets: [{ against: ['bare Atomics'], atMost: 1.3 }],
  },
  {
    id: 'state',
    roundsFactor: 3,
    title: 'withLockSync that changes two fields',
    candidates: { threadgate: counted, 'bare Atomics': bareCounted },
    targets: [{ against: ['bare Atomics'], atMost: 1.8 }],
  },
  {
    id: 'semaphore',
    roundsFactor: 3,
    title: 'acquireSync + release, uncontended',
    candidates: { threadgate: semaphore, 'bare Atomics': bare },
    targets: [{ against: ['bare Atomics'], atMost: 2.5 }],
  },
  {
    id: 'rw-lock',
    roundsFactor: 3,
    title: 'readSync + unlock, uncontended',
    candidates: { threadgate: (lock = new RwLock()) => repeat(() => lock.readSync().unlock()), 'our Mutex': mutex },
    targets: [{ against: ['our Mutex'], atMost: 2 }],
  },
  {
    id: 'once',
    title: 'Once.callSync when done',
    candidates: {
      threadgate: (once = new Once(), nothing = () => {}) => repeat(() => once.callSync(nothing)),
      'Atomics.load': (word = sharedWord()) => repeat(() => Atomics.load(word, 0)),
    },
    targets: [{ against: ['Atomics.load'], atMost: 1.5 }],
  },
  ...Object.keys(asyncLoads).flatMap((load) => [
    asyncCase(load, undefined, ['async-mutex']),
    asyncCase(load, 'node24', ['async-mutex', 'Web Locks', 'multithreading']),
  ]),
];
