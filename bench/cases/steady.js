// A server's load: small jobs that come one at a time, with gaps between them.
import { setTimeout } from 'node:timers/promises';
import { expectEqual } from '../measure.js';
import { burst, eachPool, startPool, target, WORKERS } from '../pools.js';

const never = new Int32Array(new SharedArrayBuffer(4));

/** No timer is shorter than 1 ms, so for such a gap the thread sleeps without its event loop. */
const pause = (ms) => (ms < 1 ? Atomics.wait(never, 0, 0, ms) : setTimeout(ms));

/** The workers have started, but no code is warm. `gapAfter(n)` is the pause between one result and the next call. */
async function steadyLoad(library, jobs, gapAfter) {
  const run = await startPool(library, 'work');
  await burst(WORKERS, () => run(50));
  await setTimeout(200);
  const latencies = new Float64Array(jobs);
  const cpuBefore = process.cpuUsage();
  for (let n = 0; n < jobs; n++) {
    const from = performance.now();
    expectEqual(await run(0), 1);
    latencies[n] = (performance.now() - from) * 1e6;
    await pause(gapAfter(n));
  }
  const { user, system } = process.cpuUsage(cpuBefore);
  latencies.sort();
  const [medianNs, p99Ns] = [0.5, 0.99].map((share) => latencies[Math.floor(share * jobs)]);
  return { cpuNs: ((user + system) * 1e3) / jobs, medianNs, p99Ns };
}

/** As between requests that come independently of each other, 2 ms apart on average. The same in every run. */
function randomGaps(seed = 1) {
  return () => {
    seed = (seed * 48_271) % 0x7fff_ffff;
    return -2 * Math.log(seed / 0x7fff_ffff);
  };
}

function steadyCase(id, title, jobs, gaps) {
  return {
    id: `pool-steady-${id}`,
    title: `Pool, one small job ${title}`,
    candidates: eachPool((library) => steadyLoad(library, jobs, gaps())),
    targets: [target('cpuNs', 1), target('medianNs', 0.8), target('p99Ns', 1.25)],
  };
}

export const cases = [
  steadyCase('2ms', 'every 2 ms', 1500, () => () => 2),
  steadyCase('short', 'every 0.2 ms', 1500, () => () => 0.2),
  steadyCase('20ms', 'every 20 ms', 300, () => () => 20),
  steadyCase('random', 'at random times, 2 ms apart on average', 1500, randomGaps),
];
