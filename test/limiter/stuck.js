// Runs the program that its argument names. Those of `stuck` end with tasks that can never start.
import { isMainThread, Worker } from 'node:worker_threads';
import { createLimiter, limitFunction } from 'threadgate';
import pLimit from 'threadgate/limiter';
import { settledMemory } from '../support/heap.js';

const never = () => new Promise(() => {});
const nested = (limit) => limit(() => limit(() => {}));

function nestedRun(settings, options) {
  const limit = createLimiter(settings);
  limit.run(() => limit.run(() => {}, options), options);
}

const programs = {
  plain: () => nested(createLimiter(1)),
  pLimit: () => nested(pLimit(1)),
  perKey: () => nestedRun({ perKey: 1 }, { key: 'a' }),
  weights: () => nestedRun(3, { weight: 2 }),
  map() {
    const limit = createLimiter(2);
    limit.map([1, 2], () => limit.map([1, 2], () => {}, { priority: 1 }));
  },
  limitFunction() {
    const walk = limitFunction((depth) => depth && walk(depth - 1), 2);
    walk(3);
  },
  resumed() {
    const limit = createLimiter(1);
    nested(limit);
    limit.pause();
    setImmediate(limit.resume);
  },
  worker: () => (isMainThread ? new Worker(new URL(import.meta.url), { argv: ['worker'] }) : programs.plain()),
  async collected() {
    const before = process.listenerCount('beforeExit');
    const markers = Array.from({ length: 40 }, (_, at) => {
      const [limit, marker] = [at % 2 ? pLimit(1) : createLimiter(1), {}];
      limit(() => limit(() => marker));
      return new WeakRef(marker);
    });
    await new Promise((resolve) => setImmediate(resolve));
    await settledMemory();
    console.log(markers.filter((marker) => marker.deref()).length, process.listenerCount('beforeExit') - before);
  },

  finished: () => createLimiter(2).map([1, 2, 3, 4, 5], () => new Promise((resolve) => setImmediate(resolve))),
  'last task never ends': () => pLimit(1).map([1, 2, 3], (n) => n === 3 && never()),
  paused() {
    const limit = createLimiter(1);
    nested(limit);
    setImmediate(limit.pause);
  },
  cleared() {
    const limit = pLimit(1);
    nested(limit);
    setImmediate(limit.clearQueue);
  },
  'ended by exit'() {
    nested(createLimiter(1));
    setImmediate(() => process.exit());
  },
  'finished by a listener'() {
    const limit = createLimiter(1);
    limit(() => new Promise((resolve) => process.once('beforeExit', () => setTimeout(resolve, 20))));
    limit(() => {});
  },
};

programs[process.argv[2]]();
