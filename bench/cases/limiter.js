import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createLimiter } from 'threadgate';
import { expectEqual, measure } from '../measure.js';

const CONCURRENCY = 10;

/** For each library, a function that takes a task and returns the promise of its result. */
const limiters = {
  threadgate: () => createLimiter(CONCURRENCY),
  'p-limit': async () => (await import('p-limit')).default(CONCURRENCY),
  async fastq() {
    const queue = (await import('fastq')).default.promise((task) => task(), CONCURRENCY);
    return (task) => queue.push(task);
  },
  async 'async-sema'() {
    const sema = new (await import('async-sema')).Sema(CONCURRENCY);
    return async (task) => {
      await sema.acquire();
      try {
        return await task();
      } finally {
        sema.release();
      }
    };
  },
  'no limiter': () => (task) => task(),
};

const task = async () => 1;

function submit(limit, tasks, fn) {
  const results = new Array(tasks);
  for (let n = 0; n < tasks; n++) results[n] = limit(fn);
  return results;
}

async function burst(name, tasks) {
  const limit = await limiters[name]();
  const batch = async () => expectEqual((await Promise.all(submit(limit, tasks, task))).length, tasks);
  return measure(tasks, batch, tasks >= 1e6 ? { iterations: 3, warmupIterations: 1 } : { time: 600 });
}

async function heapPerTask(name, tasks = 100_000) {
  const limit = await limiters[name]();
  gc();
  const before = process.memoryUsage().heapUsed;
  const results = submit(limit, tasks, () => new Promise(() => {}));
  gc();
  return { heapBytes: (process.memoryUsage().heapUsed - before) / results.length };
}

async function growth(name) {
  const small = await burst(name, 1000);
  const { ns } = await burst(name, 1_000_000);
  return { ns, growth: ns / small.ns };
}

/** The median time that a new process takes to import `name`. */
function importTime(name, processes = 15) {
  const program = fileURLToPath(new URL('../jobs/time-import.js', import.meta.url));
  const times = Array.from({ length: processes }, () => Number(execFileSync(process.execPath, [program, name])));
  return { ns: times.sort((a, b) => a - b)[processes >> 1] };
}

async function creation(create, count = 1000) {
  const kept = new Array(count);
  return measure(count, () => {
    for (let n = 0; n < count; n++) kept[n] = create(1);
  });
}

const each = (names, run) => Object.fromEntries(names.map((name) => [name, () => run(name)]));
const compared = ['threadgate', 'p-limit', 'fastq', 'async-sema'];

export const cases = [
  ...[1000, 100_000].map((tasks) => ({
    id: `limiter-${tasks}`,
    title: `Limiter, a burst of ${tasks.toLocaleString('en')} tasks`,
    candidates: each(compared, (name) => burst(name, tasks)),
    targets: [
      { against: ['p-limit'], atMost: 0.5 },
      { against: ['fastq', 'async-sema'], atMost: 1 },
    ],
  })),
  {
    id: 'limiter-import',
    title: 'Importing threadgate/limiter, cold',
    candidates: {
      threadgate: () => importTime('threadgate/limiter'),
      'p-limit': () => importTime('p-limit'),
      'all of threadgate': () => importTime('threadgate'),
    },
    targets: [{ against: ['p-limit'], atMost: 1.5 }],
  },
  {
    id: 'limiter-create',
    title: 'createLimiter(1)',
    candidates: {
      threadgate: () => creation(createLimiter),
      'p-limit': async () => creation((await import('p-limit')).default),
      'our pLimit': async () => creation((await import('threadgate/limiter')).default),
    },
    targets: [{ against: ['p-limit'], atMost: 1 }],
  },
  {
    id: 'limiter-growth',
    title: 'Limiter, 1,000,000 tasks against 1,000',
    candidates: each(['threadgate', 'no limiter'], growth),
    targets: [{ of: 'growth', against: ['no limiter'], atMost: 1 }],
  },
  {
    id: 'limiter-heap',
    title: 'Limiter, heap for a queued task',
    candidates: each(compared, heapPerTask),
    targets: [{ of: 'heapBytes', against: ['p-limit'], atMost: 1 }],
  },
];
