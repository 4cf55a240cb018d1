// The pool's tests run in three modes. POOL_MODE is unset for workers only, "inline" for no workers, and "mixed" for both.
import { Pool } from 'threadgate';
import { TestRunner } from 'vitest';

const mode = process.env.POOL_MODE;
const FOR_WORKERS = ['resourceLimits', 'execArgv', 'env', 'argv', 'recycle'];
let pools = 0;

/** The tests that cannot hold on the pool's own thread, by parts of their names. */
const NEED_WORKERS = {
  'it ends a worker, or counts workers': [
    'workers start as jobs need them',
    'exits while loading',
    "each worker's start is published",
    'loses its worker',
    'a worker that must be ended',
    'is told which job is to blame',
    'runs so many on each worker',
    'prefers a worker that has no job',
    'ahead of the listener',
    'maxQueue > of',
  ],
  'its job blocks or spins until the test goes on': [
    'a transferred port > keeps',
    'a transferred port > is closed',
    'however full the outbox is',
    'on how full the areas are',
    'no later job of a pool starts',
    'a job selects',
    "show in a job's timeout",
    "each job's end is published",
    'a job that notices by throwIfAborted sees an AbortError',
    'a job that notices by aborted sees an AbortError',
    'an abort that comes before the job looks',
    'without end does not keep a timeout from firing',
  ],
};

const ONLY_IN_MIXED = {
  'it calls runSync': [
    'a subscriber may call',
    "a subscriber runs in no caller's",
    'arrives as one in arguments, results, reports and errors',
    "an emptied result is warned of on the pool's thread",
  ],
};
const ONLY_IN_INLINE = {
  'it expects one thread to run all its jobs, or no worker to exist': [
    'keeps its worker',
    'rejects that job alone',
    'transfer moves buffers both ways',
    'rejects and accepts nothing',
    'the module is missing',
    'one that waits for room reads nothing',
    'is warned of on the pool',
    'with each other and with onRoom',
    'arrives whatever its fields hold, and its worker carries on',
  ],
};

function skipIfListed() {
  const { fullTestName } = TestRunner.getCurrentTest();
  const lists = { ...NEED_WORKERS, ...(mode === 'inline' ? ONLY_IN_MIXED : ONLY_IN_INLINE) };
  for (const [reason, names] of Object.entries(lists))
    if (names.some((name) => fullTestName.includes(name))) needWorkers(reason);
}

/** Skips the running test, unless every job runs on a worker. */
export function needWorkers(reason) {
  if (mode !== undefined) TestRunner.getCurrentTest().context.skip(reason);
}

export function poolInMode(source, options = {}) {
  if (mode === undefined) return new Pool(source, options);
  if (!(source instanceof URL) || FOR_WORKERS.some((name) => name in options)) needWorkers('it is about a worker');
  skipIfListed();
  // This thread gets a module of its own for each pool, as a worker does, and that may need its data as it loads.
  globalThis.inlineWorkerData = options.workerData;
  const { size = 2 } = options;
  const threads = mode === 'inline' ? { size: 0, minSize: 0 } : { size, minSize: size };
  return new Pool(new URL(`?pool=${++pools}`, source), { ...options, ...threads, inline: true });
}
