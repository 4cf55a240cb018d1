import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { scratchFolder } from '../package/install.js';
import { filesIn, ISOLATION, runPage } from '../runtimes/browsers.js';
import { binary, home, poolRecipe, project, sample, succeed } from './workshop.js';

const program = (end) => `import * as tg from 'threadgate';
import exercise from './exercise.cjs';
import { pool } from './pool.js';
exercise(tg, pool).catch(String).then(${end});`;

const REPORT = `(said) => fetch('/results', { method: 'POST', body: JSON.stringify(said) })`;

const WITHOUT_RECIPE = `import { Pool } from 'threadgate';
export const pool = new Pool('./jobs.js');`;

/** A Pool brings every primitive, which is above the size at which webpack warns. `webpack-inline` has a budget instead. */
function webpack(files, target) {
  const folder = project(files);
  const flags = ['--mode=production', `--target=${target}`, '--no-performance'];
  const output = succeed(folder, binary('webpack'), './main.js', ...flags);
  assert.doesNotMatch(output, /warning/i);
  return folder;
}

function vite(files) {
  const folder = project({ ...files, 'index.html': '<!doctype html><script type="module" src="/main.js"></script>' });
  assert.doesNotMatch(succeed(folder, binary('vite'), 'build'), /warning/i);
  return folder;
}

function esbuild(files, ...args) {
  const folder = project(files);
  assert.doesNotMatch(succeed(folder, binary('esbuild'), ...args), /warning/i);
  return folder;
}

/** Runs a bundle as if it were deployed: elsewhere, and with the package gone. */
function runDeployed(folder) {
  const elsewhere = scratchFolder();
  cpSync(join(folder, 'dist'), elsewhere, { recursive: true });
  const installed = join(home, 'node_modules/threadgate');
  renameSync(installed, `${installed}-away`);
  try {
    return succeed(elsewhere, process.execPath, 'main.js');
  } finally {
    renameSync(`${installed}-away`, installed);
  }
}

/** What the bundle in `folder` reports from a page. */
function runInPage(folder) {
  const files = filesIn(join(folder, 'dist'));
  if (!files.has('/index.html')) files.set('/index.html', '<!doctype html><script src="/main.js"></script>');
  return runPage('chromium', files, ISOLATION);
}

/** Runs the recipe for inline jobs, with a job on the page's thread and one on a worker. */
async function checkInline(bundle) {
  const files = poolRecipe('Inline jobs');
  files['jobs.js'] += 'export const where = () => typeof document;';
  files['main.js'] = `import { Mutex } from 'threadgate';
    import { pool } from './pool.js';
    const total = new Mutex(0);
    const both = async (options) => [await pool.run('where', [], options), await pool.run('count', [total], options)];
    (async () => [await both({}), await both({ key: 1 })].join())().catch(String).then(${REPORT});`;
  assert.equal(await runInPage(bundle(files)), 'object,1,undefined,2');
}

function checkOnNode(heading, bundle) {
  const files = { ...poolRecipe(heading), 'main.js': program('console.log') };
  assert.equal(runDeployed(bundle(files)), 'ok\n');
  assert.match(runDeployed(bundle({ ...files, 'pool.js': WITHOUT_RECIPE })), /"A Pool in a bundle" in .*bundlers\.md/);
}

function sizesOf(main, platform) {
  const files = { 'main.js': main };
  const folders = [
    esbuild(files, 'main.js', '--bundle', '--minify', `--platform=${platform}`, '--outdir=dist'),
    webpack(files, platform === 'node' ? 'node' : 'web'),
  ];
  return folders.map((folder) => {
    assert.deepEqual(readdirSync(join(folder, 'dist')), ['main.js'], 'the bundler followed a file');
    if (platform === 'node') assert.equal(runDeployed(folder), 'function\n');
    return gzipSync(readFileSync(join(folder, 'dist/main.js'))).length / 1000;
  });
}

export const checks = {
  'webpack-node': () => checkOnNode('webpack for Node', (files) => webpack(files, 'node')),

  async 'webpack-web'() {
    const folder = webpack({ ...poolRecipe('webpack or Vite for a browser'), 'main.js': program(REPORT) }, 'web');
    assert.equal(await runInPage(folder), 'ok');
    // A CommonJS program must get the browser build too.
    webpack({ 'main.js': "console.log(require('threadgate'), require('threadgate/limiter'));" }, 'web');
  },

  // It imports a Pool and a Mutex, and must stay near the size that the manual gives.
  'webpack-inline': () =>
    checkInline((files) => {
      const folder = webpack(files, 'web');
      assert(statSync(join(folder, 'dist/main.js')).size < 256 * 1024, 'a bundle with a Pool has grown');
      return folder;
    }),
  'vite-inline': () => checkInline(vite),

  'esbuild-commonjs'() {
    const args = sample('docs/bundlers.md', 'esbuild', 'esbuild ').trim().split(' ').slice(1);
    checkOnNode('esbuild', (files) => esbuild(files, ...args));
  },

  sizes() {
    const imports = [
      ['pLimit', 'threadgate/limiter'],
      ['{ createLimiter }', 'threadgate'],
      ['{ Mutex }', 'threadgate'],
    ];
    const programs = imports.map(([names, from]) => [
      `${names} from ${from}`,
      `import ${names} from '${from}'; globalThis.kept = ${names.match(/\w+/)}; console.log(typeof globalThis.kept);`,
    ]);
    programs.push([
      'everything',
      "import * as tg from 'threadgate'; globalThis.kept = tg; console.log(typeof tg.Pool);",
    ]);
    for (const platform of ['browser', 'node']) {
      for (const [name, main] of programs) {
        const [byEsbuild, byWebpack] = sizesOf(main, platform);
        console.log(`  ${platform}, ${name}: esbuild ${byEsbuild.toFixed(1)} KB, webpack ${byWebpack.toFixed(1)} KB`);
        assert(byWebpack < 1.15 * byEsbuild, 'webpack keeps code that is not used');
      }
    }
  },
};
