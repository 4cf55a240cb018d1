// The jobs, and the form, of the scenarios that run a whole Pool.
import assert from 'node:assert/strict';
import { announceExit, poolMemory, serve, withPool } from '../engine/pool-runtime.js';

/** Too long for the queue and the outbox, which are small here. */
export const LARGE = 'x'.repeat(100);

function jobsOf({ starts, gate, ranOn }, t) {
  const begin = (job) => {
    starts[job]++;
    ranOn[job] = t.id;
    t.pause();
  };
  return {
    echo(job, value) {
      begin(job);
      return value instanceof SharedArrayBuffer ? value.byteLength : value;
    },
    async slow(job, value) {
      begin(job);
      await t.delay(5);
      return value instanceof SharedArrayBuffer ? value.byteLength : value;
    },
    block(job) {
      begin(job);
      while (gate[0] === 0) t.host.wait(gate, 0, 0, Infinity);
    },
    async obey(job) {
      const { signal } = t.library.currentJob();
      begin(job);
      const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
      if (!signal.aborted) await aborted;
    },
    async gated(job) {
      begin(job);
      while (gate[0] === 0) await t.host.waitAsync(gate, 0, 0);
    },
    last(job, value) {
      begin(job);
      return t.anyKilled || starts.slice(0, job).every(Boolean) ? value : 'a start out of order';
    },
    threadId() {
      t.pause();
      return t.id;
    },
    fail(job) {
      begin(job);
      if (job < 2) throw new SyntaxError();
    },
    chatter(job, count) {
      begin(job);
      for (let n = 0; n < count; n++) t.library.currentJob().report(n);
      return count;
    },
    async ask(job, [form, values, options]) {
      const context = t.library.currentJob();
      begin(job);
      const answers = values.map(async (value) => context[form]('echo', [value], options));
      return (await Promise.allSettled(answers)).map(({ value, reason }) => value ?? reason.name).join();
    },
    askAndLeave(job) {
      begin(job);
      void t.library.currentJob().call('echo', ['stray']).then(assert.fail);
    },
    /** `gate` counts the runs of its `finally`. */
    *yields(job, values) {
      begin(job);
      try {
        yield* values;
      } finally {
        t.host.add(gate, 0, 1);
      }
    },
    tearDown() {
      t.pause();
    },
    hang(job) {
      begin(job);
      return new Promise(() => {});
    },
  };
}

/** Gives `body` a function that runs a job, and fails unless it gives `expected` or fails in one of the ways `mayFail`. */
function host(options, body) {
  return (shared, t) =>
    withPool(shared, t, { ...options, inline: options.inline && (() => jobsOf(shared, t)) }, (pool) => {
      let [jobs, crashes] = [0, 0];
      const run = async (name, value, { expected = value, mayFail = [], form = 'run', ...jobOptions } = {}) => {
        const job = jobs++;
        try {
          const result = await pool[form](name, [job, value], jobOptions);
          if (shared.starts[job] > 1) throw new Error('a job started twice');
          if (result !== expected) throw new Error(`job ${job} gave ${result}`);
        } catch (error) {
          if (mayFail.includes(error?.name ?? error)) return;
          // A kill costs the jobs that one worker runs at once, at most.
          if (error?.name !== 'WorkerCrashedError' || !t.anyKilled || ++crashes > (options.jobsPerWorker ?? 1))
            throw error;
        }
      };
      return body(run, t, shared, pool);
    });
}

export function scenario(name, { workers, ...options }, body) {
  return {
    name: `pool/${name}`,
    setup: (tools) => ({
      ...poolMemory(tools, workers, options.jobsPerWorker ?? 1, options.size, options.inline),
      starts: tools.words(8),
      ranOn: tools.words(8),
      gate: tools.words(1),
    }),
    threads: [host(options, body), ...new Array(workers).fill((shared, t) => serve(shared, t, jobsOf(shared, t)))],
    mortal: [2],
    announce: announceExit,
    // They keep a pool's threads alive, where a waiter has a timer.
    hasOpenPorts: true,
    check({ starts }) {
      if (starts.some((count) => count > 1)) throw new Error('a job started twice');
    },
  };
}

export const ONE = { size: 1, workers: 2 };
export const TWO = { size: 2, workers: 2 };
/** One worker may be ended for a job, and one killed. */
export const ONE_REPLACED = { size: 1, workers: 3 };
