// A project with the tools of tools/package.json and the packed package, in which each check gets a folder.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { npm, pack, root, scratchFolder } from '../package/install.js';

export const home = scratchFolder();
export const tarball = pack();
cpSync(join(root, 'test/hosts/tools'), home, { recursive: true });
npm(home, 'ci', '--silent', '--ignore-scripts', '--prefer-offline', '--no-audit');
npm(home, 'install', '--silent', '--ignore-scripts', '--prefer-offline', '--no-audit', tarball);

export const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', NO_COLOR: '1' };

export const fixture = (name) => readFileSync(join(root, 'test/hosts/fixtures', name), 'utf8');

/** The first sample after `heading` on a page of the manual that starts with `start`. */
export function sample(page, heading, start) {
  const text = readFileSync(join(home, 'node_modules/threadgate', page), 'utf8');
  const at = text.indexOf(`# ${heading}\n`);
  const blocks = Array.from(text.slice(at).matchAll(/^```.*?\n(.*?)^```/gms), ([, code]) => code);
  const found = blocks.find((code) => code.startsWith(start));
  assert(at >= 0 && found !== undefined, `${page} has no sample "${start}" under "${heading}"`);
  return found;
}

/** The files that every bundled Pool needs, and the `pool.js` of the recipe under `heading`. */
export function poolRecipe(heading) {
  const shared = (name) => sample('docs/bundlers.md', 'A Pool in a bundle', `// ${name}`);
  const pool = sample('docs/bundlers.md', heading, '// pool.js');
  return { 'jobs.js': shared('jobs.js'), 'worker.js': shared('worker.js'), 'pool.js': pool };
}

let folders = 0;

export function project(files, manifest = {}) {
  const folder = join(home, `project-${++folders}`);
  const all = { 'package.json': JSON.stringify(manifest), 'exercise.cjs': fixture('exercise.cjs'), ...files };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** The script behind a tool's command. What npm puts in .bin on Windows needs a shell. */
export function binary(name) {
  const folder = join(home, 'node_modules', name === 'tsc' ? 'typescript' : name);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return join(folder, bin[name] ?? bin);
}

/** Returns all that the command printed. Throws it if the command fails. Node runs a tool's script. */
export function succeed(cwd, command, ...args) {
  if (command.startsWith(home)) return succeed(cwd, process.execPath, command, ...args);
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 300_000 });
  assert.equal(status, 0, `${command} ${args.join(' ')} failed: ${error ?? ''}\n${stdout}${stderr}`);
  return stdout + stderr;
}
