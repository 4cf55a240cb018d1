// npm run test:wine [-- file …]: does what `npm test` does on a Windows build of Node, in a copy of this checkout.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { npm, root, run, scratchFolder } from '../package/install.js';
import { addRandomNumberLibrary, runUnderWine } from './wine.js';

addRandomNumberLibrary();

// The checkout's own node_modules has the build tools for Linux.
const copy = scratchFolder();
const names = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
for (const name of names) if (name !== '' && existsSync(join(root, name))) cpSync(join(root, name), join(copy, name));
npm(copy, 'ci', '--silent', '--os=win32', '--cpu=x64', '--ignore-scripts', '--prefer-offline', '--no-audit');

// The tools are started by their scripts, since wine's cmd.exe stops halfway through the .cmd files that npm writes.
const steps = [
  ['node_modules/tsup/dist/cli-default.js', '--silent', '--no-dts'],
  ['node_modules/vitest/vitest.mjs', 'run', '--mode', 'all', ...process.argv.slice(2)],
];
for (const args of steps) {
  const { status } = await runUnderWine(args, { cwd: copy, echo: true, variables: { THREADGATE_WINE: '1' } });
  if (status !== 0) process.exit(status ?? 1);
}
