import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { NPM } from '../support/npm.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], timeout: 600_000 });

export const npm = (cwd, ...args) => run(cwd, ...NPM, ...args);

/** On Windows this makes a junction, since a symbolic link needs a privilege there. `target` must be absolute. */
export const linkFolder = (target, path) => symlinkSync(target, path, 'junction');

const folders = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder outside the checkout, which goes when the process ends. */
export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'threadgate-')));
  return folders.at(-1);
}

/** Builds and packs the package, and returns the tarball's path. CI packs once for all its stages. */
export function pack() {
  if (process.env.THREADGATE_TARBALL) return process.env.THREADGATE_TARBALL;
  const folder = scratchFolder();
  return join(folder, npm(root, 'pack', '--silent', '--pack-destination', folder).trim());
}

/** Returns an otherwise empty project that has installed `specs`. */
export function projectWith(...specs) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }\n');
  npm(folder, 'install', '--silent', '--no-audit', '--prefer-offline', ...specs);
  return folder;
}
