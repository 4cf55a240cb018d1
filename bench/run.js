// npm run bench [-- --rounds N] [--machine one-core | busy] [--write | --against FOLDER] [id-prefix …]
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { binaryOf } from '../test/runtimes/install.js';
import { compare } from './against.js';
import { cases } from './cases/index.js';
import { MACHINES } from './machines.js';
import { PAGE_CASES, writePage } from './page.js';
import { summarize, table } from './report.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    write: { type: 'boolean', default: false },
    against: { type: 'string' },
    machine: { type: 'string', default: 'free' },
  },
});
const rounds = Number(values.rounds);
// A whole id stands for that case alone.
const matches = (id, word) => (cases.some((each) => each.id === word) ? id === word : id.startsWith(word));
const words = positionals.length === 0 && values.write ? PAGE_CASES : positionals;
const chosen = cases.filter(({ id }) => words.length === 0 || words.some((word) => matches(id, word)));
const isOtherwise = values.against !== undefined || values.machine !== 'free';
if (
  !(rounds >= 1) ||
  chosen.length === 0 ||
  !Object.hasOwn(MACHINES, values.machine) ||
  (values.write && isOtherwise)
) {
  console.error('usage: [--rounds N] [--machine one-core | busy] [--write | --against FOLDER] [id-prefix …]');
  console.error(`cases: ${cases.map(({ id }) => id).join(' ')}`);
  process.exit(2);
}

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

const roundsOf = ({ roundsFactor = 1 }) => Math.ceil(rounds * roundsFactor);

function run(child, { id, runtime, flags, machine = values.machine }, candidate) {
  const binary = runtime === undefined ? process.execPath : binaryOf(runtime);
  return MACHINES[machine]((ahead) => {
    const [command, ...args] = [...ahead, binary, '--expose-gc', ...(flags?.[candidate] ?? []), child, id, candidate];
    return JSON.parse(execFileSync(command, args, { timeout: 300_000 }));
  });
}

if (values.against !== undefined) {
  compare(chosen, values.against, roundsOf, run);
  process.exit();
}

function runRound(each, round) {
  const names = Object.keys(each.candidates);
  // Each round starts with a different candidate, so that drift in the machine favours none.
  const order = names.map((_, at) => names[(at + round) % names.length]);
  return Object.fromEntries(order.map((name) => [name, run(local('child.js'), each, name)]));
}

const summaries = chosen.map((each) => {
  console.error(`measuring ${each.id}`);
  return summarize(
    each,
    Array.from({ length: roundsOf(each) }, (_, round) => runRound(each, round)),
  );
});

const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${process.platform} ${process.arch}`;
const method = `Node ${process.versions.node} on ${machine}; medians of at least ${rounds} rounds.`;
console.log(`${method}\n\n${table(summaries)}`);

if (values.write) writePage(summaries, method);
