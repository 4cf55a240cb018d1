import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

export const common = defineConfig({
  // Node 20 and 22 have no `using` of their own.
  oxc: { target: 'es2022' },
  test: {
    // Most tests wait on threads or timers, so even a small machine has room for three files at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // The watchdog of every test.
    testTimeout: 30_000,
    // Load the built package as Node does, so that tests and their workers run the same files.
    server: { deps: { external: [/\/dist\//] } },
    // No test uses TLS, and reading extra certificates more than doubles the time that Node takes to start.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
});

/** The folders whose files take longest, the longest last. */
const LONG = ['pool', 'examples', 'chaos', 'scheduler'];
const lengthOf = ({ moduleId }: TestSpecification) => LONG.findIndex((name) => moduleId.includes(`/test/${name}/`));

/** Starts the long files first, so that none is left to run alone at the end. A new checkout has no times to go by. */
class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    return (await super.sort(files)).sort((a, b) => lengthOf(b) - lengthOf(a));
  }
}

/** A worker that runs out of work cannot report that itself, so only Linux knows of it without its parent's help. */
const NEEDS_PROOF = /^(?!.*death by just ending is recovered while the main thread is blocked)/;

/** The environment that loads a file of test/support first. Workers and child processes inherit the flag. */
function preloading(name: string) {
  const path = fileURLToPath(new URL(`./test/support/${name}`, import.meta.url));
  return { ...common.test?.env, NODE_OPTIONS: `--require ${JSON.stringify(path)}` };
}

const plain = {
  ...common.test,
  include: ['test/**/*.test.{js,ts}'],
  ...(process.platform !== 'linux' && { testNamePattern: NEEDS_PROOF }),
};

/** The death tests, as on a system that gives no proof of death. */
const hooks = {
  ...common.test,
  include: ['test/death/*.test.js'],
  env: preloading('without-proc.cjs'),
  testNamePattern: NEEDS_PROOF,
};

/** The tests that depend on a timer's precision, with the 15.6 ms timer of Windows. */
const coarse = {
  ...plain,
  include: [
    'test/sync/{cache,channel-paths,mutex,rate-limit,select,timeouts}.test.js',
    'test/limiter/{rates,run,timer-swap}.test.{js,ts}',
    'test/pool/{lifecycle,run-sync,slow-start,trickle}.test.{js,ts}',
    'test/death/deadlock.test.js',
    'test/environments/coarse-timers.test.js',
  ],
  env: preloading('coarse-timers.cjs'),
};

/** The pool's tests that hold wherever a job runs, with its own thread running all jobs or some. See test/pool/modes.js. */
function inPoolMode(mode: string) {
  const files =
    'any-size,context,diagnostics,ending-streams,generators,groups,host-calls,lifecycle,maps-in-a-server,modules,run,running-jobs,runtime-objects,sharing,stream,values';
  return { ...plain, include: [`test/pool/{${files}}.test.{js,ts}`], env: { ...common.test?.env, POOL_MODE: mode } };
}

const sets = { plain, hooks, coarse, inline: inPoolMode('inline'), mixed: inPoolMode('mixed') };

const all = {
  projects: Object.entries(sets).map(([name, test]) => ({
    ...common,
    mode: name,
    test: { ...test, name },
  })),
};

// `--mode hooks`, for example, runs that set instead of the plain one, and `--mode all` runs them all.
export default defineConfig(({ mode }) => ({
  ...common,
  test: { ...({ ...sets, all }[mode] ?? plain), sequence: { sequencer: LongFirst } },
}));
