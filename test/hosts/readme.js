// Follows the README's steps as they are written, in an empty folder.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { scratchFolder } from '../package/install.js';
import { binaryOf } from '../runtimes/install.js';
import { NPM } from '../support/npm.js';
import { binary, sample, succeed, tarball } from './workshop.js';

function newProject() {
  const parent = scratchFolder();
  const folder = join(parent, 'project');
  mkdirSync(folder);
  cpSync(tarball, join(parent, 'threadgate', basename(tarball)));
  const install = sample('README.md', 'Install', 'npm ci').match(/^npm install \S+/m)[0];
  for (const line of ['npm init -y', install, 'npm pkg set type=module'])
    succeed(folder, ...NPM, ...line.split(' ').slice(1));
  for (const name of ['jobs.ts', 'main.ts'])
    writeFileSync(join(folder, name), sample('README.md', 'Example', `// ${name}`));
  return folder;
}

export const checks = {
  readme() {
    const folder = newProject();
    assert.equal(succeed(folder, binaryOf('node24'), 'main.ts'), '300\n');
    assert.equal(succeed(folder, binary('tsx'), 'main.ts'), '300\n');
    succeed(folder, binary('tsc'), '--init');
    succeed(folder, binary('tsc'));
    assert.equal(succeed(folder, binaryOf('node20'), 'main.js'), '300\n');
  },
};
