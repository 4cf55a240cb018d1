// Starts the pool's loader, which lies beside this code in the package. A bundler follows any `new URL` or `new Worker`
// whose argument it can work out, also in a program that has no Pool. So nothing here is written in such a form.
import { existsSync } from 'node:fs';
import process from 'node:process';
import { pathToFileURL, URL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { BUNDLER_RECIPE } from './recipes.js';
import type { ThreadOptions } from './thread-types.js';

function findLoader(): URL {
  // Only one of the two exists, and which depends on the build and on what a bundler has made of it.
  const here: unknown = import.meta.url ?? (typeof __filename === 'string' && pathToFileURL(__filename).href);
  if (typeof here === 'string' && here.startsWith('file:')) {
    const entry: URL = Reflect.construct(URL, ['pool-loader.js', here]);
    if (Reflect.apply(existsSync, undefined, [entry])) return entry;
  }
  throw new TypeError(
    `in a bundled program, source must be a function that returns a Worker which calls expose(): ${BUNDLER_RECIPE}`,
  );
}

/** The URL of the module that `source` names. */
export function urlOf(source: globalThis.URL | string): string {
  if (typeof source !== 'string') return source.href;
  return /^(file|data):/.test(source) ? source : pathToFileURL(source).href;
}

/** Returns the function that starts a worker, which loads the module that its greeting names. */
export function loaderOf(options: ThreadOptions): () => Worker {
  return () => {
    const entry = findLoader();
    // A worker inherits --input-type, and Node then refuses to start it from a file.
    const env = typeof options.env === 'object' ? options.env : undefined;
    const flags = [process.execArgv, options.execArgv, process.env.NODE_OPTIONS, env?.NODE_OPTIONS];
    const args = /--input[-_]type/.test(flags.join())
      ? [`import(${JSON.stringify(entry.href)})`, { ...options, eval: true }]
      : [entry, options];
    return Reflect.construct(Worker, args);
  };
}
