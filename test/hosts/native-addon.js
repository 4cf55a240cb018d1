// The manual's recipe for a native addon, with better-sqlite3. Building it needs Python, make and a C++ compiler.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { env, fixture, home, project, sample, succeed } from './workshop.js';

/** Against the headers that come with Node, so that nothing is downloaded, and unoptimised, which is much quicker. */
function build() {
  const nodedir = join(realpathSync(process.execPath), '../..');
  assert(existsSync(join(nodedir, 'include/node/node.h')), `this Node has no headers in ${nodedir}`);
  const { status, stdout, stderr } = spawnSync('npm', ['run', 'build-release'], {
    cwd: join(home, 'node_modules/better-sqlite3'),
    env: { ...env, npm_config_nodedir: nodedir, CFLAGS: '-O0', CXXFLAGS: '-O0' },
    encoding: 'utf8',
  });
  assert.equal(status, 0, `better-sqlite3 could not be built:\n${stdout}${stderr}`);
}

export const checks = {
  'native-addon'() {
    if (process.platform === 'win32') return console.log('  skipped: Node for Windows comes without its headers');
    build();
    const recipe = ['orders.js', 'database.js'].map((name) => [
      name,
      sample('docs/servers.md', 'Native addons', `// ${name}`),
    ]);
    const folder = project(
      { ...Object.fromEntries(recipe), 'main.js': fixture('busy-database.js') },
      { type: 'module' },
    );
    assert.equal(succeed(folder, process.execPath, 'main.js'), 'TimeoutError TimeoutError TimeoutError first last\n');

    // The danger that the manual warns of, which also shows that the jobs above were cancelled inside the addon.
    const { signal, stderr } = spawnSync(process.execPath, ['main.js', 'without-grace'], {
      cwd: folder,
      encoding: 'utf8',
      timeout: 60_000,
    });
    assert.match(`${signal}`, /SIGABRT|SIGTRAP|SIGSEGV/, `the process was not aborted:\n${stderr}`);
  },
};
