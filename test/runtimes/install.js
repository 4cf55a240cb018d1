import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { npm } from '../package/install.js';
import { isWindows } from '../support/platform.js';

const home = fileURLToPath(new URL('../../.runtimes', import.meta.url));
const { platform, arch } = process;
const EXE = isWindows ? '.exe' : '';

/** Node's makers publish no npm package, so it comes from conda-forge. */
const node = (version, forWindows = isWindows) => ({
  version,
  binary: forWindows ? 'node.exe' : 'bin/node',
  install(folder) {
    const args = ['create', '--quiet', '--yes', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
    if (forWindows) args.push('--platform', 'win-64');
    try {
      execFileSync('micromamba', [...args, `nodejs=${version}`], { stdio: ['ignore', 'ignore', 'inherit'] });
    } catch (cause) {
      if (cause.code !== 'ENOENT') throw cause;
      throw new Error(`Installing Node ${version} needs micromamba on PATH.`, { cause });
    }
  },
});

/** `name` is the makers' package that holds the binary. Its parent package would fetch it with an install script. */
const fromNpm = (name, version, binary) => ({
  version,
  binary: join('node_modules', name, binary + EXE),
  install(folder) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
    npm(folder, 'install', '--silent', '--ignore-scripts', `${name}@${version}`);
  },
});

export const RUNTIMES = {
  node20: node('20.20.2'),
  node22: node('22.22.3'),
  node24: node('24.16.0'),
  node26: node('26.10.0'),
  bun: fromNpm(
    `@oven/bun-${isWindows ? 'windows' : platform}-${arch === 'arm64' ? 'aarch64' : arch}`,
    '1.5.0',
    'bin/bun',
  ),
  deno: fromNpm(`@deno/${platform}-${arch}${platform === 'linux' ? '-glibc' : ''}`, '2.9.6', 'deno'),
};

/** All that can be installed. The last is for wine, where Node 24 does not start. */
export const BUILDS = { ...RUNTIMES, 'windows-node22': node('22.22.2', true) };

/** Returns the path of a runtime's binary, installing it under .runtimes/ the first time. */
export function binaryOf(runtime) {
  const { version, binary, install } = BUILDS[runtime];
  const folder = join(home, `${runtime}-${version}`);
  const path = join(folder, binary);
  if (!existsSync(path)) install(folder);
  return path;
}
