// Starts the pool's loader, which lies beside this code in the package. A bundler follows any `new URL` or `new Worker`
// whose argument it can work out, also in a program that has no Pool. So nothing here is written in such a form.
import type { Worker } from 'node:worker_threads';
import { messageOf } from '../../../sync/support/arguments/checks.js';
import { bareCopy } from '../../../sync/support/arguments/read-options.js';
import { fs, process, requireFrom, threads, urls } from '../../../sync/support/node/builtins.js';
import { BUNDLER_RECIPE } from '../recipes.js';
import type { ThreadOptions } from '../thread-types.js';
import { shouldStartFromFile, variablesOf } from './preloads.js';
import { startScript } from './start-script.js';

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
    const up = here.endsWith('/runtime/node/start-loader.js') ? '../../../../' : '';
    const entry: URL = Reflect.construct(urls.URL, [`${up}pool-loader.js`, here]);
    if (!isMissing(entry)) return entry;
  }
  throw new TypeError(
    `in a bundled program, source must be a function that returns a Worker which calls expose(): ${BUNDLER_RECIPE}`,
  );
}

/** The path of Yarn's hooks for `require`, and the URL of those for `import`, if this thread has them. */
function findPnp(issuers: string[]): { api: string; loader: string | undefined } | undefined {
  if (process.versions.pnp === undefined) return undefined;
  for (const issuer of issuers) {
    try {
      const api = requireFrom(issuer).resolve('pnpapi');
      const loader: URL = Reflect.construct(urls.URL, ['.pnp.loader.mjs', urls.pathToFileURL(api)]);
      return { api, loader: isMissing(loader) ? undefined : loader.href };
    } catch {
      // That file belongs to no project of Yarn's.
    }
  }
  return undefined;
}

/** Node refuses a list with a flag that holds for the whole process, and names it. A worker is under that flag anyway. */
function withoutRefused(execArgv: string[] | undefined, error: unknown): string[] {
  const refused = /execArgv flags: (.*)/.exec(messageOf(error))?.[1].split(', ') ?? [];
  if (!execArgv?.some((flag) => refused.includes(flag))) throw error;
  return execArgv.filter((flag) => !refused.includes(flag));
}

/** Starts a worker, which loads the module that its greeting names. `hasOwnFlags` says that the user gave `execArgv`. */
export function startLoader(moduleUrl: string, options: ThreadOptions, hasOwnFlags: boolean): Worker {
  const loader = findLoader();
  const own = bareCopy(options);
  // Only Node is known to keep the greeting while a script awaits an import. On Deno the worker then waits for ever.
  if (process.versions.bun || process.versions.deno) return Reflect.construct(threads.Worker, [loader, own]);

  const { href } = loader;
  const path = urls.fileURLToPath(href);
  const { argv = [], execArgv = process.execArgv, env } = own;

  // A worker does not inherit hooks that a call has installed, as an editor's are. Those for `require` take a flag,
  // since they must patch `fs` before Node's loader of ES modules takes its functions.
  const pnp = findPnp([href, moduleUrl]);
  const flags = pnp ? String([execArgv, variablesOf(env).NODE_OPTIONS]) : '';
  if (pnp !== undefined && !/\.pnp\.c?js/.test(flags)) own.execArgv = ['--require', pnp.api, ...execArgv];
  const hooks = flags.includes('.pnp.loader.mjs') ? undefined : pnp?.loader;

  let entry = loader;
  if (pnp !== undefined || !shouldStartFromFile(own)) {
    // Unlike `eval`, this adds no globals such as `require`. Node then leaves the script's path out of `process.argv`.
    const script = encodeURIComponent(startScript({ url: href, path, hooks }));
    entry = Reflect.construct(urls.URL, [`data:text/javascript,${script}`]);
    own.argv = [path, ...argv];
  }
  try {
    return Reflect.construct(threads.Worker, [entry, own]);
  } catch (error) {
    if (hasOwnFlags) throw error;
    own.execArgv = withoutRefused(own.execArgv, error);
    return Reflect.construct(threads.Worker, [entry, own]);
  }
}
