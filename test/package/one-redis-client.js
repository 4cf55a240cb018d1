import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectWith, root, run } from './install.js';

const read = (path) => readFileSync(join(root, path), 'utf8');
const { devDependencies } = JSON.parse(read('package.json'));

/** Neither client connects, so no server is needed. */
const CLIENTS = {
  redis: "import { createClient } from 'redis';\nconst client = createClient();",
  ioredis: "import { Redis } from 'ioredis';\nconst client = new Redis({ lazyConnect: true });",
};

const USE = `import { redisPermits, redisRate } from 'threadgate/redis';
console.log(typeof redisPermits(client, 'cap', 1).acquire, typeof redisRate(client, 'api', { count: 1, interval: 1 }).take);`;

/** Installs what the manual tells a user of the package `name` to, and compiles and runs a program as ESM and as CommonJS. */
export function checkWithOnly(name, tarball) {
  const packages = read('docs/redis.md').match(new RegExp(`^npm install (${name} [\\w -]*\\w)`, 'm'))[1];
  const specs = [...packages.split(' '), '@types/node'].map((each) => `${each}@${devDependencies[each]}`);
  const project = projectWith(tarball, ...specs);
  const installed = Object.keys(CLIENTS).filter((each) => existsSync(join(project, 'node_modules', each)));
  assert.deepEqual(installed, [name]);

  const files = ['main.mts', 'main.cts'];
  for (const file of files) writeFileSync(join(project, file), `${CLIENTS[name]}\n${USE}\n`);
  const flags = ['--strict', '--skipLibCheck', 'false', '--target', 'es2022', '--module', 'nodenext'];
  run(project, process.execPath, join(root, 'node_modules/typescript/bin/tsc'), ...flags, ...files);
  for (const file of ['main.mjs', 'main.cjs'])
    assert.equal(run(project, process.execPath, file), 'function function\n');
}
