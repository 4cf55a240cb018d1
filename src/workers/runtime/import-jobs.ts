import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { BUNDLER_RECIPE, JSDOM_RECIPE, TYPESCRIPT_RECIPE } from './recipes.js';

/** On older Node versions tsx does not register itself in a worker, although the worker inherits its flag. */
async function registerTsx(url: string): Promise<void> {
  if (!url.startsWith('file:') || Number.parseInt(process.versions.node, 10) > 22) return;
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')];
  const flag = flags.find((text) => /(^|[=/\\])tsx($|[/\\])/.test(text));
  if (flag === undefined) return;
  const from = flag.startsWith('file:') ? flag : flag.includes('node_modules') ? pathToFileURL(flag) : url;
  try {
    const require = createRequire(from);
    // The ES module build, since the CommonJS build of this entry cannot find its own hooks.
    (await import(pathToFileURL(require.resolve('tsx/esm/api').replace(/\.cjs$/, '.mjs')).href)).register();
    require('tsx/cjs/api').register();
  } catch {
    // Not tsx after all. If the module needs it, the import below says so.
  }
}

function isMissingFile(url: string): boolean {
  try {
    return url.startsWith('file:') && !existsSync(new URL(url));
  } catch {
    // Deno refuses to tell without permission. The import gives the better error.
    return false;
  }
}

/** As in TypeScript's own imports, `jobs.js` stands for `jobs.ts` until that has been compiled. */
function sourceOf(url: string): string {
  const typed = url.replace(/\.([cm]?)js(?=$|[?#])/, '.$1ts');
  return isMissingFile(url) && !isMissingFile(typed) ? typed : url;
}

/** What to do about `error` from loading `url`, if it is one that a tool around the program causes. */
export function adviceOn(url: string, error: unknown): string | undefined {
  const code = String((error as NodeJS.ErrnoException | null | undefined)?.code);
  // A bundler may have copied the file to where it means something else.
  if (!(error instanceof SyntaxError || /MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED/.test(code)))
    return undefined;
  if (/^https?:/.test(url)) return `A test runner may have rewritten the module's URL: ${JSDOM_RECIPE}`;
  if (/\.[cm]?tsx?($|[?#])/.test(sourceOf(url)))
    return `A worker may need a loader for TypeScript: ${TYPESCRIPT_RECIPE}`;
  return `If this program is bundled, ${BUNDLER_RECIPE}`;
}

/** The exports of a job module. */
export async function importJobs(url: string): Promise<object> {
  await registerTsx(url);
  const exports = (await import(sourceOf(url))) as { default?: unknown };
  // Node finds only some of a CommonJS module's exports by name, but all of them are on `default`.
  const common = typeof exports.default === 'object' || typeof exports.default === 'function' ? exports.default : {};
  return { ...common, ...exports };
}
