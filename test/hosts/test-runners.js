import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { binary, fixture, poolRecipe, project, sample, succeed } from './workshop.js';

const SHORT_FILES = 40;
const recipe = (heading, name) => ({ [name]: sample('docs/testing.md', heading, `// ${name}`) });

function jest(...flags) {
  const short = Array.from({ length: SHORT_FILES }, (_, n) => [`short-${n}.test.js`, fixture('jest-short.cjs')]);
  const folder = project({
    ...Object.fromEntries(short),
    ...recipe('Jest', 'pool.test.js'),
    'jobs.js': fixture('jest-jobs.cjs'),
    'first.test.js': fixture('jest-full.cjs'),
    'second.test.js': fixture('jest-full.cjs'),
  });
  const output = succeed(folder, binary('jest'), '--runInBand', ...flags);
  assert.match(output, new RegExp(`Test Suites: ${SHORT_FILES + 3} passed`));
  assert.doesNotMatch(output, /warning|did not exit/i);
}

/** Runs the recipe `name` with coverage. Of the two jobs, it must find the one covered that ran. */
function expectCoverage(name, files, manifest, ...command) {
  const folder = project({ ...recipe("Jobs on the test's own thread", name), ...files }, manifest);
  assert.match(succeed(folder, ...command), /Tests:? +1 passed/);
  const coverage = JSON.parse(readFileSync(join(folder, 'coverage/coverage-final.json'), 'utf8'));
  const { fnMap, f } = Object.values(coverage).find(({ path }) => path.endsWith('prices.js'));
  const calls = Object.entries(fnMap).map(([id, { name }]) => [name, f[id]]);
  assert.deepEqual(Object.fromEntries(calls), { convert: 1, refund: 0 });
}

const PRICES = `function convert(amount, currency) { return amount * rateOf(currency); }
function refund(amount) { return -amount; }`;
const RATES = "throw new Error('the mock was not used');";

export const checks = {
  'vitest-inline'() {
    const files = {
      'prices.js': `import { rateOf } from './rates.js';\n${PRICES}\nexport { convert, refund };`,
      'rates.js': RATES,
    };
    expectCoverage('inline.test.js', files, { type: 'module' }, binary('vitest'), 'run', '--coverage');
  },

  'jest-inline'() {
    const files = {
      'prices.js': `const { rateOf } = require('./rates.js');\n${PRICES}\nmodule.exports = { convert, refund };`,
      'rates.js': RATES,
    };
    expectCoverage('inline-jest.test.js', files, {}, binary('jest'), '--coverage');
  },

  jest: () => jest(),
  'jest-jsdom': () => jest('--env=jsdom'),

  'jest-open-handles'() {
    const bare = ['', '/pool', '/limiter'].map((entry, n) => [
      `bare-${n}.test.js`,
      `require('threadgate${entry}');\ntest('nothing', () => {});`,
    ]);
    const used = ['threadgate', 'threadgate/pool'].map((entry, n) => [
      `used-${n}.test.js`,
      fixture('jest-handles.cjs').replace("= require('threadgate')", `= require('${entry}')`),
    ]);
    const files = { ...Object.fromEntries([...bare, ...used]), 'jobs.js': fixture('jest-jobs.cjs') };
    const output = succeed(project(files), binary('jest'), '--detectOpenHandles');
    assert.match(output, /Test Suites: 5 passed/);
    assert.doesNotMatch(output, /open handle|warning/i);
  },

  'jest-jsdom-modules'() {
    const test = (body) => `import { Pool } from 'threadgate';\ntest('it', async () => { ${body} });`;
    const run = (body, jest) => {
      const files = { 'jobs.js': poolRecipe('esbuild')['jobs.js'], 'pool.test.js': test(body) };
      const folder = project(files, { type: 'module', jest });
      succeed(folder, process.execPath, '--experimental-vm-modules', binary('jest'), '--env=jsdom');
    };
    run(`expect(() => new Pool('jobs.js')).toThrow(/A Pool under jsdom/);`);
    run(`const pool = new Pool('jobs.js'); expect(await pool.run('square', [4])).toBe(16); await pool.close();`, {
      testEnvironmentOptions: { customExportConditions: ['node'] },
    });
  },

  vitest() {
    const files = {
      ...recipe('TypeScript job files', 'typed.test.js'),
      ...recipe('A Pool under jsdom', 'dom.test.js'),
      'jobs.js': poolRecipe('esbuild')['jobs.js'],
      'typed-jobs.ts': 'export const square = (n: number): number => n * n;',
      'full.test.js': fixture('vitest-full.js'),
      'full-dom.test.js': `// @vitest-environment jsdom\n${fixture('vitest-full.js')}`,
    };
    assert.match(succeed(project(files, { type: 'module' }), binary('vitest'), 'run'), /Tests +6 passed/);
  },
};
