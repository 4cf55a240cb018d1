// examples/minify-files.js on the named library's pool. Prints the CPU time of the process, in nanoseconds.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { entryOf, starters } from '../pools.js';

const FILES = 300;
const library = process.argv[2];
const modules = fileURLToPath(new URL('../../node_modules/', import.meta.url));
const to = mkdtempSync(join(tmpdir(), 'minified-'));

const names = ['ioredis/built', 'redis-semaphore/lib', 'sinon/lib', 'sucrase/dist', 'postcss/lib', 'piscina/dist']
  .flatMap((folder) => readdirSync(join(modules, folder), { recursive: true }).map((name) => join(folder, name)))
  .filter((name) => name.endsWith('.js'))
  .slice(0, FILES);
if (names.length < FILES) throw new Error(`found only ${names.length} files`);

const jobs = new URL('../../examples/minify-files-jobs.js', import.meta.url);
const run = starters[library](await import(entryOf(library)), jobs);
await Promise.all(names.map((name) => run({ input: join(modules, name), output: join(to, name) })));
rmSync(to, { recursive: true });

const { user, system } = process.cpuUsage();
process.stdout.write(`${(user + system) * 1e3}\n`, () => process.exit(0));
