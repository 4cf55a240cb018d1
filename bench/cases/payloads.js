import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Mutex, Pool, Semaphore } from 'threadgate';
import { expectEqual, measure } from '../measure.js';
import { eachPool, jobModule, PEERS, pools, WORKERS } from '../pools.js';

const burst = (jobs, start) => Promise.all(Array.from({ length: jobs }, start));

/** The first burst of a pool whose workers have started is the cold figure. */
async function coldAndWarm(jobs, batch, startWorkers) {
  await startWorkers();
  const from = performance.now();
  await batch();
  const coldNs = ((performance.now() - from) * 1e6) / jobs;
  return { ...(await measure(jobs, batch, { time: 800 })), coldNs };
}

const targets = (atMost) => [
  { against: PEERS, atMost },
  { of: 'coldNs', against: PEERS },
];

async function readmeJob(library, jobs = 5000) {
  const text = 'one two three';
  let start;
  let total;
  if (library === 'threadgate') {
    const [slots, totals] = [new Semaphore(3), new Mutex({ words: 0 })];
    const pool = new Pool(jobModule('count'), { size: WORKERS });
    start = () => pool.run('count', [text, slots, totals], { timeout: 5000 });
    total = () => totals.withLockSync(({ value }) => value.words);
  } else {
    const [slots, totals] = [3, 0].map((count) => new Int32Array(new SharedArrayBuffer(4)).fill(count));
    const run = await pools[library]('count');
    start = () => run({ text, slots, totals });
    total = () => totals[0];
  }
  const batch = async () => {
    const before = total();
    await burst(jobs, start);
    expectEqual(total() - before, 3 * jobs);
  };
  return coldAndWarm(jobs, batch, () => burst(4 * WORKERS, start));
}

/**
 * `start(run)` starts one job, and `digest` makes a number of its result, which must be `expected`. The results are
 * kept until the burst is over, as `Promise.all` keeps them.
 */
function payloadCase(id, title, atMost, { module, jobs, start, digest = (result) => result, expected }) {
  const candidate = async (library) => {
    const run = await pools[library](module);
    const batch = async (count = jobs) => {
      for (const result of await burst(count, () => start(run))) expectEqual(digest(result), expected);
    };
    return coldAndWarm(jobs, batch, () => batch(4 * WORKERS));
  };
  return { id: `pool-${id}`, title: `Pool, ${title}`, candidates: eachPool(candidate), targets: targets(atMost) };
}

function echo(jobs, value) {
  return { module: 'echo', jobs, start: (run) => run(value), digest: ({ length }) => length, expected: value.length };
}

/** The same, with each result dropped as it comes. */
function dropping({ start, digest, ...rest }) {
  return { ...rest, start: (run) => start(run).then(digest) };
}

function copied(jobs, size) {
  let bytes;
  const start = (run) => {
    bytes ??= new Uint8Array(size).fill(1);
    return run(bytes);
  };
  return { module: 'ends', jobs, start, expected: 2 };
}

function moved(jobs, size) {
  const start = (run) => {
    const bytes = new Uint8Array(size);
    bytes[0] = bytes[size - 1] = 1;
    return run(bytes, [bytes.buffer]);
  };
  return { module: 'ends', jobs, start, expected: 2 };
}

const text8k = 'abcdefgh'.repeat(1024);
const records = Array.from({ length: 200 }, (_, id) => ({
  id,
  score: id * 1.5,
  name: `record ${id}`,
  tags: [id, id + 1, id + 2],
  isActive: id % 2 === 0,
}));

async function firstJobs(library, jobs = 30_000) {
  const run = await pools[library]('work');
  const from = performance.now();
  expectEqual((await burst(jobs, () => run(0))).length, jobs);
  return { ns: ((performance.now() - from) * 1e6) / jobs };
}

function firstResult(library) {
  const time = () => Number(execFileSync(process.execPath, [fileURLToPath(jobModule('time-first-result')), library]));
  return { ns: Array.from({ length: 5 }, time).sort((a, b) => a - b)[2] };
}

export const cases = [
  {
    id: 'pool-readme',
    title: "Pool, the README's job, with a Semaphore and a Mutex",
    candidates: eachPool(readmeJob),
    targets: targets(0.25),
  },
  payloadCase('string', 'echo an 8 KB string, keeping the results', 0.5, echo(2000, text8k)),
  payloadCase('dropped', 'echo an 8 KB string, dropping each result', 0.5, dropping(echo(2000, text8k))),
  payloadCase('records', 'echo 200 records of five fields', 0.5, echo(500, records)),
  payloadCase('64kb', 'a 64 KB Uint8Array in, copied', 0.7, copied(2000, 0x1_0000)),
  payloadCase('4mb', 'a 4 MB Uint8Array in, copied', 1, copied(50, 0x40_0000)),
  payloadCase('moved', 'a 4 MB Uint8Array in, transferred', 1, moved(50, 0x40_0000)),
  {
    id: 'pool-cold',
    title: 'Pool, its first 30,000 tiny jobs, starting the workers included',
    candidates: eachPool(firstJobs),
    targets: [{ against: ['piscina', 'tinypool'], atMost: 0.2 }, { against: ['poolifier'] }],
  },
  {
    id: 'pool-first',
    title: 'Pool, from before the import to the first result',
    candidates: eachPool(firstResult),
    targets: [{ against: PEERS, atMost: 1.1 }],
  },
];
