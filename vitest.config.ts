import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 and 22 have no `using` of their own.
  oxc: { target: 'es2022' },
  test: {
    include: ['test/**/*.test.{js,ts}'],
    // Most tests wait on threads, so even a small machine has room for two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // The watchdog of every test.
    testTimeout: 30_000,
    // Load the built package as Node does, so that tests and their workers run the same files.
    server: { deps: { external: [/\/dist\//] } },
  },
});
