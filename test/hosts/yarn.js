// Yarn's Plug'n'Play, where packages lie in archives that only Yarn's hooks can read.
import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { home, project, succeed, tarball } from './workshop.js';

const YARN = join(home, 'node_modules/@yarnpkg/cli-dist/bin/yarn.js');

const JOB = '(total) => total.withLockSync((guard) => (guard.value += answer))';

/** Each pool's job adds a dependency's 21 to a Mutex, once by `runSync` and once by `run`. */
const use = (modules) => `(async () => {
  for (const name of ${JSON.stringify(modules)}) {
    const [pool, total] = [new Pool(name, { size: 1 }), new Mutex(0)];
    console.log(pool.runSync('add', [total], { timeout: 60_000 }), await pool.run('add', [total]));
    await pool.close();
  }
})();`;

const required = (entry, modules) =>
  `const { Pool } = require('${entry}'); const { Mutex } = require('threadgate'); ${use(modules)}`;

const BOTH = ['jobs.cjs', 'jobs.mjs'];
const SET_UP = "require('./.pnp.cjs').setup();";
const REGISTER = "require('node:module').register('./.pnp.loader.mjs', require('node:url').pathToFileURL(__filename));";

function install(settings, manifest) {
  const files = {
    'yarn.lock': '',
    '.yarnrc.yml': `enableNetwork: false\nenableTelemetry: false\nenableImmutableInstalls: false\nglobalFolder: ./global\n${settings}`,
    'answer/package.json': '{ "name": "answer", "version": "1.0.0" }',
    'answer/index.js': 'module.exports = 21;',
    'jobs.cjs': `const answer = require('answer'); exports.add = ${JOB};`,
    'jobs.mjs': `import answer from 'answer'; import 'threadgate/pool'; export const add = ${JOB};`,
    'plain.mjs': `import { Mutex, Pool } from 'threadgate'; ${use(BOTH)}`,
    'required.cjs': SET_UP + required('threadgate', BOTH),
    'pool-entry.cjs': SET_UP + REGISTER + required('threadgate/pool', BOTH),
    'imported.cjs': `${SET_UP + REGISTER} import('./plain.mjs');`,
    'only-commonjs.cjs': SET_UP + required('threadgate', ['jobs.cjs']),
  };
  const folder = project(files, {
    dependencies: { answer: 'file:./answer', threadgate: 'file:./library.tgz' },
    ...manifest,
  });
  copyFileSync(tarball, join(folder, 'library.tgz'));
  succeed(folder, process.execPath, YARN, 'install');
  return (...args) => succeed(folder, process.execPath, ...args).match(/^21 42$/gm)?.length;
}

export const checks = {
  'yarn-pnp'() {
    const countRight = install('');
    for (const args of [
      ['--max-old-space-size=500', 'required.cjs'],
      ['pool-entry.cjs'],
      ['imported.cjs'],
      [YARN, 'node', 'plain.mjs'],
    ])
      assert.equal(countRight(...args), BOTH.length, args.join(' '));
    const unplugged = { dependenciesMeta: { threadgate: { unplugged: true } } };
    assert.equal(install('pnpEnableEsmLoader: false\n', unplugged)('only-commonjs.cjs'), 1);
  },
};
