// node test/chaos/run.js [--seconds N] [--kills N] [--seed N] [--threads N] [--patience MS] [--load FILE]...
// The seed fixes every random choice, but not the order in which the system runs the threads.
import { randomInt } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { MAX_SEATS } from './board.js';
import { chaos } from './chaos.js';
import { numberOption } from './options.js';

const text = { type: 'string' };
const { values } = parseArgs({
  options: { seconds: text, kills: text, seed: text, threads: text, patience: text, load: { ...text, multiple: true } },
});
const folder = new URL('./loads/', import.meta.url);
const settings = {
  urls: (
    values.load?.map((path) => pathToFileURL(path)) ?? readdirSync(folder).map((file) => new URL(file, folder))
  ).map(String),
  kills: numberOption(values, 'kills', Infinity),
  seconds: numberOption(values, 'seconds', values.kills === undefined ? 10 : Infinity),
  seed: numberOption(values, 'seed', randomInt(2 ** 31)),
  threads: numberOption(values, 'threads', 6, 2, MAX_SEATS - 1),
  patience: numberOption(values, 'patience', 20_000),
};

const list = (counts) =>
  Object.entries(counts)
    .map((entry) => entry.join(' '))
    .join(', ');

function summary({ seconds, operations, kills, timeouts, aborts, violations }) {
  const total = Object.values(operations).reduce((sum, count) => sum + count, 0);
  return `${seconds.toFixed(0)} s: ${list({ operations: total, kills, timeouts, aborts, violations: violations.length })}`;
}

console.log(`seed ${settings.seed}, ${settings.threads} threads, Node ${process.version}`);
let nextLine = 10;
const result = await chaos({
  ...settings,
  onProgress(figures) {
    if (figures.seconds < nextLine) return;
    nextLine += 10;
    console.log(summary(figures));
  },
});
console.log(`operations: ${list(result.operations)}\nkills: ${list(result.deaths)}`);
for (const violation of [...new Set(result.violations)].slice(0, 20)) console.log(`VIOLATION ${violation}`);
// After a hang, waits are still pending that would keep the process alive.
process.stdout.write(`${summary(result)}\n`, () => process.exit(result.violations.length === 0 ? 0 : 1));
