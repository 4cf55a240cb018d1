// npm run bench:programs [-- --rounds N] [--machine free | one-core | busy] [--runner NAME …] [--write] [name-prefix …]
// Times whole programs, from the start of the process to its exit, on a pool and in a plain loop.
import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { scratchFolder } from '../../test/package/install.js';
import { MACHINES } from '../machines.js';
import { replaceOnPage } from '../page.js';
import { report } from './report.js';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));
const PROGRAMS = { acorn: [3, 300, 2000], terser: [3, 30, 150], brotli: [3, 30, 150], pbkdf2: [2, 3, 6] };
const RUNNERS = ['loop', 'inline', 'workers', 'piscina', 'tinypool'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    machine: { type: 'string', default: 'free' },
    runner: { type: 'string', multiple: true, default: RUNNERS },
    write: { type: 'boolean', default: false },
  },
});
const rounds = Number(values.rounds);
const runners = RUNNERS.filter((name) => name === 'loop' || name === 'inline' || values.runner.includes(name));
const programs = Object.entries(PROGRAMS)
  .flatMap(([job, counts]) => counts.map((count) => ({ job, count, name: `${job}-${count}-` })))
  .filter(({ name }) => positionals.length === 0 || positionals.some((word) => name.startsWith(`${word}-`)));
if (!(rounds >= 1) || programs.length === 0 || !Object.hasOwn(MACHINES, values.machine)) {
  console.error('usage: [--rounds N] [--machine one-core | busy] [--runner NAME …] [--write] [acorn | terser-30 …]');
  process.exit(2);
}

const rules = local('../../node_modules/eslint/lib/');
const files = readdirSync(rules, { recursive: true })
  .filter((name) => name.endsWith('.js'))
  .sort()
  .map((name) => join(rules, name));
const list = join(scratchFolder(), 'inputs.json');
// Reading further certificates would double the time that Node takes to start, for every runner alike.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

function measure(runner, job) {
  return MACHINES[values.machine]((ahead) => {
    const [command, ...args] = [...ahead, process.execPath, local(`runners/${runner}.js`), job, list];
    const from = performance.now();
    const printed = execFileSync(command, args, { env, timeout: 300_000 });
    return { ns: (performance.now() - from) * 1e6, ...JSON.parse(printed) };
  });
}

function runRound({ job, name }, round) {
  // Each round starts with a different runner, so that drift in the machine favours none.
  const order = runners.map((_, at) => runners[(at + round) % runners.length]);
  const results = Object.fromEntries(order.map((runner) => [runner, measure(runner, job)]));
  if (new Set(Object.values(results).map(({ sum }) => sum)).size > 1) throw new Error(`${name} results differ`);
  return results;
}

const measured = programs.map((program) => {
  console.error(`measuring ${program.job} on ${program.count}`);
  // A stride that is prime spreads a few inputs over all the folders, and many inputs repeat the files evenly.
  const inputs = Array.from({ length: program.count }, (_, at) => files[((at + 1) * 37) % files.length]);
  writeFileSync(list, JSON.stringify(inputs));
  return { ...program, rounds: Array.from({ length: rounds }, (_, round) => runRound(program, round)) };
});

const text = report(measured, runners, values.machine);
console.log(text);
if (values.write) replaceOnPage(`programs, ${values.machine}`, () => text);
