import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test } from 'vitest';
import { createBundler } from '../../examples/bundle.js';
import { deferred } from '../limiter/helpers.ts';
import { program } from '../support/programs.js';

const EXAMPLE = new URL('../../examples/bundle.js', import.meta.url);

/** Returns the function that gives the path of a file among `files`. */
function project(files) {
  const folder = mkdtempSync(join(tmpdir(), 'bundle-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return (name) => join(folder, name);
}

function printedBy(code) {
  const lines = [];
  runInNewContext(code, { print: (line) => lines.push(line) });
  return lines;
}

test('bundle follows the imports, and runs a module that two others share once', async () => {
  const path = project({
    'main.js': "import twice, { a as first } from './a.js'; import * as b from './b.js'; print(twice(first + b.b));",
    'a.js': "import { base } from './base.js'; export const a = base + 1; export default (n) => 2 * n",
    'b.js': "import './base.js'; import data from './data.json'; const { b } = data; export { b };",
    'base.js': "print('base'); export const base = 10;",
    'data.json': '{ "b": 10 }',
  });
  expect(await program(EXAMPLE, path('main.js'), path('out.js'))).toMatchObject({ code: 0, stderr: '' });
  expect(printedBy(readFileSync(path('out.js'), 'utf8'))).toEqual(['base', 42]);
});

test('bundle names the module that it cannot parse', async () => {
  const path = project({ 'main.js': "import './broken.js';", 'broken.js': 'let let' });
  const { code, stderr } = await program(EXAMPLE, path('main.js'), path('out.js'));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^cannot bundle: .*broken\.js: .+\n$/)]);
});

test('a new build cancels the stale one, which waits for a plugin of the main thread', async () => {
  const path = project({ 'main.js': "import version from 'virtual'; print(version);" });
  const asked = deferred();
  let loads = 0;
  const load = () => (++loads === 1 ? new Promise(() => asked.resolve()) : `export default ${loads};`);
  const plugin = { resolve: (specifier) => specifier, load: (id) => (id === 'virtual' ? load() : undefined) };
  const bundler = createBundler([plugin]);
  const stale = bundler.build(path('main.js')).catch(({ name }) => name);
  await asked.promise;
  expect([printedBy(await bundler.build(path('main.js'))), await stale]).toEqual([[2], 'AbortError']);
  await bundler.close();
});
