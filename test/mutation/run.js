// npm run mutate [-- --runs N] [--shard 1/2] [--again] [--stage NAME] [--list] [--only text] [path …].
// See "Mutation" in test/scheduler/README.md.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { coverageOf } from './coverage.js';
import { equivalent } from './equivalent.js';
import { mutantsOf } from './mutants.js';
import { onRealThreads } from './real-threads.js';
import { targets } from './targets.js';
import { Trial } from './trial.js';
import { untested } from './untested.js';

const RESULTS = new URL('../../.mutation.jsonl', import.meta.url);

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '2000' },
    shard: { type: 'string', default: '1/1' },
    only: { type: 'string', default: '' },
    stage: { type: 'string' },
    again: { type: 'boolean', default: false },
    list: { type: 'boolean', default: false },
  },
});
const [shard, shards] = values.shard.split('/').map(Number);
const files = [...targets.keys()].filter(
  (file) => positionals.length === 0 || positionals.some((part) => file.includes(part)),
);
if (!(values.runs > 0 && shard >= 1 && shard <= shards) || files.length === 0) {
  console.error(
    `usage: [--runs N] [--shard 1/2] [--again] [--stage scenarios | tests] [--list] [--only text] [path …]\nfiles: ${[...targets.keys()].join(' ')}`,
  );
  process.exit(2);
}

const keyOf = ({ file, name, version }) => `${file} ${name} ${version}`;
const isIn = (list, { file, name }) => Object.values(list[file] ?? {}).some((names) => names.includes(name));
const kindOf = (mutant) => (isIn(equivalent, mutant) ? 'equivalent' : isIn(untested, mutant) ? 'untested' : undefined);

function readResults() {
  const lines = existsSync(RESULTS) ? readFileSync(RESULTS, 'utf8').split('\n') : [];
  const results = new Map();
  // A run that was stopped may have left half a line.
  for (const result of lines.filter((line) => line.endsWith('}')).map(JSON.parse)) {
    results.set(result.key, { ...results.get(result.key), ...result });
  }
  return results;
}

/** Adds `outcome` to what is known of `mutant`. */
function note(mutant, outcome) {
  appendFileSync(RESULTS, `${JSON.stringify({ key: keyOf(mutant), ...outcome })}\n`);
  console.log(`${mutant.file}:${mutant.line} ${mutant.name}: ${outcome.caughtBy ?? 'survived'}`);
}

const everyMutant = [...targets.keys()].flatMap(mutantsOf);
const mutants = everyMutant.filter(({ file, name }) => files.includes(file) && name.includes(values.only));

/** Those of this shard for which `isDue(result, mutant)` holds, if `stage` is to be run. */
function dueIn(stage, isDue) {
  const results = readResults();
  if (values.list || (values.stage ?? stage) !== stage) return [];
  return mutants.filter((mutant, at) => at % shards === shard - 1 && isDue(results.get(keyOf(mutant)), mutant));
}

const untried = dueIn(
  'scenarios',
  (result, mutant) => result === undefined || (values.again && !result.caughtBy && kindOf(mutant) !== 'equivalent'),
);
if (untried.length > 0) {
  const reaching = await coverageOf(everyMutant);
  const trial = new Trial(Number(values.runs));
  for (const mutant of untried) note(mutant, await trial.run(mutant, reaching(mutant)));
  await trial.close();
}

const survivors = dueIn('tests', (result) => result !== undefined && !result.caughtBy && !result.hasMetTests);
for (const tests of new Set(targets.values())) {
  const inArea = survivors.filter(({ file }) => targets.get(file) === tests);
  for (const [mutant, caughtBy] of onRealThreads(inArea, tests)) note(mutant, { caughtBy, hasMetTests: true });
}

const results = readResults();
const counts = { caught: 0, equivalent: 0, untested: 0, unexplained: 0, untried: 0 };
const problems = [];
for (const mutant of mutants) {
  const result = results.get(keyOf(mutant));
  const kind = kindOf(mutant);
  const where = `${mutant.file}:${mutant.line} ${mutant.name}`;
  if (result?.caughtBy !== undefined) {
    counts.caught++;
    if (kind === 'equivalent') problems.push(`listed as equivalent, but caught by ${result.caughtBy}: ${where}`);
  } else if (result !== undefined) {
    counts[result.hasMetTests ? (kind ?? 'unexplained') : 'untried']++;
    if (kind === undefined) problems.push(`survived: ${where}`);
  } else counts.untried++;
}
for (const file of files) {
  const listed = [equivalent, untested].flatMap((list) => Object.values(list[file] ?? {}).flat());
  const gone = listed.filter((name) => !everyMutant.some((each) => each.file === file && each.name === name));
  problems.push(...gone.map((name) => `listed, but there is no such mutant: ${file} ${name}`));
}
const summary = Object.entries(counts).map(([what, count]) => `${count} ${what}`);
console.log([...problems, `${mutants.length} mutants: ${summary.join(', ')}`].join('\n'));
process.exitCode = problems.length === 0 ? 0 : 1;
