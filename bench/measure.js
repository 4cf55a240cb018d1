import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Bench } from 'tinybench';

/** Repeats `batch`, which does `operations` things, and returns the median time for one of them. */
export async function measure(operations, batch, { time = 400, iterations = 5, warmupIterations = 3 } = {}) {
  const bench = new Bench({ time, iterations, warmupTime: time / 2, warmupIterations, throws: true });
  bench.add('batch', batch, { async: true });
  const [task] = await bench.run();
  return { ns: (task.result.latency.p50 * 1e6) / operations };
}

/** Runs `batch` once, and returns the time and the process's CPU time for one of its `operations`. */
export async function measureOnce(operations, batch) {
  const [from, cpuBefore] = [performance.now(), process.cpuUsage()];
  await batch();
  const ns = ((performance.now() - from) * 1e6) / operations;
  const { user, system } = process.cpuUsage(cpuBefore);
  return { ns, cpuNs: ((user + system) * 1e3) / operations };
}

/** Its figures are those of the first batch and of the warm ones. */
export async function coldAndWarm(operations, batch) {
  const start = performance.now();
  await batch();
  const coldNs = ((performance.now() - start) * 1e6) / operations;
  return { ...(await measure(operations, batch)), coldNs };
}

/** The targets for `coldAndWarm`: the warm figure has a limit, and the cold one is only compared. */
export const against = (name, atMost) => [
  { against: [name], atMost },
  { of: 'coldNs', against: [name] },
];

/**
 * Starts a Worker for each `[name, data, transfer]`. The export `name` of `module` gets `data` and returns that
 * thread's part of a batch. Returns the function that runs a batch on all of them at once and gives their results.
 */
export async function onThreads(module, parts) {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  // So that the largest crowds fit in a few GB.
  const resourceLimits = parts.length > 256 ? { maxOldGenerationSizeMb: 16, maxYoungGenerationSizeMb: 1 } : undefined;
  const workers = parts.map(([name, data, transferList]) => {
    const workerData = { module, name, data, gate, threads: parts.length };
    return new Worker(new URL('./thread.js', import.meta.url), { workerData, transferList, resourceLimits });
  });
  const replies = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  await replies();
  return (argument) => {
    for (const worker of workers) worker.postMessage(argument);
    return replies();
  };
}

export function expectEqual(actual, expected) {
  if (actual !== expected) throw new Error(`the candidate computed ${actual} instead of ${expected}`);
}
