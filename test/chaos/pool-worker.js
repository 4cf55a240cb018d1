import { parentPort, threadId, workerData } from 'node:worker_threads';
import { attach, currentJob, expose } from 'threadgate';

const { starts, held } = attach(workerData);
let isFirst = true;

expose({
  tearDown: () => parentPort.postMessage('ends in good order'),
  threadId: () => threadId,

  work(word, text, takesLocks, doom, isLater) {
    const { report, throwIfAborted } = currentJob();
    report(word);
    Atomics.add(starts, word, 1);
    if (isFirst) parentPort.postMessage('has run a job');
    isFirst = false;
    const holds = takesLocks ? [held.slots.acquireSync(), held.mutex.lockSync({ ignorePoison: true })] : [];
    if (doom === 'exit') process.exit(1);
    if (doom === 'throw') return new Promise(() => setImmediate(() => JSON.parse('{')));
    while (doom === 'timeout');
    for (const hold of holds) hold[Symbol.dispose]();
    while (doom === 'obey') throwIfAborted();
    return isLater ? new Promise((resolve) => setImmediate(resolve, `${word}${text}`)) : `${word}${text}`;
  },
});
