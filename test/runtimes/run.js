// npm run test:runtimes [-- target …]: runs the conformance suite against the packed tarball.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { pack, projectWith, scratchFolder } from '../package/install.js';
import { runInBrowser } from './browser.js';
import { binaryOf, RUNTIMES } from './install.js';
import { canHaveWine, runUnderWine } from './wine.js';

const TIMEOUT = 180_000;

function runScript(binary, args, cwd) {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
  return resultsOf(spawnSync(binary, args, { cwd, env, encoding: 'utf8', timeout: TIMEOUT }));
}

function resultsOf({ stdout, stderr, status, error }) {
  const results = stdout.startsWith('[') ? JSON.parse(stdout) : [];
  const ended = status === 0 && results.length > 0;
  return [...results, ['the process ends by itself', ended ? null : `${error ?? `status ${status}`}\n${stderr}`]];
}

const targets = {
  ...Object.fromEntries(
    Object.keys(RUNTIMES).map((name) => [
      name,
      (project) => runScript(binaryOf(name), [...(name === 'deno' ? ['run', '-A'] : []), 'main.node.js'], project),
    ]),
  ),
  // Reading /proc takes all permissions, so here Deno has only the hooks, as on other systems.
  'deno-without-proc': (project) =>
    runScript(binaryOf('deno'), ['run', '--allow-read=.', 'main.node.js', '--without-proc'], project),
  ...(canHaveWine && {
    wine: async (project) => resultsOf(await runUnderWine(['main.node.js'], { cwd: project, timeout: TIMEOUT })),
  }),
  esbuild(project) {
    // Into a folder with no node_modules, so that the bundle has nothing to fall back on.
    const outdir = scratchFolder();
    const entryPoints = ['main.node.js', 'worker.node.js', 'late-worker.node.js', 'pool-worker.js'].map((name) =>
      join(project, name),
    );
    buildSync({ entryPoints, outdir, bundle: true, minify: true, platform: 'node', format: 'esm' });
    cpSync(join(project, 'package.json'), join(outdir, 'package.json'));
    return runScript(process.execPath, ['main.node.js', '--bundled'], outdir);
  },
  chromium: (project) => runInBrowser(project, 'chromium'),
  firefox: (project) => runInBrowser(project, 'firefox'),
  // As Firefox was before 145.
  'firefox-without-waitAsync': (project) =>
    runInBrowser(project, 'firefox', { 'javascript.options.atomics_wait_async': false }),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(targets);
if (chosen.some((name) => !(name in targets))) {
  console.error(`targets: ${Object.keys(targets).join(' ')}`);
  process.exit(2);
}

const project = projectWith(pack());
cpSync(new URL('./suite', import.meta.url), project, { recursive: true });

let passed = 0;
let failed = 0;
for (const name of chosen) {
  const results = await targets[name](project);
  const failures = results.filter(([, error]) => error !== null);
  console.log(`${name}: ${results.length - failures.length} of ${results.length} checks`);
  for (const [check, error] of failures) console.log(`  FAILED ${check}: ${error}`);
  passed += results.length - failures.length;
  failed += failures.length;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
