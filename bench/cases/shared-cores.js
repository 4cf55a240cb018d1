// Tiny jobs one after another when no core is free, so that a thread which spins keeps the other from running.
import { expectEqual, measureOnce } from '../measure.js';
import { eachCaller, eachPool, startPool, syncCallers, target } from '../pools.js';

const CALLS = 10_000;

/** The first calls are the cold figure. As many again warm the code up, and three times as many are the warm one. */
async function coldAndWarmCpu(batch) {
  await batch(1);
  const cold = await measureOnce(CALLS, () => batch(CALLS));
  await batch(CALLS);
  return { ...(await measureOnce(3 * CALLS, () => batch(3 * CALLS))), coldCpuNs: cold.cpuNs };
}

async function blocking(library) {
  const call = await syncCallers[library]();
  return coldAndWarmCpu((calls) => {
    for (let n = 0; n < calls; n++) expectEqual(call(n), n);
  });
}

async function awaiting(library) {
  const run = await startPool(library, 'echo');
  return coldAndWarmCpu(async (calls) => {
    for (let n = 0; n < calls; n++) expectEqual(await run(n), n);
  });
}

const against = ['synckit'];

export const cases = [
  ['one-core', 'on one core'],
  ['busy', 'beside a busy process on each core'],
].flatMap(([machine, where]) => [
  {
    id: `pool-${machine}-sync`,
    title: `runSync of a tiny job, call after call, ${where}`,
    machine,
    candidates: eachCaller(blocking),
    targets: [{ of: 'cpuNs', against, atMost: 1.2 }, { of: 'coldCpuNs', against }, { against }],
  },
  {
    id: `pool-${machine}-await`,
    title: `Pool, one tiny job at a time, ${where}`,
    machine,
    candidates: eachPool(awaiting),
    targets: [target('cpuNs', 1.2), target('coldCpuNs'), target('ns')],
  },
]);
