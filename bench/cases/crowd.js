// Many threads that wait for one thing.
import { attach, Channel, Condvar, createLimiter, Mutex, RwLock, Semaphore } from 'threadgate';
import { expectEqual, onThreads } from '../measure.js';

/** The turns in a batch, over all threads. */
const TURNS = 4000;
const HOLD_MS = 0.2;
const sharedWords = () => new Int32Array(new SharedArrayBuffer(256));
const unused = sharedWords();

const holds = {
  asleep: () => Atomics.wait(unused, 0, 0, HOLD_MS),
  // A count of steps, since a thread that watched the clock would also count the time for which it had no core.
  computing(steps) {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum = (sum * 31 + step) | 0;
    unused[1] = sum;
  },
};

function stepsPerMs() {
  const times = Array.from({ length: 9 }, () => {
    const from = performance.now();
    holds.computing(5e6);
    return performance.now() - from;
  });
  return Math.round(5e6 / Math.min(...times));
}

/** Each returns a function that takes a turn, in which it calls `inside`. */
const turns = {
  mutex: (lock) => (inside) => lock.withLockSync(inside),
  semaphore: (slots) => (inside) => slots.withPermitSync(inside),
  writer: (lock) => (inside) => lock.withWriteSync(inside),
  asyncMutex: (lock) => (inside) => lock.withLock(inside),
  asyncSemaphore: (slots) => (inside) => slots.withPermit(inside),
  limiter: (slots) => createLimiter(slots),
  bareLock: (word) => (inside) => {
    if (Atomics.compareExchange(word, 0, 0, 1) !== 0) {
      while (Atomics.exchange(word, 0, 2) !== 0) Atomics.wait(word, 0, 2);
    }
    inside();
    if (Atomics.exchange(word, 0, 0) === 2) Atomics.notify(word, 0, 1);
  },
  // It serves in order, and each waiter sleeps on a word of its own. Word 0 has the next ticket.
  ticketLock: (words) => (inside) => {
    const ticket = Atomics.add(words, 0, 1);
    const wordOf = (number) => 1 + (number % (words.length - 1));
    for (let seen = Atomics.load(words, wordOf(ticket)); seen !== ticket; seen = Atomics.load(words, wordOf(ticket))) {
      Atomics.wait(words, wordOf(ticket), seen);
    }
    inside();
    Atomics.store(words, wordOf(ticket + 1), ticket + 1);
    Atomics.notify(words, wordOf(ticket + 1));
  },
  bareSemaphore: (word) => (inside) => {
    for (let left = 0; left === 0 || Atomics.compareExchange(word, 0, left, left - 1) !== left; ) {
      Atomics.wait(word, 0, 0);
      left = Atomics.load(word, 0);
    }
    inside();
    Atomics.add(word, 0, 1);
    Atomics.notify(word, 0, 1);
  },
};

/** A batch returns the longest wait for a turn, in ms. */
export function takeTurns(data) {
  const { turn, shared, hold, steps, share, count } = attach(data);
  const take = turns[turn](shared);
  let [askedAt, worst] = [0, 0];
  const inside = () => {
    worst = Math.max(worst, performance.now() - askedAt);
    holds[hold](steps);
    Atomics.add(count, 0, 1);
  };
  return async () => {
    worst = 0;
    for (let n = 0; n < share; n++) {
      askedAt = performance.now();
      const pending = take(inside);
      if (pending !== undefined) await pending;
    }
    return worst;
  };
}

/** Thread 0 hands out one item at a time, at the pace of the locks' turns, and the others wait for items. */
const handOuts = {
  channel: {
    give: (channel, item) => channel.sendSync(item),
    take: (channel) => channel.receiveSync(),
  },
  notifyOne: {
    give({ mutex, changed }, item) {
      mutex.withLockSync(({ value }) => (item ? value.items++ : value.stops++));
      changed.notifyOne();
    },
    take: ({ mutex, changed }) =>
      mutex.withLockSync((guard) => {
        changed.waitWhileSync(guard, ({ items, stops }) => items + stops === 0);
        if (guard.value.items > 0) return guard.value.items--;
        guard.value.stops--;
        return 0;
      }),
  },
};

export function give(data) {
  const { kind, shared, takers } = attach(data);
  return () => {
    for (let n = 0; n < TURNS + takers; n++) {
      if (n < TURNS) holds.asleep();
      handOuts[kind].give(shared, n < TURNS ? 1 : 0);
    }
  };
}

export function take(data) {
  const { kind, shared, count } = attach(data);
  return () => {
    while (handOuts[kind].take(shared) > 0) Atomics.add(count, 0, 1);
  };
}

/** Runs a cold batch and three warm ones, or one in the largest crowds. It returns the figures of the first and of the median of the others. */
async function batches(parts, count, total) {
  const run = await onThreads(import.meta.url, parts);
  const results = [];
  for (let batch = 0; batch < (parts.length > 200 ? 2 : 4); batch++) {
    count[0] = 0;
    const [from, usage] = [performance.now(), process.cpuUsage()];
    const worst = await run();
    const { user, system } = process.cpuUsage(usage);
    const ns = ((performance.now() - from) * 1e6) / total;
    expectEqual(count[0], total);
    results.push({ ns, cpuNs: ((user + system) * 1e3) / total, worstWaitMs: Math.max(...worst) });
  }
  const [cold, ...warm] = results;
  const median = (of) => warm.map((result) => result[of]).sort((a, b) => a - b)[warm.length >> 1];
  return { cold, warm: { ns: median('ns'), cpuNs: median('cpuNs'), worstWaitMs: median('worstWaitMs') } };
}

