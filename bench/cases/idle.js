import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { attach, Mutex, Pool, Semaphore } from 'threadgate';
import { onThreads } from '../measure.js';
import { work } from './pool.js';

/** The share of a core that the whole process uses, once it has settled. */
async function cpuShare(seconds = 3) {
  await sleep(1000);
  const before = process.cpuUsage();
  await sleep(seconds * 1000);
  const { user, system } = process.cpuUsage(before);
  return { cpuPercent: (user + system) / (seconds * 1e4) };
}

export function waitForLock(data) {
  const { lock, form } = attach(data);
  return () => lock[form]();
}

async function sleeper(form) {
  const lock = new Mutex();
  lock.lockSync();
  void (await onThreads(import.meta.url, [['waitForLock', { lock, form }]]))();
  return cpuShare();
}

async function sleepers(form, threads) {
  const lock = new Semaphore(1);
  lock.acquireSync();
  void (await onThreads(import.meta.url, new Array(threads).fill(['waitForLock', { lock, form }])))();
  return cpuShare();
}

/** Kills the holder of the only permit again and again, at all points of the waiter's period between checks. */
async function recovery(form, kills = 12) {
  const slots = new Semaphore(1);
  const take = await onThreads(import.meta.url, [['takeAndDate', { slots, form }]]);
  let worstWaitMs = 0;
  for (let kill = 0; kill < kills; kill++) {
    const holder = new Worker(new URL('../jobs/holder.js', import.meta.url), { workerData: slots });
    await once(holder, 'message');
    const taken = take();
    await sleep(5 + kill * 6);
    await holder.terminate();
    const knownAt = process.hrtime.bigint();
    worstWaitMs = Math.max(worstWaitMs, Number((await taken)[0] - knownAt) / 1e6);
  }
  return { worstWaitMs };
}

export function takeAndDate(data) {
  const { slots, form } = attach(data);
  return async () => {
    (await slots[form]()).release();
    return process.hrtime.bigint();
  };
}

const single = (id, title, threadgate, of, atMost) => ({
  id,
  title,
  candidates: { threadgate },
  targets: atMost === undefined ? [] : [{ of, atMost }],
  roundsFactor: atMost === undefined ? 1 / 3 : 1,
});

export const cases = [
  single('sleep-sync', 'A blocked waiter', () => sleeper('lockSync'), 'cpuPercent', 0.5),
  single('sleep-async', 'An async waiter', () => sleeper('lock'), 'cpuPercent', 0.5),
  ...[[100, 2], [256], [1000]].flatMap(([threads, atMost]) =>
    Object.entries({ blocked: 'acquireSync', async: 'acquire' }).map(([kind, form]) =>
      single(
        `sleep-${threads}-${kind}`,
        `${threads} ${kind} threads that wait for a held permit`,
        () => sleepers(form, threads),
        'cpuPercent',
        atMost,
      ),
    ),
  ),
  single('recovery-sync', 'From a known death to a blocked waiter', () => recovery('acquireSync'), 'worstWaitMs', 100),
  single('recovery-async', 'From a known death to an async waiter', () => recovery('acquire'), 'worstWaitMs', 100),
  single(
    'pool-idle',
    'An idle pool',
    async () => {
      await new Pool(work, { size: 2 }).map('default', [10, 10]);
      return cpuShare();
    },
    'cpuPercent',
    0.1,
  ),
];
