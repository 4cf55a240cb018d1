// A program that starts, runs one batch and exits.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expectEqual } from '../measure.js';
import { burst, eachPool, entryOf, jobModule, starters, target } from '../pools.js';
import { median } from '../report.js';

const runProgram = (name, ...args) =>
  execFileSync(process.execPath, [fileURLToPath(jobModule(name)), ...args], { encoding: 'utf8' });

function firstResult(library, entry) {
  return { ns: median(Array.from({ length: 7 }, () => Number(runProgram('time-first-result', library, entry)))) };
}

async function firstJobs(library, jobs = 30_000) {
  const exports = await import(library);
  const from = performance.now();
  const run = starters[library](exports, jobModule('work'));
  expectEqual((await burst(jobs, () => run(0))).length, jobs);
  return { ns: ((performance.now() - from) * 1e6) / jobs };
}

export const cases = [
  {
    id: 'pool-first',
    title: 'Pool, from before the import of threadgate/pool to the first result',
    candidates: eachPool((library) => firstResult(library, entryOf(library))),
    targets: [target('ns', 1.1)],
  },
  {
    id: 'pool-first-whole',
    title: 'Pool, from before the import of threadgate to the first result',
    candidates: eachPool((library) => firstResult(library, library)),
    targets: [target('ns', 1.1)],
  },
  {
    id: 'pool-cold',
    title: 'Pool, its first 30,000 tiny jobs, starting the workers included',
    candidates: eachPool(firstJobs),
    targets: [target('ns', 0.2)],
  },
];
