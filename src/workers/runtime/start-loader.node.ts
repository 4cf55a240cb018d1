// Starts the pool's loader, which lies beside this code in the package. A bundler follows any `new URL` or `new Worker`
// whose argument it can work out, also in a program that has no Pool. So nothing here is written in such a form.
import { existsSync } from 'node:fs';
import process from 'node:process';
import { pathToFileURL, URL } from 'node:url';
import { Worker, type WorkerOptions } from 'node:worker_threads';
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

/** Returns the function that starts a worker for the job module at `source`. */
export function loaderOf(source: globalThis.URL | string, options: ThreadOptions): () => Worker {
  const text = typeof source === 'string' ? source : source.href;
  const isPath = typeof source === 'string' && !/^(file|data):/.test(text);
  const workerOptions = { ...options, workerData: isPath ? pathToFileURL(text).href : text } as WorkerOptions;
  return () => {
    const entry = findLoader();
    // A worker inherits --input-type from `node -e`, and Node then refuses to start it from a file.
    const args = process.execArgv.some((flag) => flag.startsWith('--input-type'))
      ? [`import(${JSON.stringify(entry.href)})`, { ...workerOptions, eval: true }]
      : [entry, workerOptions];
    return Reflect.construct(Worker, args);
  };
}
