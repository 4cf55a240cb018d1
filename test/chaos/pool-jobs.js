import { threadId } from 'node:worker_threads';
import { currentJob } from 'threadgate';

/** The jobs of loads/pool.js, for a worker or the pool's own thread. */
export const jobsOf = ({ starts, held }, onStart) => ({
  threadId: () => threadId,

  work(word, text, takesLocks, doom, isLater) {
    const { report, throwIfAborted } = currentJob();
    report(word);
    Atomics.add(starts, word, 1);
    onStart?.();
    const holds = takesLocks ? [held.slots.acquireSync(), held.mutex.lockSync({ ignorePoison: true })] : [];
    if (doom === 'exit') process.exit(1);
    if (doom === 'throw') return new Promise(() => setImmediate(() => JSON.parse('{')));
    while (doom === 'timeout');
    for (const hold of holds) hold[Symbol.dispose]();
    while (doom === 'obey') throwIfAborted();
    return isLater ? new Promise((resolve) => setImmediate(resolve, `${word}${text}`)) : `${word}${text}`;
  },
});
