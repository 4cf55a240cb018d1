// Longer exploration than the tests do. See test/scheduler/README.md.
import { parseArgs } from 'node:util';
import { catchFaults } from './catch-faults.js';
import { Scheduler } from './engine/scheduler.js';
import { faults } from './faults.js';
import { describeViolation } from './report.js';
import { scenarios } from './scenarios/index.js';

const DEFAULTS = { bound: Infinity, limit: 400, runs: 150, seed: 1 };
const DEEP = { limit: 13_000, runs: 1500 };

function parseEffort(values) {
  const effort = { ...DEFAULTS, ...(values.deep && DEEP), replay: values.replay };
  for (const name of Object.keys(DEFAULTS)) {
    if (values[name] === undefined) continue;
    if (!/^\d+$/.test(values[name])) throw new Error(`--${name} must be a whole number, got "${values[name]}"`);
    effort[name] = Number(values[name]);
  }
  return effort;
}

function parseCommand() {
  const names = ['scenario', 'fault', 'replay', 'shard', ...Object.keys(DEFAULTS)];
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string' }]));
  const { values } = parseArgs({ options: { ...options, deep: { type: 'boolean' } } });
  const wanted = values.scenario ?? '';
  const exact = scenarios.filter(({ name }) => name === wanted);
  const named = exact.length > 0 ? exact : scenarios.filter(({ name }) => name.startsWith(wanted));
  if (named.length === 0) throw new Error(`no scenario's name starts with "${wanted}"`);
  const [shard, shards] = (values.shard ?? '1/1').split('/').map(Number);
  if (!(shard >= 1 && shard <= shards)) throw new Error(`--shard must be such as 1/2, got "${values.shard}"`);
  const chosen = named.filter((_, at) => at % shards === shard - 1);
  if (values.replay !== undefined && chosen.length > 1) throw new Error('--replay needs the full name in --scenario');
  const fault = faults.find(({ name }) => name === values.fault);
  if (values.fault !== undefined && fault === undefined) throw new Error(`there is no fault "${values.fault}"`);
  const isWhole = values.scenario === undefined && values.shard === undefined && fault === undefined;
  return { chosen, fault, isWhole, effort: parseEffort(values) };
}

function printRow(name, ...columns) {
  console.log(name.padEnd(44) + columns.map((column) => String(column).padStart(10)).join(''));
}

async function explore(scheduler, { chosen, fault, effort }) {
  const totals = { searched: 0, random: 0, violations: 0 };
  printRow('scenario', 'bound', 'searched', 'random', 'seconds');
  for (const scenario of chosen) {
    const start = performance.now();
    const { bound, searched, random, violation } = await scheduler.explore(scenario, effort, fault);
    printRow(scenario.name, bound < 0 ? '-' : bound, searched, random, ((performance.now() - start) / 1000).toFixed(1));
    totals.searched += searched;
    totals.random += random;
    if (violation === undefined) continue;
    totals.violations++;
    console.log(describeViolation(scenario, violation, fault));
  }
  printRow(`${chosen.length} scenarios, ${totals.violations} violations`, '', totals.searched, totals.random);
  return totals.violations === 0;
}

async function replay(scheduler, { chosen, fault, effort }) {
  const { trace, violation } = await scheduler.explore(chosen[0], effort, fault);
  console.log(`${trace}\n${violation?.message ?? 'no violation'}`);
  return violation === undefined;
}

const scheduler = new Scheduler();
try {
  const command = parseCommand();
  const isSound = await (command.effort.replay === undefined ? explore : replay)(scheduler, command);
  const isAlert = !command.isWhole || (await catchFaults(scheduler));
  process.exitCode = isSound && isAlert ? 0 : 1;
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
} finally {
  await scheduler.close();
}
