import { threadId } from 'node:worker_threads';
import { currentJob } from 'threadgate';

/** The jobs of loads/pool.js, for a worker or the pool's own thread. */
export const jobsOf = ({ starts, held }, onStart) => ({
  threadId: () => threadId,

  /** Each value is the answer to a call about it. `onStart` hears of it, so that this worker may be struck. */
  async *converse(tag, count, text) {
    const { call, callSync } = currentJob();
    onStart?.();
    for (let n = 0; n < count; n++) {
      yield n % 2 === 0 ? callSync('echo', [`${tag}/${n}${text}`]) : await call('later', [`${tag}/${n}${text}`]);
    }
  },

  async member(tag, fails) {
    const answer = await currentJob().call('later', [tag]);
    if (fails) throw new SyntaxError(answer);
    return answer;
  },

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
