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
const withoutProc = fileURLToPath(new URL('./test/support/without-proc.cjs', import.meta.url));

const plain = {
  ...common.test,
  include: ['test/**/*.test.{js,ts}'],
  ...(process.platform !== 'linux' && { testNamePattern: NEEDS_PROOF }),
};

/** The death tests, as on a system that gives no proof of death. Workers inherit the flag. */
const hooks = {
  ...common.test,
  include: ['test/death/*.test.js'],
  env: { ...common.test?.env, NODE_OPTIONS: `--require ${JSON.stringify(withoutProc)}` },
  testNamePattern: NEEDS_PROOF,
};

const all = {
  projects: Object.entries({ plain, hooks }).map(([name, test]) => ({
    ...common,
    mode: name,
    test: { ...test, name },
  })),
};

// `--mode hooks` runs the second set instead of the first, and `--mode all` runs both.
export default defineConfig(({ mode }) => ({
  ...common,
  test: { ...({ hooks, all }[mode] ?? plain), sequence: { sequencer: LongFirst } },
}));
