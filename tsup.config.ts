import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import type { OnResolveArgs, OnResolveResult, Plugin } from 'esbuild';
import { defineConfig, type Options } from 'tsup';

/** These hold only constants and enums, which esbuild puts in their place if it takes the file into its importer. */
const CONSTANTS = /\/(format|messages)\.js$/;

/** Takes `browser/x.ts` wherever the source imports `node/x.js`. With `isApart`, each module stays a file of its own. */
function browserGlue(isApart: boolean): Plugin {
  const swap = ({ path, resolveDir, kind }: OnResolveArgs): OnResolveResult | undefined => {
    if (kind === 'entry-point' || CONSTANTS.test(path)) return undefined;
    const swapped = path.replace('/node/', '/browser/');
    return isApart ? { path: swapped, external: true } : { path: resolve(resolveDir, swapped.replace(/js$/, 'ts')) };
  };
  return { name: 'browser-glue', setup: (build) => build.onResolve({ filter: /^\./ }, swap) };
}

/** Takes `substitute` wherever the source imports `attach`, and so leaves the primitives out. */
function withoutPrimitives(substitute: OnResolveResult): Plugin {
  return {
    name: 'without-primitives',
    setup: (build) => build.onResolve({ filter: /\/sync\/attach\.js$/ }, () => substitute),
  };
}

/** The files with hot code whose objects no user can get hold of. */
const INNER =
  /src\/(sync\/(codec|waiting|support|counting\/quota|threads\/ledger|locks\/raw)|workers\/(pool\/(?!pool\.ts)|heap|priority-queue|task-set))/;

/** A `#name` after a dot, or where a class declares it. */
const PRIVATE_NAME = /(?<=\.|^ +(?:(?:readonly|static|async|get|set) )*\*?)#(?=\w)/gm;

/**
 * Turns each `#name` of those files into `_name`. Until V8 has optimised a function, a private name costs it about a tenth
 * more. A build for browsers keeps them, since a minifier can shorten them there.
 */
const plainNames: Plugin = {
  name: 'plain-names',
  setup: (build) =>
    build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
      INNER.test(path.replaceAll('\\', '/'))
        ? { contents: readFileSync(path, 'utf8').replace(PRIVATE_NAME, '_'), loader: 'ts' }
        : undefined,
    ),
};

const terserOptions = (mangles: boolean, preamble?: string): Options['terserOptions'] => ({
  compress: {
    defaults: false,
    evaluate: true,
    reduce_vars: true,
    unused: true,
    keep_classnames: true,
    keep_fnames: true,
  },
  // Only local variables. Functions, classes and lines stay for stack traces.
  mangle: mangles && { toplevel: false, module: false, keep_classnames: true, keep_fnames: true },
  format: {
    ecma: 2020,
    ascii_only: true,
    beautify: true,
    indent_level: 0,
    comments: false,
    preserve_annotations: true,
    preamble,
  },
});

const common: Options = {
  // Below ES2022, #fields become WeakMaps, which costs microseconds a lock.
  target: 'es2022',
  removeNodeProtocol: false,
  // Each further file takes as long to load as all of the limiter's code, and calls between files are slower.
  splitting: false,
  // esbuild turns each top-level `const` into `var`, which V8 loads on every use: a sixth of a lock's time. terser
  // puts the numbers in their place. Names and lines stay for stack traces, and annotations for the user's bundler.
  minify: 'terser',
  terserOptions: terserOptions(false),
};

const modules: Options = { format: 'esm', target: common.target, removeNodeProtocol: false, splitting: false };

const api = { index: 'src/index.ts', redis: 'src/redis.ts', limiter: 'src/limiter.ts', pool: 'src/pool.ts' };
const { index, redis, limiter, pool } = api;

const forNode = (options: Options, mangles = false): Options[] => [
  { ...common, ...options, format: 'esm', terserOptions: terserOptions(mangles) },
  // With `treeshake`, the exports are plain assignments. Node could not find esbuild's own once terser has run.
  {
    ...common,
    ...options,
    format: 'cjs',
    treeshake: true,
    define: { 'import.meta.url': 'undefined' },
    // A script that is run in a `vm` context may be given `module` alone.
    terserOptions: terserOptions(mangles, `'use strict'; var exports = module.exports;`),
  },
];

const scripts: Options[] = [
  ...forNode({ entry: { index, redis }, esbuildPlugins: [plainNames] }),
  // A build tool imports these two entries at every start, and half of that time goes to scanning their text.
  ...forNode({ entry: { limiter }, esbuildPlugins: [plainNames] }, true),
  ...forNode(
    {
      entry: { pool },
      esbuildPlugins: [
        plainNames,
        withoutPrimitives({ path: resolve('src/workers/runtime/node/attach-on-demand.ts') }),
      ],
    },
    true,
  ),
  {
    ...common,
    entry: { 'pool-loader': 'src/workers/pool/worker/loader.ts' },
    format: 'esm',
    // A worker takes them from the main entry, and so shares them with its job module.
    esbuildPlugins: [plainNames, withoutPrimitives({ path: './index.js', external: true })],
  },
  {
    ...common,
    entry: { browser: index, 'limiter.browser': limiter },
    format: 'esm',
    platform: 'browser',
    esbuildPlugins: [browserGlue(false)],
  },
  // For the user's bundler. webpack keeps unused classes that share a file with used code, but drops whole files.
  {
    ...modules,
    entry: ['src/**/*.ts', '!**/browser/*'],
    outDir: 'dist/modules',
    bundle: false,
    esbuildPlugins: [plainNames],
  },
  {
    ...modules,
    entry: ['src/**/*.ts', '!**/node/*', '!**/redis/*', '!**/{redis,loader}.ts'],
    outDir: 'dist/browser-modules',
    esbuildPlugins: [browserGlue(true)],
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
