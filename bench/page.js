// Writes results into docs/performance.md, and draws its chart from the table there.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.js';
import { amount, ratioOf } from './report.js';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const HEADING = ['| Work | threadgate | Peers | Ratio (range) | Target |', '|---|---|---|---|---|'];

/** The rows that a user would choose by: a case, one of its figures, and what the page calls that. */
const ROWS = [
  ['mutex', 'ns', 'Lock and unlock, uncontended'],
  ['crowd-capped-100', 'coldNs', '100 threads share 2 permits for 1 ms turns, cold'],
  ['crowd-mutex-64', 'coldCpuNs', 'CPU for a hand-over among 64 threads, cold'],
  ['crowd-semaphore-64', 'coldCpuNs', 'The same for a Semaphore(1)'],
  ['limiter-1000', 'ns', "A limiter's task"],
  ['limiter-import', 'ns', 'Importing threadgate/limiter'],
  ['channel-objects', 'ns', 'A small object through a Channel'],
  ['map-increment', 'ns', 'A locked increment in a SharedMap'],
  ['cache-get', 'ns', 'A short text from a cache of 10,000'],
  ['cache-fill', 'ns', 'The same, filling it on a miss'],
  ['load-hit-sync', 'ns', 'A hit through getOrLoadSync'],
  ['load-hit-sync-ttl', 'ns', 'The same with the option ttl'],
  ['load-hit', 'ns', 'A hit through getOrLoad, over await get'],
  ['load-hit-ttl', 'ns', 'The same with the option ttl, over await get'],
  ['load-miss', 'ns', 'A miss through getOrLoad'],
  ['rate-try', 'ns', 'tryTake from a RateLimit'],
  ['pool-first', 'ns', 'Pool: from importing threadgate/pool to the first result'],
  ['pool-cold', 'ns', 'Pool: one of its first 30,000 tiny jobs'],
  ['pool-steady-2ms', 'cpuNs', 'Pool: CPU for a job every 2 ms'],
  ['pool-steady-2ms', 'medianNs', 'Pool: the median latency of those'],
  ['pool-steady-2ms', 'p99Ns', 'Pool: their 99th percentile'],
  ['pool-burst', 'ns', 'Pool: a tiny job in a warm burst'],
  ['pool-readme', 'ns', "Pool: the README's job, warm"],
  ['pool-records', 'ns', 'Pool: 200 records there and back, warm'],
  ['pool-64kb', 'ns', 'Pool: 64 KB in, copied, warm'],
  ['pool-64kb', 'coldNs', 'Pool: the same in a first batch'],
  ['call-in-turn', 'ns', 'A call to the host, one after another'],
  ['call-in-turn', 'coldNs', 'The same over the first 5,000 calls'],
  ['call-at-once', 'ns', 'A call to the host, 100 at once'],
  ['call-sync', 'ns', 'callSync, warm'],
  ['call-sync', 'coldNs', 'callSync, the first 5,000 calls'],
  ['iterate', 'ns', 'A small record from a generator job'],
  ['iterate', 'coldNs', 'The same over the first 20,000 records'],
  ['group-limiter', 'ns', "A task in a limiter's group"],
  ['group-pool', 'ns', "A tiny job in a pool's group"],
  ['pool-sync', 'ns', 'runSync of a tiny job'],
  ['pool-one-core-sync', 'cpuNs', 'CPU for the same on one core'],
  ['pool-one-core-sync', 'coldCpuNs', 'The same over the first 10,000 calls'],
  ['pool-sync-text-100', 'coldNs', 'runSync of 100 KB of text, the first 2,000 calls'],
];

export const PAGE_CASES = [...new Set(ROWS.map(([id]) => id))];

const cellsOf = (row) => row.slice(2, -2).split(' | ');

function rowOf(label, of, { figures: { threadgate, ...peers }, targets }) {
  const target = targets.find((each) => each.of === of);
  const others = Object.entries(peers).map(([name, figures]) => `${name} ${amount(of, figures[of])}`);
  const verdict = target.atMost && `${Number(target.atMost.toFixed(2))}${target.isMissed ? ', missed' : ''}`;
  return `| ${[label, amount(of, threadgate[of]), others.join('<br>'), ratioOf(target), verdict ?? 'none'].join(' | ')} |`;
}

function barOf(row) {
  const [title, , , ratio, verdict] = cellsOf(row);
  const [value, atMost] = [ratio.replaceAll('*', ''), verdict].map(Number.parseFloat);
  return { title, value, atMost, isMissed: verdict.includes('missed') };
}

/** Replaces what stands between the page's marks for `name` with `change(old)`. */
export function replaceOnPage(name, change) {
  const part = new RegExp(`(?<=<!-- ${name} -->\\n).*(?=\\n<!-- end of ${name} -->)`, 's');
  writeFileSync(PAGE, readFileSync(PAGE, 'utf8').replace(part, change));
}

/** Replaces the rows of the cases that were measured, and keeps the others. */
export function writePage(summaries, method) {
  replaceOnPage('results', (old) => {
    const rows = ROWS.flatMap(([id, of, label]) => {
      const summary = summaries.find((each) => each.id === id);
      return summary ? [rowOf(label, of, summary)] : old.split('\n').filter((row) => cellsOf(row)[0] === label);
    });
    writeFileSync(new URL('performance.svg', PAGE), chart(rows.map(barOf)));
    return [method, '', ...HEADING, ...rows].join('\n');
  });
}
