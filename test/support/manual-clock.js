import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';

const require = createRequire(import.meta.url);

/** A copy of the library whose shared clock stands at `clock.now` until a test moves that. It must not wait. */
export function libraryWithClock() {
  const clock = { now: 1000 };
  const uptime = () => clock.now / 1000;
  // The library only trusts a clock that looks native.
  uptime.toString = () => '[native code]';
  const own = process.uptime;
  const module = { exports: {} };
  const path = require.resolve('threadgate');
  process.uptime = uptime;
  try {
    const load = compileFunction(readFileSync(path, 'utf8'), ['module', 'exports', 'require', '__filename']);
    load(module, module.exports, createRequire(path), path);
  } finally {
    process.uptime = own;
  }
  return { tg: module.exports, clock };
}