function contend(turn, shared, threads, share, options) {
  const count = sharedWords();
  const part = ['takeTurns', { turn, shared, share, count, ...options }];
  return batches(new Array(threads).fill(part), count, threads * share);
}

async function capped(turn, shared, threads) {
  const { cold, warm } = await contend(turn, shared, threads, Math.min(20, Math.round(TURNS / threads)), {
    hold: 'computing',
    steps: stepsPerMs(),
  });
  return { ns: warm.ns, coldNs: cold.ns, worstWaitMs: warm.worstWaitMs };
}

const handOver = (turn, create) => async (threads) => {
  const { cold, warm } = await contend(turn, create(), threads, Math.round(TURNS / threads), { hold: 'asleep' });
  return { cpuNs: warm.cpuNs, coldCpuNs: cold.cpuNs, worstWaitMs: warm.worstWaitMs };
};

const handOut = (kind, create) => async (takers) => {
  const data = { kind, shared: create(), takers, count: sharedWords() };
  const { cold, warm } = await batches([['give', data], ...new Array(takers).fill(['take', data])], data.count, TURNS);
  return { cpuNs: warm.cpuNs, coldCpuNs: cold.cpuNs };
};

const bare = handOver('bareLock', sharedWords);
const bareInOrder = handOver('ticketLock', () => new Int32Array(new SharedArrayBuffer(4 * 1025)));
const onePermit = () => new Semaphore(1);
const blocking = { Mutex: handOver('mutex', () => new Mutex()), 'Semaphore(1)': handOver('semaphore', onePermit) };
const scaling = [
  ['async-mutex', 'Async waiters on a Mutex', handOver('asyncMutex', () => new Mutex())],
  ['async-semaphore', 'Async waiters on a Semaphore(1)', handOver('asyncSemaphore', onePermit)],
  ['writers', 'RwLock writers', handOver('writer', () => new RwLock())],
  ['limiters', 'Limiters that share a Semaphore(1)', handOver('limiter', onePermit)],
  ['channel', 'Sleeping Channel receivers', handOut('channel', () => new Channel({ capacity: 1024, maxBytes: 8 }))],
  [
    'notify-one',
    'Condvar waiters and notifyOne',
    handOut('notifyOne', () => ({ mutex: new Mutex({ items: 0, stops: 0 }), changed: new Condvar() })),
  ],
];

const WITH_COLD_TARGET = ['async-mutex', 'channel'];
/** Threads and the target for them. The larger crowds are only reported. */
const LARGE = [[256], [1000]];
const roundsFactor = (threads) => (threads > 100 ? 1 / 3 : 1);
const cpuTargets = (name, atMost, coldAtMost) => [
  { of: 'cpuNs', against: [name], atMost },
  { of: 'coldCpuNs', against: [name], atMost: coldAtMost },
];

export const cases = [
  ...[[100, 1.15], ...LARGE].map(([threads, atMost]) => ({
    id: `crowd-capped-${threads}`,
    roundsFactor: roundsFactor(threads),
    title: `Semaphore(2) on ${threads} threads, 1 ms of computing a turn`,
    candidates: {
      threadgate: () => capped('semaphore', new Semaphore(2), threads),
      'bare semaphore': () => capped('bareSemaphore', sharedWords().fill(2), threads),
    },
    targets: [
      { against: ['bare semaphore'], atMost },
      { of: 'coldNs', against: ['bare semaphore'], atMost },
    ],
  })),
  ...Object.entries(blocking).flatMap(([name, ours]) =>
    [[4, 2], [64, 3, name === 'Mutex' ? 2.2 : 2.4], ...LARGE].map(([threads, atMost, coldAtMost]) => ({
      id: `crowd-${name.toLowerCase().replace('(1)', '')}-${threads}`,
      roundsFactor: roundsFactor(threads),
      title: `${name} hand-over on ${threads} threads`,
      candidates: {
        threadgate: () => ours(threads),
        'bare futex lock': () => bare(threads),
        'bare ticket lock': () => bareInOrder(threads),
      },
      targets: [
        { of: 'cpuNs', against: ['bare futex lock'], atMost },
        { of: 'coldCpuNs', against: ['bare ticket lock'], atMost: coldAtMost },
      ],
    })),
  ),
  ...scaling.flatMap(([id, title, ours]) =>
    (WITH_COLD_TARGET.includes(id) ? [[64, 2, 2], ...LARGE] : [[64, 2]]).map(([threads, atMost, coldAtMost]) => ({
      id: `crowd-${id}-${threads}`,
      roundsFactor: roundsFactor(threads),
      title: `${title}, ${threads} threads`,
      candidates: { threadgate: () => ours(threads), '4 threads': () => ours(4) },
      targets: cpuTargets('4 threads', atMost, coldAtMost),
    })),
  ),
];
