import { Mutex, RwLock, Semaphore, WaitGroup } from 'threadgate';

import { measure } from '../measure.js';

const COUNT = 20_000;
const REQUESTS = 10_000;

const used = (Class, method, argument) => () => {
  const create = () => {
    const primitive = new Class(argument);
    primitive[method]()[Symbol.dispose]();
    return primitive;
  };
  const kept = [create()];
  globalThis.gc();
  const before = process.memoryUsage.rss();
  while (kept.length <= COUNT) kept.push(create());
  globalThis.gc();
  return { residentBytes: (process.memoryUsage.rss() - before) / (kept.length - 1) };
};

/** A server's request makes a primitive, uses it once and drops it. The garbage collector's time counts. */
const perRequest = (request) =>
  measure(REQUESTS, async () => {
    for (let n = 0; n < REQUESTS; n++) await request();
  });

const making = (name, atMost, ours, theirs) => ({
  id: `create-${name.toLowerCase()}`,
  title: `A new ${name} for each request, used once`,
  roundsFactor: 2,
  candidates: {
    threadgate: () => perRequest(ours),
    async 'async-mutex'() {
      const peer = await import('async-mutex');
      return perRequest(() => theirs(peer));
    },
  },
  targets: [{ against: ['async-mutex'], atMost }],
});

const nothing = () => {};
const creation = [
  making(
    'Mutex',
    1.5,
    () => new Mutex().withLock(nothing),
    (peer) => new peer.Mutex().runExclusive(nothing),
  ),
  making(
    'Semaphore',
    3,
    () => new Semaphore(2).withPermit(nothing),
    (peer) => new peer.Semaphore(2).runExclusive(nothing),
  ),
];

const resident = [
  [Semaphore, 'acquireSync', 1],
  [RwLock, 'readSync'],
  [WaitGroup, 'enter'],
].map(([Class, ...use]) => ({
  id: `memory-${Class.name.toLowerCase()}`,
  title: `A ${Class.name} that one thread has used`,
  candidates: { threadgate: used(Class, ...use), 'our Mutex': used(Mutex, 'lockSync') },
  targets: [{ of: 'residentBytes', against: ['our Mutex'], atMost: 3 }],
}));

export const cases = [...creation, ...resident];
