import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export const common = defineConfig({
  // Node 20 and 22 have no `using` of their own.
  oxc: { target: 'es2022' },
  test: {
    // Most tests wait on threads, so even a small machine has room for two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // The watchdog of every test.
    testTimeout: 30_000,
    // Load the built package as Node does, so that tests and their workers run the same files.
    server: { deps: { external: [/\/dist\//] } },
  },
});

/** A worker that runs out of work cannot report that itself, so only Linux knows of it without its parent's help. */
const NEEDS_PROOF = /^(?!.*death by just ending is recovered while the main thread is blocked)/;
const withoutProc = fileURLToPath(new URL('./test/support/without-proc.cjs', import.meta.url));

// `--mode hooks` runs the death tests as on a system that gives no proof of death. Workers inherit the flag.
export default defineConfig(({ mode }) => ({
  ...common,
  test: {
    ...common.test,
    ...(mode === 'hooks'
      ? { include: ['test/death/*.test.js'], env: { NODE_OPTIONS: `--require ${JSON.stringify(withoutProc)}` } }
      : { include: ['test/**/*.test.{js,ts}'] }),
    ...((mode === 'hooks' || process.platform !== 'linux') && { testNamePattern: NEEDS_PROOF }),
  },
}));
