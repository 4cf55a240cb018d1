import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { createPool } from './helpers.js';
import { folderWith, nodeIn } from './scratch-programs.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const JOBS = 'data:text/javascript,export default () => 1';

/** What `runSync` throws in a program that has its own copy of the package, with `files` in and beside it. */
async function thrownWith(flags, files, source = JSON.stringify(JOBS)) {
  const main = `const { Worker } = require('node:worker_threads');
    try { new (require('./dist/index.cjs').Pool)(${source}, { size: 1 }).runSync('default'); }
    catch (error) { console.log(error.name, error.cause.code, error.message); }`;
  const folder = folderWith({ 'package.json': '{ "type": "module" }', 'main.cjs': main, ...files });
  cpSync(pathOf('../../dist/index.cjs'), join(folder, 'dist/index.cjs'));
  return (await nodeIn(folder, [...flags, 'main.cjs'])).stdout;
}

describe.each([
  ['without flags', []],
  ['without proof of death', ['--require', pathOf('../support/without-proc.cjs')]],
])('%s, runSync throws for a worker', (_, flags) => {
  test.for([
    ["import './out-of-reach.js';", /^WorkerCrashedError ERR_MODULE_NOT_FOUND .*out-of-reach/],
    ['not a program', /^WorkerCrashedError .*Unexpected/],
    ["throw new Error('\\0'.repeat(9999));", /^WorkerCrashedError/],
    ['process.exit(3);', /^WorkerCrashedError .*exited with code 3/],
    ['', /^WorkerCrashedError .*exited with code 0/],
  ])('whose loader is %j', async ([loader, expected]) => {
    expect(await thrownWith(flags, { 'dist/pool-loader.js': loader })).toMatch(expected);
  });

  test('whose own script fails before it calls expose', async () => {
    const files = { 'worker.cjs': "require('./dist/index.cjs'); throw new Error('too early');" };
    expect(await thrownWith(flags, files, "() => new Worker('./worker.cjs')")).toMatch(
      /^WorkerCrashedError .*too early/,
    );
  });
});

test('the start of a worker leaves it the globals and arguments of one that runs a file', async () => {
  const jobs = 'data:text/javascript,export default () => [typeof require, typeof module, ...process.argv.slice(1)]';
  const seen = await createPool({ argv: ['a'] }, jobs).run('default');
  expect(seen).toEqual(['undefined', 'undefined', expect.stringMatching(/pool-loader\.js$/), 'a']);
});
