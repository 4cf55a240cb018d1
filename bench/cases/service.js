import { createLimiter, Pool } from 'threadgate';
import { expectEqual, measure } from '../measure.js';
import { jobModule, WORKERS } from '../pools.js';

const AT_ONCE = 50;

const waitingPools = {
  threadgate() {
    const pool = new Pool(jobModule('waits'), { size: WORKERS, jobsPerWorker: AT_ONCE });
    return () => pool.run('default', [5]);
  },
  async piscina() {
    const options = { minThreads: WORKERS, maxThreads: WORKERS, concurrentTasksPerWorker: AT_ONCE };
    const pool = new (await import('piscina')).Piscina({ filename: jobModule('waits').href, ...options });
    return () => pool.run(5);
  },
};

async function waitingJobs(library, jobs = 2000) {
  const run = await waitingPools[library]();
  const batch = async () => expectEqual((await Promise.all(Array.from({ length: jobs }, run))).length, jobs);
  const from = performance.now();
  await batch();
  return { coldNs: ((performance.now() - from) * 1e6) / jobs, ...(await measure(jobs, batch)) };
}

/** The median time from the abort of a running job to the result of the next. */
async function cancellation(grace, rounds) {
  const pool = new Pool(jobModule('obeys'), { size: 1, grace });
  const times = [];
  for (let round = 0; round < rounds; round++) {
    const controller = new AbortController();
    let from;
    const onReport = () => {
      from = performance.now();
      controller.abort('enough');
    };
    expectEqual(await pool.run('loop', [], { signal: controller.signal, onReport }).catch(String), 'enough');
    expectEqual(await pool.run('one'), 1);
    times.push((performance.now() - from) * 1e6);
  }
  return { coldNs: times[0], ns: times.sort((a, b) => a - b)[rounds >> 1] };
}

function inJob(name, times = 1_000_000) {
  const pool = new Pool(jobModule('obeys'), { size: 1 });
  return measure(times, () => pool.run(name, [times]));
}

const task = async () => 1;
const TASKS = 1000;
const keyedLimiter = () => createLimiter({ concurrency: 10, perKey: 1 });

/** Bursts of tasks. `start` gets a number that no earlier task had. */
function bursts(start) {
  let next = 0;
  return async () => expectEqual((await Promise.all(Array.from({ length: TASKS }, () => start(next++)))).length, TASKS);
}

const keyed = (limit) => bursts((key) => limit.run(task, { key }));

function besideFullKey(waiting = 100_000) {
  const limit = keyedLimiter();
  for (let count = 0; count <= waiting; count++) void limit.run(() => new Promise(() => {}), { key: 'full' });
  return measure(TASKS, keyed(limit));
}

function unkeyed(start) {
  const limit = createLimiter(10);
  return measure(
    TASKS,
    bursts(() => start(limit)),
  );
}

async function keyGrowth(keys = 1_000_000) {
  const batch = keyed(keyedLimiter());
  const used = [];
  for (let done = 0; done < keys; done += TASKS) {
    await batch();
    if (done % (keys / 10) !== 0) continue;
    gc();
    used.push(process.memoryUsage().heapUsed);
  }
  return { growthKB: (used.at(-1) - used[1]) / 1000 };
}

export const cases = [
  {
    id: 'service-waiting',
    title: `Pool, jobs that await a 5 ms timer, ${AT_ONCE} at once on a worker`,
    candidates: { threadgate: () => waitingJobs('threadgate'), piscina: () => waitingJobs('piscina') },
    targets: [
      { against: ['piscina'], atMost: 1 },
      { of: 'coldNs', against: ['piscina'] },
    ],
  },
  {
    id: 'service-cancel',
    title: 'Pool, a cancellation within grace',
    candidates: { threadgate: () => cancellation(1000, 301), 'replacing the worker': () => cancellation(0, 15) },
    targets: [
      { against: ['replacing the worker'], atMost: 0.05 },
      { of: 'coldNs', against: ['replacing the worker'] },
    ],
  },
  {
    id: 'service-check',
    title: 'throwIfAborted in a job',
    candidates: { threadgate: () => inJob('check'), 'Atomics.load': () => inJob('load') },
    targets: [{ against: ['Atomics.load'] }],
  },
  {
    id: 'service-key',
    title: 'Limiter, a task with a key',
    candidates: {
      threadgate: () => measure(TASKS, keyed(keyedLimiter())),
      'run(fn)': () => unkeyed((limit) => limit.run(task)),
      'limit(fn)': () => unkeyed((limit) => limit(task)),
    },
    targets: [{ against: ['run(fn)'], atMost: 2 }, { against: ['limit(fn)'] }],
  },
  {
    id: 'service-full-key',
    title: 'Limiter, the same beside a full key with 100,000 waiting',
    candidates: { threadgate: () => besideFullKey(), 'with none waiting': () => besideFullKey(0) },
    targets: [{ against: ['with none waiting'], atMost: 1.1 }],
  },
  {
    id: 'service-keys',
    title: 'Limiter, 1,000,000 distinct keys',
    candidates: { threadgate: () => keyGrowth() },
    targets: [{ of: 'growthKB', atMost: 500 }],
  },
];
