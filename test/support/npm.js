import { dirname, join } from 'node:path';
import { isWindows } from './platform.js';

/**
 * The program and the first arguments that run npm. On Windows `npm` is a .cmd file, which only a shell can start, so
 * there Node runs the script behind it: the one that started this process, or else the one that came with Node.
 */
export const NPM = isWindows ? [process.execPath, npmScript()] : ['npm'];

function npmScript() {
  const started = process.env.npm_execpath;
  return started?.endsWith('npm-cli.js') ? started : join(dirname(process.execPath), 'node_modules/npm/bin/npm-cli.js');
}
