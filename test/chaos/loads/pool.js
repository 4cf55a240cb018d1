import { Worker } from 'node:worker_threads';
import { Mutex, Pool, Semaphore, TimeoutError, WorkerCrashedError } from 'threadgate';
import { jobsOf } from '../pool-jobs.js';

const SIZE = 3;
const PERMITS = 2;
const BATCH = 40;
/** Each job counts its start in a word of its own. Words are reused long after their job has settled. */
const WORDS = 1 << 16;
const ABORTED = Symbol('aborted');

/** For each kind of job that cannot succeed, what it must be rejected with. */
const DOOMS = {
  exit: (error) => error instanceof WorkerCrashedError,
  throw: (error) => error instanceof WorkerCrashedError,
  timeout: (error) => error instanceof TimeoutError,
  obey: (error) => error instanceof TimeoutError,
};

/** Jobs go to any of these pools: one with the defaults, one with the options of a server, and one of a build tool. */
const MIXES = [
  {},
  { minSize: 1, jobsPerWorker: 4, grace: 5, recycle: { jobs: 300 }, teardown: 'tearDown' },
  { inline: true, minSize: 1 },
];

function createPool(options) {
  const starts = new Int32Array(new SharedArrayBuffer(4 * WORDS));
  const held = { slots: new Semaphore(PERMITS), mutex: new Mutex() };
  // `next` counts the jobs of `runJob`, and `others` the rest.
  const state = { starts, held, workers: new Set(), next: 0, others: 0, allowance: 0, bystanders: 0, exits: 0 };
  const source = () => {
    const worker = new Worker(new URL('../pool-worker.js', import.meta.url), { workerData: { starts, held } });
    // Only a worker that has run a job is struck, or a run of strikes could pass for a module that cannot start.
    let isKill = true;
    worker.on('message', (news) => {
      if (news === 'has run a job') state.workers.add(worker);
      else isKill = false;
    });
    worker.on('exit', () => {
      state.workers.delete(worker);
      if (isKill) state.exits++;
    });
    return worker;
  };
  const host = { echo: (value) => value, later: (value) => new Promise((resolve) => setImmediate(resolve, value)) };
  const inline = options.inline && (() => jobsOf({ starts, held }));
  return Object.assign(state, {
    options,
    pool: new Pool(source, { size: SIZE, onError() {}, ...options, inline, host }),
  });
}

async function runJob(state, actor) {
  const { random } = actor;
  const word = state.next++ % WORDS;
  actor.check(Atomics.exchange(state.starts, word, 0) <= 1, 'a job started twice');
  const doom = random.oneIn(4 * BATCH) ? random.pick(Object.keys(DOOMS)) : undefined;
  const options = {
    priority: random.oneIn(8) ? random.below(3) - 1 : 0,
    timeout: doom === 'timeout' || doom === 'obey' ? 2 : undefined,
  };
  // A job that ends its thread must have a worker.
  if (random.oneIn(3) || (doom !== undefined && state.options.inline)) options.key = random.below(5);
  const reports = [];
  if (random.oneIn(4)) options.onReport = (value) => reports.push(value);
  const lanes = state.options.jobsPerWorker ?? 1;
  // A job that is doomed or aborted may take the others on its worker along.
  if (doom !== undefined) state.allowance += lanes - 1;
  // One that kept its locks across an await would block the next job of its worker.
  const takesLocks = random.oneIn(4) && !(doom === 'throw' && lanes > 1);
  const form = random.oneIn(4 * BATCH) ? 'runSync' : 'run';
  if (form === 'run' && random.oneIn(16)) {
    const controller = new AbortController();
    random.pick([queueMicrotask, setImmediate, setTimeout])(() => controller.abort(ABORTED));
    options.signal = controller.signal;
    state.allowance += lanes - 1;
  }
  // The longest text goes by message, in both directions, and so do large buffers and a new primitive.
  const text = 'x'.repeat(random.oneIn(8) ? random.pick([20_000, 200_000, 800_000]) : 4);
  const extra = random.oneIn(8) ? random.pick([state.held, new Mutex(), new Uint8Array(200_000)]) : undefined;
  try {
    const result = await state.pool[form]('work', [word, text, takesLocks, doom, random.oneIn(4), extra], options);
    actor.check(doom === undefined && result === `${word}${text}`, `job ${word} gave a wrong result`);
    actor.check(Atomics.load(state.starts, word) === 1, `job ${word} succeeded without starting exactly once`);
    actor.check(options.onReport === undefined || `${reports}` === `${word}`, `job ${word} reported ${reports}`);
  } catch (error) {
    if (error === ABORTED || DOOMS[doom]?.(error)) return;
    noteLoss(state, actor, error);
  }
}

