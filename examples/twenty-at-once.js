// 100 tasks on 4 threads, at most 20 of them active at once: first by hand, then with a Semaphore.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attach, Condvar, Mutex, Semaphore } from 'threadgate';

const [THREADS, TASKS, LIMIT] = [4, 100, 20];

const ways = {
  async 'Mutex and Condvar'({ active, freed }, task) {
    await active.withLock(async (guard) => {
      await freed.waitWhile(guard, (count) => count >= LIMIT);
      guard.value++;
    });
    try {
      await task();
    } finally {
      await active.withLock((guard) => guard.value--);
      freed.notifyOne();
    }
  },

  // Shorter, and the permits come back even if a thread dies.
  Semaphore: ({ slots }, task) => slots.withPermit(task),
};

/** Stands for real work, and keeps score. */
async function task(score) {
  await score.withLock(({ value }) => {
    value.peak = Math.max(value.peak, ++value.running);
  });
  await sleep(20);
  await score.withLock(({ value }) => {
    value.running--;
    value.done++;
  });
}

if (isMainThread) {
  const limits = { active: new Mutex(0), freed: new Condvar(), slots: new Semaphore(LIMIT) };
  for (const way of Object.keys(ways)) {
    const score = new Mutex({ running: 0, peak: 0, done: 0 });
    const start = () => new Worker(new URL(import.meta.url), { workerData: { way, limits, score } });
    await Promise.all(Array.from({ length: THREADS }, () => once(start(), 'exit')));
    await score.withLock(({ value }) => console.log(`${way}: ${value.done} tasks, at most ${value.peak} at once`));
  }
} else {
  const { way, limits, score } = attach(workerData);
  await Promise.all(Array.from({ length: TASKS / THREADS }, () => ways[way](limits, () => task(score))));
}
