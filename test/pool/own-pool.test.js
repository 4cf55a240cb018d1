// Programs in which a worker runs the code that made its pool.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, nodeIn } from './scratch-programs.js';

const library = JSON.stringify(createRequire(import.meta.url).resolve('threadgate'));
/** The worker with the id `last` leaves a mark and ends the process, since nothing else might. */
const common = (last) => `const { Pool, expose, spawn } = require(${library});
  const { Worker, isMainThread, threadId, workerData } = require('node:worker_threads');
  if (threadId >= ${last}) { require('node:fs').writeFileSync('chain', ''); process.kill(process.pid, 'SIGKILL'); }
  const show = (value) => isMainThread && console.log(String(value));`;
const MODULE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);
  const self = new URL(import.meta.url); export const job = () => 7;`;
const CAUSE = /each worker would start another without end.*isMainThread/;

async function run(sources, args = ['main.mjs'], options = '', last = 6) {
  const files = Object.entries({ 'main.mjs': '', 'jobs.mjs': '', ...sources }).map(([name, text]) => [
    name,
    `${name.endsWith('.mjs') ? MODULE : ''}${common(last)}\n${text}`,
  ]);
  const folder = folderWith(Object.fromEntries(files));
  const result = await nodeIn(folder, args, options);
  expect(existsSync(join(folder, 'chain'))).toBe(false);
  return result;
}

const printing = (stdout) => ({ code: 0, stdout: `${stdout}\n`, stderr: '' });
const SOURCES = {
  'a URL': ['self', ''],
  'a function': ['() => new Worker(self)', 'if (!isMainThread) expose({ job });'],
};

describe.each(Object.entries(SOURCES))('a module that is the source of its own pool, as %s,', (_, [source, end]) => {
  test('may have a minSize and await ready()', async () => {
    const main = `const pool = new Pool(${source}, { size: 3, minSize: 3 }); await pool.ready();
      if (isMainThread) show(await pool.run('job')); ${end}`;
    expect(await run({ 'main.mjs': main })).toEqual(printing(7));
  });

  test.for([
    `await new Pool(${source}, { size: 1 }).run('job');`,
    `new Pool(${source}, { size: 1 }).runSync('job');`,
    `await spawn(${source}, 'job', []).join();`,
  ])('is told why it cannot load with %s', async (use) => {
    const { code, stderr } = await run({ 'jobs.mjs': use + end, 'main.mjs': "await import('./jobs.mjs');" });
    expect([code, stderr]).toEqual([1, expect.stringMatching(CAUSE)]);
  });
});

test.for([
  ['a cycle of two modules', "await spawn('./jobs.mjs', 'job', []).join();"],
  ['other workerData each time', "await spawn(self, 'job', [], { workerData: threadId }).join();", 17],
  ['another query each time', "await spawn(new URL('?' + threadId, self), 'job', []).join();", 17],
  ['pools of many workers', 'await new Pool(self, { minSize: threadId ? 8 : 1, workerData: threadId }).ready();', 17],
  ['a plain Worker', "await require('node:events').once(new Worker('./jobs.mjs'), 'exit');"],
])('a chain through %s ends with its cause', async ([, main, last]) => {
  const files = { 'main.mjs': main, 'jobs.mjs': "await spawn('./main.mjs', 'job', []).join();" };
  const { code, stderr } = await run(files, undefined, undefined, last);
  expect([code, stderr]).toEqual([1, expect.stringMatching(CAUSE)]);
});

describe('a preload', () => {
  const use = "show(new Pool('./jobs.mjs', { size: 1, minSize: 1 }).runSync('job'));";

  test.for([
    [['--import', './pre load.mjs'], ''],
    [['--require=./preload.cjs'], ''],
    [['--max-old-space-size=500', '-r', './preload.cjs'], ''],
    [[], '--no-deprecation --import "./pre load.mjs"'],
    [['--import', './pre load.mjs'], '--max-old-space-size=500'],
  ])('may call runSync, with %j', async ([flags, options]) => {
    expect(await run({ 'pre load.mjs': use, 'preload.cjs': use }, [...flags, 'main.mjs'], options)).toEqual(
      printing(7),
    );
  });

  test('leaves the worker that runs its job the packages that are preloaded', async () => {
    const files = {
      'preload.mjs': "show(await spawn('./jobs.mjs', 'job', []).join());",
      'node_modules/tool/index.js': 'globalThis.hasTool = true;',
      'jobs.mjs': "if (!globalThis.hasTool) throw new Error('no tool');",
    };
    expect(await run(files, ['-r', 'tool', '--import', './preload.mjs', 'main.mjs'])).toEqual(printing(7));
  });

  test('whose pool has a source function is told why that cannot work', async () => {
    const files = {
      'preload.mjs': "new Pool(() => new Worker('./jobs.mjs'), { size: 1 }).runSync('job');",
      'jobs.mjs': 'expose({ job });',
    };
    expect((await run(files, ['--import', './preload.mjs', 'main.mjs'])).stderr).toMatch(CAUSE);
  });
});

test.for([
  [
    'a module that uses a pool of another as it loads',
    `const seven = new Pool('./jobs.mjs').runSync('job');
    export const deep = () => seven; if (isMainThread) show(await spawn(self, 'deep', []).join());`,
    7,
  ],
  [
    "a job that recurses through its module's pool",
    `const pool = new Pool(self, { size: 1, minSize: 1 });
    export const deep = async (n) => { await null; return n && 1 + (await pool.run('deep', [n - 1])); };
    if (isMainThread) show(await deep(5));`,
    5,
  ],
  [
    'a job that recurses by spawn',
    `export const deep = async (n) => n && 1 + (await spawn(self, 'deep', [n - 1]).join());
    if (isMainThread) show(await deep(5));`,
    5,
  ],
  [
    'a module that counts down in workerData',
    `const left = workerData ?? 16;
    const below = left && 1 + (await spawn(self, 'deep', [], { workerData: left - 1 }).join());
    export const deep = () => below; show(below);`,
    16,
  ],
  ...[
    ['much', '{ files: new Array(2000).fill(0), role }', 'workerData?.role'],
    ['a Map', "new Map([['role', role]])", "workerData?.get('role')"],
  ].map(([what, data, role]) => [
    `a module with two roles, and ${what} in workerData`,
    `const below = (role) => spawn(self, 'deep', [], { workerData: ${data} }).join();
    const result = ${role} === 'leaf' ? 0 : 1 + (await below(isMainThread ? 'middle' : 'leaf'));
    export const deep = () => result; show(result);`,
    2,
  ]),
  [
    'a broadcast after ready() on a pool of the same module in another role',
    `const below = workerData === 'leaf' ? undefined : new Pool(self, { size: 2, minSize: isMainThread ? 1 : 2, workerData: isMainThread ? 'middle' : 'leaf' });
    await below?.ready();
    const reached = workerData === 'middle' && (await below.broadcast('job')).length;
    export const deep = () => reached; if (isMainThread) show(await below.run('deep'));`,
    2,
  ],
])('%s works', async ([, main, result]) => {
  expect(await run({ 'main.mjs': main }, undefined, undefined, 17)).toEqual(printing(result));
});

test('a module hook may take every importer for a file', async () => {
  const files = {
    'preload.mjs': "require('node:module').register('./hooks.js', self);",
    'main.mjs': "show(await spawn('./jobs.mjs', 'job', []).join());",
  };
  const folder = folderWith({
    'package.json': '{ "type": "module" }',
    'hooks.js':
      "export const resolve = (name, context, next) => (new URL('.', context.parentURL ?? 'file:'), next(name));",
    ...Object.fromEntries(
      Object.entries({ ...files, 'jobs.mjs': '' }).map(([name, text]) => [name, MODULE + common(9) + text]),
    ),
  });
  expect(await nodeIn(folder, ['--no-deprecation', '--import', './preload.mjs', 'main.mjs'])).toEqual(printing(7));
});

test('a worker starts under --import and --input-type together', async () => {
  const main = `import { Pool } from '${new URL('../../dist/pool.js', import.meta.url)}';
    console.log(String(await new Pool('data:text/javascript,export default () => 7').run('default')));`;
  const flags = ['--import', 'data:text/javascript,', '--input-type=module'];
  expect(await nodeIn(folderWith({}), [...flags, '-e', main])).toEqual(printing(7));
});
