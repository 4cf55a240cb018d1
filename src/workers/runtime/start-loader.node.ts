// Starts the pool's loader, which lies beside this code in the package. A bundler follows any `new URL` or `new Worker`
// whose argument it can work out, also in a program that has no Pool. So nothing here is written in such a form.
import type { Worker } from 'node:worker_threads';
import { fs, process, requireFrom, threads, urls } from '../../sync/support/builtins.node.js';
import { bareCopy } from '../../sync/support/read-options.js';
import { BUNDLER_RECIPE } from './recipes.js';
import type { ThreadOptions } from './thread-types.js';

/** A test may have mocked `fs`, so its "no" is put to the module resolver, which is slower but looks at the disk itself. */
function isMissing(entry: URL): boolean {
  try {
    if (Reflect.apply(fs.existsSync, undefined, [entry])) return false;
  } catch {
    // Only a mock throws.
  }
  try {
    requireFrom(entry.href).resolve(urls.fileURLToPath(entry));
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException | undefined)?.code === 'MODULE_NOT_FOUND';
  }
}

function findLoader(): URL {
  // Only one of the two exists, and which depends on the build and on what a bundler has made of it.
  const here: unknown = import.meta.url ?? (typeof __filename === 'string' && urls.pathToFileURL(__filename).href);
  if (typeof here === 'string' && here.startsWith('file:')) {
    // Some test runners run the separate modules that are meant for a bundler.
    const up = here.endsWith('/start-loader.node.js') ? '../../../' : '';
    const entry: URL = Reflect.construct(urls.URL, [`${up}pool-loader.js`, here]);
    if (!isMissing(entry)) return entry;
  }
  throw new TypeError(
    `in a bundled program, source must be a function that returns a Worker which calls expose(): ${BUNDLER_RECIPE}`,
  );
}

/** The URL of the module that `source` names. */
export function urlOf(source: URL | string): string {
  if (typeof source !== 'string') return source.href;
  return /^(file|data):/.test(source) ? source : urls.pathToFileURL(source).href;
}

/** Returns the function that starts a worker, which loads the module that its greeting names. */
export function loaderOf(options: ThreadOptions): () => Worker {
  return () => {
    const entry = findLoader();
    const own = bareCopy(options);
    const envs = [process.env, own.env].map(
      (env) => env && Object.getOwnPropertyDescriptor(env, 'NODE_OPTIONS')?.value,
    );
    // A worker inherits --input-type, and Node then refuses to start it from a file.
    const isEval = /--input[-_]type/.test([process.execArgv, own.execArgv, envs].join());
    const source = isEval ? `import(${JSON.stringify(entry.href)})` : entry;
    return Reflect.construct(threads.Worker, [source, Object.assign(own, { eval: isEval })]);
  };
}
