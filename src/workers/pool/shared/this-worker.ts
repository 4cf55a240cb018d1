import { perThread } from '../../../sync/support/node/per-thread.js';
import { LAYOUT } from '../../../sync/threads/this-thread.js';
import { otherVersion } from '../../runtime/versions.js';

export interface InlineLoad {
  /** Unknown if a function of the user's imports the module. */
  url: string | undefined;
  /** What the module has given to `expose`. */
  jobs: object | undefined;
}

/** What a pool's worker has once, although its job module may load another copy of the library than its loader did. */
interface ThisWorker {
  /** What `expose` was given. */
  jobs: object | undefined;
  /** The loader is importing the job module, and will start the runner itself. */
  isLoading: boolean;
  /** The job modules that pools are loading on this thread, to run their jobs inline. */
  inlineLoads: Set<InlineLoad>;
  /** Set while a job's function is being called. */
  currentJob: { context(attach: (received: unknown) => unknown): object } | undefined;
}

/** The first version keeps its own on the global object, along with what its `transfer` has noted. */
const FIRST_KEY: unique symbol = /* @__PURE__ */ Symbol.for('threadgate.worker.v1');
const globals = globalThis as { [FIRST_KEY]?: object };

function ofLayout(layout: number): ThisWorker {
  return perThread<ThisWorker>(`threadgate.worker.v${layout}`, () => ({
    jobs: undefined,
    isLoading: false,
    inlineLoads: new Set(),
    currentJob: undefined,
  }));
}

export const thisWorker: ThisWorker = /* @__PURE__ */ ofLayout(LAYOUT);

// Of two versions on one worker, only the newer knows of the other. So it sees to the error, whichever runs the jobs.

function older(): object[] {
  return Array.from({ length: LAYOUT - 2 }, (_, at) => ofLayout(2 + at));
}

function runsJobs(worker: object | undefined): boolean {
  if (worker === undefined) return false;
  return (worker as ThisWorker).isLoading || Object.getOwnPropertyDescriptor(worker, 'jobs')?.value !== undefined;
}

/** Throws if the first version runs this worker's jobs. */
export function checkNotFirstVersion(call: string): void {
  if (runsJobs(globals[FIRST_KEY])) throw otherVersion(call);
}

/** Throws if any older version does. */
export function checkNotOlderVersion(call: string): void {
  checkNotFirstVersion(call);
  if (older().some(runsJobs)) throw otherVersion(call);
}

/** Makes the functions that older versions have for a pool's worker throw. Their own pools still work. */
export function refuseOlderVersions(): void {
  const refuse = (call: string): PropertyDescriptor => ({
    configurable: true,
    get() {
      throw otherVersion(call);
    },
  });
  globals[FIRST_KEY] ??= {};
  for (const worker of [globals[FIRST_KEY], ...older()]) {
    Object.defineProperties(worker, {
      jobs: refuse('expose'),
      currentJob: refuse('currentJob'),
      transfers: refuse('transfer'),
    });
  }
}
