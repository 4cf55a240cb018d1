import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { createPool, fixture } from './helpers.js';

const ADD = '(a, b) => a + b';
const TSC = 'Object.defineProperty(exports, "__esModule", { value: true });';

test.for([
  ['named.mjs', `export const add = ${ADD};`],
  ['default.mjs', `export default { add: ${ADD} };`],
  ['promise.mjs', `export default Promise.resolve({ add: ${ADD} });`],
  ['instance.mjs', 'export default new (class { #zero = 0; add(a, b) { return a + b + this.#zero; } })();'],
  ['static.mjs', 'export default class { static add(a, b) { return a + b; } }'],
  ['beside-pending.mjs', `export const add = ${ADD}; export default new Promise(() => {});`],
  ['beside-data.mjs', `export const add = ${ADD}; export default new Float32Array(1e8);`],
  [
    'beside-strict.mjs',
    `export const add = ${ADD}; export default new Proxy({ a: 1 }, { get: () => JSON.parse('{') });`,
  ],
  ['object.cjs', `module.exports = Object.fromEntries([['add', ${ADD}]]);`],
  ['promise.cjs', `module.exports = Promise.resolve({ add: ${ADD} });`],
  ['function.cjs', `module.exports = Object.assign(() => {}, { add: ${ADD} });`],
  ['tsc-default.cjs', `${TSC} exports.default = { add: ${ADD} };`],
  ['tsc-promise.cjs', `${TSC} exports.default = Promise.resolve({ add: ${ADD} });`],
  ['tsc-function.cjs', `${TSC} exports.default = ${ADD};`, 'default'],
])('the jobs of %s are found', async ([file, code, name = 'add']) => {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, file), code);
  expect(await createPool({ size: 1 }, join(folder, file)).run(name, [1, 2])).toBe(3);
});

test.for([
  ['a function', () => new Worker(fixture('listens-first.js'))],
  ['a URL', fixture('listens-first.js')],
])('a worker from %s may listen on parentPort, and await before expose', async ([, source]) => {
  const pool = createPool({ size: 2 }, source);
  const bytes = new Uint8Array(10);
  const jobs = [pool.run('size', [bytes], { transfer: [bytes.buffer] }), pool.run('size', [new Uint8Array(300_000)])];
  expect(await Promise.all([...jobs, pool.run('size', ['abc'])])).toEqual([10, 300_000, 3]);
});

test('workers start under NODE_OPTIONS=--input-type=module', async () => {
  const code = `import { Pool } from 'threadgate'; console.log(await new Pool(new URL('${fixture('jobs.js')}')).run('add', [1, 2]));`;
  const env = { ...process.env, NODE_OPTIONS: '--input-type=module' };
  expect((await promisify(execFile)(process.execPath, ['-e', code], { env, timeout: 25_000 })).stdout).toBe('3\n');
});
