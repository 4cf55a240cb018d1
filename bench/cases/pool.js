import { Pool } from 'threadgate';
import { expectEqual, measure } from '../measure.js';
import { eachPool, jobModule, startPool, WORKERS } from '../pools.js';

export const work = jobModule('work');

const sum = (numbers) => numbers.reduce((a, b) => a + b);
const atOnce = async (run, jobs) => sum(await Promise.all(jobs.map((ms) => run(ms))));
async function oneByOne(run, jobs) {
  let done = 0;
  for (const ms of jobs) done += await run(ms);
  return done;
}

function poolCase(id, title, atMost, submit, jobs) {
  const candidate = async (name) => {
    const run = await startPool(name, 'work');
    // Starts every worker, and gets the pool's own code compiled, which jobs of 1 ms would take seconds to do.
    await atOnce(run, new Array(WORKERS * 4).fill(10));
    for (let round = 0; round < 50; round++) await atOnce(run, new Array(200).fill(0.06));
    const { ns } = await measure(jobs.length, async () => expectEqual(await submit(run, jobs), jobs.length));
    const idealNs = (sum(jobs) * 1e6) / WORKERS / jobs.length;
    return idealNs > 0 ? { ns, timesIdeal: ns / idealNs } : { ns };
  };
  return {
    id: `pool-${id}`,
    title: `Pool, ${title}`,
    candidates: eachPool(candidate),
    targets: [{ against: ['piscina', 'tinypool', 'poolifier'], atMost }],
  };
}

async function streamGrowth(items = 1_000_000) {
  function* zeros() {
    for (let n = 0; n < items; n++) yield 0;
  }
  const used = [];
  let count = 0;
  const from = performance.now();
  for await (const one of new Pool(work, { size: WORKERS }).stream('default', zeros())) {
    count += one;
    if (count % (items / 10) !== 0) continue;
    gc();
    used.push(process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
  }
  expectEqual(count, items);
  return { ns: ((performance.now() - from) * 1e6) / items, growthKB: (used.at(-1) - used[0]) / 1000 };
}

const skewed = Array.from({ length: 400 }, (_, n) => (n % 40 === 0 ? 20 : 0.1));

export const cases = [
  poolCase('burst', 'a burst of 10,000 tiny jobs', 1 / 4, atOnce, new Array(10_000).fill(0)),
  poolCase('round-trip', 'one job at a time', 1, oneByOne, new Array(1000).fill(0)),
  poolCase('1ms', 'jobs of 1 ms', 1, atOnce, new Array(200).fill(1)),
  poolCase('skewed', 'jobs of 0.1 ms, every 40th of 20 ms', 1, atOnce, skewed),
  {
    id: 'pool-stream',
    title: 'Pool, 1,000,000 items through stream',
    candidates: { threadgate: streamGrowth },
    targets: [{ of: 'growthKB', atMost: 500 }],
  },
];
