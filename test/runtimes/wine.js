// Runs a Windows build of Node under wine.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../package/install.js';
import { binaryOf } from './install.js';

export const canHaveWine = process.platform === 'linux' && process.arch === 'x64';

const env = {
  ...process.env,
  WINEDEBUG: '-all',
  // Otherwise wine offers to download .NET and a browser, and adds entries to the desktop's menus.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
  // Node reads the names of files as UTF-8 only if wine does.
  LC_ALL: 'C.UTF-8',
};

let isPrepared = false;

function tool(debianPackage, command, ...args) {
  try {
    execFileSync(command, args, { env, stdio: 'ignore', timeout: 300_000 });
  } catch (cause) {
    if (cause.code !== 'ENOENT') throw cause;
    throw new Error(`This needs ${command} on PATH. Debian has it in the package ${debianPackage}.`, { cause });
  }
}

/**
 * Makes the folder that holds wine's drives and registry, once for this process. It must stay out of the checkout: it
 * has a link to the root of the file system, which tools that walk the checkout would follow.
 */
function prefix() {
  if (!isPrepared) {
    env.WINEPREFIX = scratchFolder();
    // This ends whatever still runs in that folder, and nothing else, before the folder is removed.
    process.prependListener('exit', () => spawnSync('wineserver', ['--kill'], { env }));
    process.once('SIGINT', () => process.exit(130));
    tool('wine', 'wine', 'wineboot', '--init');
    // Node refuses to start on the Windows 7 that wine 8 claims to be.
    tool('wine', 'wine', 'winecfg', '-v', 'win10');
    isPrepared = true;
  }
  return env.WINEPREFIX;
}

/** Programs in Go and Rust, such as esbuild and rolldown, take random numbers from a library that wine 8 lacks. */
export function addRandomNumberLibrary() {
  const library = join(prefix(), 'drive_c/windows/system32/bcryptprimitives.dll');
  if (existsSync(library)) return;
  const definition = join(scratchFolder(), 'forward.def');
  writeFileSync(definition, 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n');
  tool('binutils-mingw-w64-x86-64', 'x86_64-w64-mingw32-ld', '--shared', '--entry', '0', '-o', library, definition);
}

/**
 * Runs node.exe with `args`, and resolves to what `spawnSync` would return. Node cannot write to a pipe or a terminal of
 * Linux, so its output goes through files. With `echo`, that is also printed as it comes.
 */
export async function runUnderWine(args, { cwd, timeout, echo = false, variables = {} }) {
  const node = binaryOf('windows-node22');
  const folder = scratchFolder();
  const paths = ['stdout', 'stderr'].map((name) => join(folder, name));
  const files = paths.map((path) => openSync(path, 'a'));
  const child = spawn('wine', [node, ...args], {
    cwd,
    env: { ...env, WINEPREFIX: prefix(), ...variables },
    stdio: ['ignore', files[0], files[echo ? 0 : 1]],
    timeout,
    killSignal: 'SIGKILL',
  });
  let printed = 0;
  const print = () => {
    const bytes = echo ? readFileSync(paths[0]).subarray(printed) : '';
    printed += bytes.length;
    process.stdout.write(bytes);
  };
  const timer = setInterval(print, 500).unref();
  const [status, signal] = await once(child, 'exit');
  clearInterval(timer);
  print();
  for (const file of files) closeSync(file);
  const [stdout, stderr] = paths.map((path) => readFileSync(path, 'utf8'));
  return { stdout, stderr, status, error: signal === null ? undefined : new Error(`ended by ${signal}`) };
}