/** A strike costs the jobs that its worker was running, and nothing else may. */
function noteLoss(state, actor, error) {
  actor.check(error instanceof WorkerCrashedError, `a job failed with ${error?.stack}`);
  actor.check(
    ++state.bystanders <= state.allowance,
    `${state.bystanders} jobs were lost, and ${state.allowance} could be`,
  );
}

/** Runs a generator that calls the host for each value. The loop may be left or aborted. */
async function converse(state, actor) {
  const { random } = actor;
  const tag = `talk ${state.others++}`;
  const [count, text] = [1 + random.below(20), 'x'.repeat(random.oneIn(16) ? 800_000 : 4)];
  const [leavesAt, abortsAt] = [random.below(2 * count), random.below(16 * count)];
  const controller = new AbortController();
  const options = { readAhead: 1 + random.below(8), signal: controller.signal, grace: Infinity };
  let seen = 0;
  try {
    for await (const value of state.pool.iterate('converse', [tag, count, text], options)) {
      actor.check(value === `${tag}/${seen}${text}`, `${tag} gave a wrong value ${seen}`);
      if (seen === abortsAt) controller.abort(ABORTED);
      if (seen++ === leavesAt) return;
    }
    actor.check(seen === count, `${tag} gave ${seen} of ${count} values`);
  } catch (error) {
    if (error !== ABORTED) noteLoss(state, actor, error);
  }
}

/** A group rejects with the first error of its jobs, and only once they have all settled. */
async function group(state, actor) {
  const failsAt = actor.random.below(12);
  const errors = [];
  let open = 0;
  const body = ({ run }) => {
    for (let at = 0; at < 6; at++) {
      const tag = `member ${state.others++}`;
      open++;
      run('member', [tag, at === failsAt], { grace: Infinity })
        .then(
          (answer) => actor.check(answer === tag, `${tag} got the answer for ${answer}`),
          (error) => errors.push(error),
        )
        .finally(() => open--);
    }
  };
  const error = await state.pool.group(body).catch((failure) => failure);
  actor.check(open === 0, 'a job has outlasted its group');
  actor.check(
    error === undefined ? failsAt >= 6 && errors.length === 0 : errors.includes(error),
    `a group gave ${error}`,
  );
  if (error !== undefined && !(error instanceof SyntaxError)) noteLoss(state, actor, error);
}

/** A worker that dies before or during its share fails that share, which costs no other job. */
async function broadcast(state, actor) {
  const accepted = ({ queued, running, completed, failed }) => queued + running + completed + failed;
  const before = accepted(state.pool.stats);
  const broadcasting = state.pool.broadcast('threadId', [], { settle: true });
  const workers = accepted(state.pool.stats) - before;
  state.others += workers;
  const outcomes = await broadcasting;
  const threads = outcomes.filter(({ status }) => status === 'fulfilled').map(({ value }) => value);
  actor.check(outcomes.length <= workers && new Set(threads).size === threads.length, 'a broadcast ran twice');
  for (const { reason } of outcomes)
    actor.check(
      reason === undefined || reason instanceof WorkerCrashedError,
      `a broadcast failed with ${reason?.stack}`,
    );
}

export default {
  create: () => MIXES.map(createPool),

  async drive(states, actor) {
    const state = actor.random.pick(states);
    const jobs = Array.from({ length: BATCH }, () => runJob(state, actor));
    jobs.push(converse(state, actor), group(state, actor));
    if (actor.random.oneIn(4)) jobs.push(broadcast(state, actor));
    if (actor.random.oneIn(8) && state.workers.size > 0) {
      const worker = actor.random.pick([...state.workers]);
      state.workers.delete(worker);
      state.allowance += state.options.jobsPerWorker ?? 1;
      worker.terminate();
    }
    await Promise.all(jobs);
    for (; state.exits > 0; state.exits--) actor.countKill();
  },

  async verify(states, actor) {
    for (const state of states) await verifyPool(state, actor);
  },
};

async function verifyPool({ pool, starts, held, next, others }, actor) {
  const jobs = next + others;
  await pool.close();
  const { completed, failed, queued, running } = pool.stats;
  actor.check(completed + failed === jobs && queued + running === 0, `${completed + failed} of ${jobs} jobs settled`);
  actor.check(
    starts.every((count) => count <= 1),
    'a job started twice',
  );
  actor.check(held.slots.available === PERMITS && !held.mutex.isLocked, 'a dead job still holds something');
}
