import { existsSync, readdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Plugin } from 'esbuild';
import { defineConfig, type Options } from 'tsup';

/** Takes `x.browser.ts` wherever the source imports `x.node.js`. */
const browserGlue: Plugin = {
  name: 'browser-glue',
  setup(build) {
    build.onResolve({ filter: /\.node\.js$/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path.replace(/\.node\.js$/, '.browser.ts')),
    }));
  },
};

/**
 * esbuild turns each top-level `const` into `var`, which V8 must load on every use instead of folding it. On the fast
 * paths that is a sixth of the time. Names with a capital are constants and classes, and never assigned again, nor are
 * the built-ins of atomics.ts.
 */
const keepConstants = {
  name: 'keep-constants',
  renderChunk: (code: string) => ({
    code: code.replace(/^var (?=[A-Z]\w* = |\w+ = \/\* @__PURE__ \*\/ builtin\()/gm, 'const '),
  }),
};

/** esbuild renames a class that refers to itself, and logs would show `_Mutex`. */
const keepClassNames = {
  name: 'keep-class-names',
  renderChunk(code: string) {
    const names = Array.from(code.matchAll(/^(?:var|const) (\w+) = class _\1\b/gm), ([, name]) => name);
    return { code: names.reduce((text, name) => text.replace(new RegExp(`\\b_${name}\\b`, 'g'), name), code) };
  },
};

/**
 * A class with a static field or a computed key, such as `[Symbol.dispose]`, could do anything when it is defined, so
 * webpack keeps it and all that it uses. None of ours does anything, and the mark on the call says so.
 */
const markClassesPure = {
  name: 'mark-classes-pure',
  renderChunk: (code: string) => ({
    code: code.replace(
      /^const (\w+) = class(?: \1)?( (?:extends \w+ )?\{\n.*?\n\});$/gms,
      'const $1 = /* @__PURE__ */ (() => class $1$2)();',
    ),
  }),
};

const common: Options = {
  plugins: [keepConstants, keepClassNames, markClassesPure],
  // Below ES2022, #fields become WeakMaps, which costs microseconds a lock.
  target: 'es2022',
  removeNodeProtocol: false,
};

const api = { index: 'src/index.ts', redis: 'src/redis.ts', limiter: 'src/limiter.ts' };
const { index, redis, limiter } = api;

const scripts: Options[] = [
  // Split, so that a pool's worker loads the library once for both its loader and its jobs.
  { ...common, entry: { index, 'pool-loader': 'src/workers/pool/worker/loader.ts' }, format: 'esm', splitting: true },
  // Whole, since each further file takes as long to load as all of the limiter's code.
  { ...common, entry: { limiter, redis }, format: 'esm', splitting: false },
  { ...common, entry: api, format: 'cjs', define: { 'import.meta.url': 'undefined' } },
  {
    ...common,
    entry: { browser: index, 'limiter.browser': limiter },
    format: 'esm',
    splitting: false,
    platform: 'browser',
    esbuildPlugins: [browserGlue],
  },
];

const declarations: Options = {
  ...common,
  entry: api,
  format: ['esm', 'cjs'],
  dts: { only: true, banner: '/// <reference lib="esnext.disposable" />' },
};

// The declarations take most of the time, so `--no-dts` leaves them as they are.
export default defineConfig(({ dts = true }) => {
  // Here rather than by `clean`, since the builds run side by side.
  for (const name of existsSync('dist') ? readdirSync('dist') : []) {
    if (dts || !/\.d\.c?ts$/.test(name)) rmSync(resolve('dist', name), { recursive: true });
  }
  return dts ? [...scripts, declarations] : scripts;
});
