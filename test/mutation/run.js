// npm run mutate [-- --runs N] [--shard 1/2] [--again] [--list] [--only text] [path …]. See "Mutation" in test/scheduler/README.md.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { harmless } from './harmless.js';
import { mutantsOf } from './mutants.js';
import { targets } from './targets.js';
import { Trial } from './trial.js';

const RESULTS = new URL('../../.mutation.jsonl', import.meta.url);

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '4000' },
    shard: { type: 'string', default: '1/1' },
    only: { type: 'string', default: '' },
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
    `usage: [--runs N] [--shard 1/2] [--again] [--list] [--only text] [path …]\nfiles: ${[...targets.keys()].join(' ')}`,
  );
  process.exit(2);
}

const keyOf = ({ file, name, version }) => `${file} ${name} ${version}`;
const reasonFor = ({ file, name }) =>
  Object.keys(harmless[file] ?? {}).find((why) => harmless[file][why].includes(name));

function readResults() {
  const lines = existsSync(RESULTS) ? readFileSync(RESULTS, 'utf8').split('\n') : [];
  // A run that was stopped may have left half a line.
  return new Map(
    lines
      .filter((line) => line.endsWith('}'))
      .map(JSON.parse)
      .map((result) => [result.key, result]),
  );
}

function isDue(mutant, result) {
  return result === undefined || (values.again && result.caughtBy === undefined && reasonFor(mutant) === undefined);
}

const all = files.flatMap(mutantsOf);
const mutants = all.filter(({ name }) => name.includes(values.only));
const before = readResults();
const due = values.list
  ? []
  : mutants.filter((mutant, at) => at % shards === shard - 1 && isDue(mutant, before.get(keyOf(mutant))));
const trial = new Trial(Number(values.runs));
for (const mutant of due) {
  const outcome = await trial.run(mutant, targets.get(mutant.file));
  appendFileSync(RESULTS, `${JSON.stringify({ key: keyOf(mutant), ...outcome })}\n`);
  console.log(`${mutant.file}:${mutant.line} ${mutant.name}: ${outcome.caughtBy ?? 'survived'}`);
}
await trial.close();

const results = readResults();
const counts = { caught: 0, harmless: 0, unexplained: 0, untried: 0 };
const problems = [];
for (const mutant of mutants) {
  const result = results.get(keyOf(mutant));
  const where = `${mutant.file}:${mutant.line} ${mutant.name}`;
  if (result === undefined) counts.untried++;
  else if (result.caughtBy !== undefined) counts.caught++;
  else counts[reasonFor(mutant) === undefined ? 'unexplained' : 'harmless']++;
  if (result === undefined || (result.caughtBy === undefined) === (reasonFor(mutant) !== undefined)) continue;
  if (result.caughtBy !== undefined) problems.push(`listed as harmless, but caught by ${result.caughtBy}: ${where}`);
  else problems.push(`${result.isReached ? 'survived' : 'never ran'}: ${where}`);
}
for (const file of files) {
  const gone = Object.values(harmless[file] ?? {})
    .flat()
    .filter((name) => !all.some((each) => each.file === file && each.name === name));
  problems.push(...gone.map((name) => `listed as harmless, but there is no such mutant: ${file} ${name}`));
}
console.log(
  [
    ...problems,
    `${mutants.length} mutants: ${Object.entries(counts)
      .map(([what, count]) => `${count} ${what}`)
      .join(', ')}`,
  ].join('\n'),
);
process.exitCode = problems.length === 0 ? 0 : 1;
