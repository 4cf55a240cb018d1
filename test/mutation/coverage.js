// Records which scenarios reach the statement of each mutant, so that no list of them is kept by hand.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { Scheduler } from '../scheduler/engine/scheduler.js';
import { scenarios } from '../scheduler/scenarios/index.js';
import { edited, sourceOf } from './mutants.js';

const CACHE = new URL('../../.mutation-coverage.json', import.meta.url);
const EFFORT = { limit: 20, runs: 40 };

const siteOf = ({ file, site }) => `${file} ${site.start}`;

/** Changes whenever a record could: with the mutants' files, or with a scenario. */
function versionOf(files) {
  const folder = new URL('../scheduler/scenarios/', import.meta.url);
  const texts = [...files.map(sourceOf), ...readdirSync(folder).map((name) => readFileSync(new URL(name, folder)))];
  return texts.reduce((hash, text) => hash.update(text), createHash('sha1')).digest('hex');
}

async function record(mutants, files) {
  const sites = [...new Map(mutants.map((mutant) => [siteOf(mutant), mutant])).values()];
  const counters = sites.flatMap(({ file, site: { start, end, isStatement } }, number) =>
    isStatement
      ? [{ file, edit: [start, start, `host.cover(${number}); `] }]
      : [
          { file, edit: [start, start, `(host.cover(${number}), `] },
          { file, edit: [end, end, ')'] },
        ],
  );
  const editsOf = (file) => counters.flatMap((counter) => (counter.file === file ? [counter.edit] : []));
  const texts = new Map(files.map((file) => [file, edited(sourceOf(file), editsOf(file))]));
  const reaching = Object.fromEntries(sites.map((site) => [siteOf(site), []]));
  const fault = { name: 'coverage', texts };
  const scheduler = new Scheduler();
  try {
    for (const scenario of scenarios) {
      const { violation, covered } = await scheduler.explore(scenario, EFFORT, fault);
      if (violation !== undefined) throw new Error(`${scenario.name} fails without a mutant: ${violation.message}`);
      for (const [number, site] of sites.entries()) if (covered[number]) reaching[siteOf(site)].push(scenario.name);
    }
  } finally {
    await scheduler.close();
  }
  return reaching;
}

/** For each scenario, which share of the statements that it reaches are in `file`. */
function sharesOf(file, reaching) {
  const counts = new Map(scenarios.map(({ name }) => [name, { inFile: 0, all: 0 }]));
  for (const [site, names] of Object.entries(reaching)) {
    for (const count of names.map((name) => counts.get(name))) {
      count.all++;
      if (site.startsWith(`${file} `)) count.inFile++;
    }
  }
  return new Map([...counts].map(([name, { inFile, all }]) => [name, inFile / all]));
}

/**
 * Resolves to a function from one of `mutants` to the names of the scenarios that reach it. Those that are most about its
 * file come first.
 */
export async function coverageOf(mutants) {
  const files = [...new Set(mutants.map(({ file }) => file))];
  const version = versionOf(files);
  let cache = existsSync(CACHE) ? JSON.parse(readFileSync(CACHE, 'utf8')) : undefined;
  if (cache?.version !== version) {
    cache = { version, reaching: await record(mutants, files) };
    writeFileSync(CACHE, JSON.stringify(cache));
  }
  return (mutant) => {
    const shares = sharesOf(mutant.file, cache.reaching);
    return cache.reaching[siteOf(mutant)].toSorted((a, b) => shares.get(b) - shares.get(a));
  };
}
