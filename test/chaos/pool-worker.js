import { parentPort, workerData } from 'node:worker_threads';
import { attach, expose } from 'threadgate';

const { starts, held } = attach(workerData);
let isFirst = true;

expose({
  work(word, text, takesLocks, doom) {
    Atomics.add(starts, word, 1);
    if (isFirst) parentPort.postMessage('has run a job');
    isFirst = false;
    const holds = takesLocks ? [held.slots.acquireSync(), held.mutex.lockSync({ ignorePoison: true })] : [];
    if (doom === 'exit') process.exit(1);
    if (doom === 'throw') return new Promise(() => setImmediate(() => JSON.parse('{')));
    while (doom === 'timeout');
    for (const hold of holds) hold[Symbol.dispose]();
    return `${word}${text}`;
  },
});
