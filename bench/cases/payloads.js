import { expectEqual } from '../measure.js';
import { burst, eachPool, jobModule, starters, target, WORKERS } from '../pools.js';
import { median } from '../report.js';

/**
 * Seven bursts on a new pool, with no warm-up. The first, from before the pool is made, is the cold figure, and the
 * median of the last five is the warm one. `open(exports)` makes the pool, and returns the function that runs a burst.
 */
async function sevenBursts(library, jobs, open) {
  const exports = await import(library);
  const times = [];
  let batch;
  while (times.length < 7) {
    const [from, cpuBefore] = [performance.now(), process.cpuUsage()];
    batch ??= open(exports);
    await batch();
    const { user, system } = process.cpuUsage(cpuBefore);
    times.push({ wall: ((performance.now() - from) * 1e6) / jobs, cpu: ((user + system) * 1e3) / jobs });
  }
  const warm = (of) => median(times.slice(2).map((time) => time[of]));
  return { ns: warm('wall'), cpuNs: warm('cpu'), coldNs: times[0].wall };
}

function readmeJob(library, jobs = 5000) {
  const text = 'one two three';
  const ours = ({ Mutex, Pool, Semaphore }) => {
    const [slots, totals] = [new Semaphore(3), new Mutex({ words: 0 })];
    const pool = new Pool(jobModule('count'), { size: WORKERS });
    const start = () => pool.run('count', [text, slots, totals], { timeout: 5000 });
    return { start, total: () => totals.withLockSync(({ value }) => value.words) };
  };
  const theirs = (exports) => {
    const [slots, totals] = [3, 0].map((count) => new Int32Array(new SharedArrayBuffer(4)).fill(count));
    const run = starters[library](exports, jobModule('count'));
    return { start: () => run({ text, slots, totals }), total: () => totals[0] };
  };
  return sevenBursts(library, jobs, (exports) => {
    const { start, total } = (library === 'threadgate' ? ours : theirs)(exports);
    return async () => {
      const before = total();
      await burst(jobs, start);
      expectEqual(total() - before, 3 * jobs);
    };
  });
}

const targets = (atMost) => [target('ns', atMost), target('coldNs', 1)];

/**
 * `start(run)` starts one job, and `digest` makes a number of its result, which must be `expected`. The results are
 * kept until the burst is over, as `Promise.all` keeps them.
 */
function payloadCase(id, title, atMost, { module, jobs, start, digest = (result) => result, expected }) {
  const candidate = (library) =>
    sevenBursts(library, jobs, (exports) => {
      const run = starters[library](exports, jobModule(module));
      return async () => {
        for (const result of await burst(jobs, () => start(run))) expectEqual(digest(result), expected);
      };
    });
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
  payloadCase('64kb-moved', 'a 64 KB Uint8Array in, transferred', 1, moved(2000, 0x1_0000)),
  payloadCase('4mb', 'a 4 MB Uint8Array in, copied', 1, copied(50, 0x40_0000)),
  payloadCase('4mb-moved', 'a 4 MB Uint8Array in, transferred', 1, moved(50, 0x40_0000)),
];
