import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { runInNewContext } from 'node:vm';

const require = createRequire(import.meta.url);

/** Loads the CommonJS build in a new `vm` context, with few globals beyond those of the language. */
export function loadInNewRealm(entry = 'threadgate', globals = {}) {
  const filename = require.resolve(entry);
  const module = { exports: {} };
  const scope = { module, require, __filename: filename, setTimeout, clearTimeout, performance, AbortController };
  runInNewContext(readFileSync(filename, 'utf8'), { ...scope, DOMException, ...globals }, { filename });
  return module.exports;
}
