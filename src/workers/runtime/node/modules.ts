// Imports a job module, on a worker or on the pool's own thread.
import { fs, requireFrom, urls } from '../../../sync/support/node/builtins.js';
import { BUNDLER_RECIPE, JSDOM_RECIPE, TYPESCRIPT_RECIPE } from '../recipes.js';

/** The URL of the module that `source` names. */
export function urlOf(source: URL | string): string {
  if (typeof source !== 'string') return source.href;
  return /^(file|data):/.test(source) ? source : urls.pathToFileURL(source).href;
}

/** No bundler must try to follow this import. */
function importUrl(url: string): Promise<object> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url).catch((error: unknown) => {
    // Jest's sandbox has no `import` without a flag, and loads files by its own `require`.
    if (!String((error as { code?: unknown } | undefined)?.code).startsWith('ERR_VM_DYNAMIC_IMPORT')) throw error;
    const exported: object = requireFrom(url)(urls.fileURLToPath(url));
    return { default: exported, ...exported };
  });
}

/** Whether `error` says that there is no file at `url`. Node's tells which one it missed, even if `fs` is mocked. */
function isMissingFile(url: string, error: unknown): boolean {
  const { code, url: missed } = Object(error) as { code?: unknown; url?: unknown };
  if (!url.startsWith('file:') || !/MODULE_NOT_FOUND/.test(String(code))) return false;
  try {
    return missed === undefined ? !fs.existsSync(new URL(url)) : missed === url;
  } catch {
    // Deno refuses to tell without permission. The import gave the better error.
    return false;
  }
}

/** The TypeScript file that failed to load in the place of the module. */
let failedSource: string | undefined;

/** As in TypeScript's own imports, `jobs.js` stands for `jobs.ts` until that has been compiled. */
export async function importModule(url: string): Promise<object> {
  failedSource = undefined;
  try {
    return await importUrl(url);
  } catch (error) {
    const typed = url.replace(/\.([cm]?)js(?=$|[?#])/, '.$1ts');
    if (typed === url || !isMissingFile(url, error)) throw error;
    return importUrl(typed).catch((typedError: unknown) => {
      if (isMissingFile(typed, typedError)) throw error;
      failedSource = typed;
      throw typedError;
    });
  }
}

/** What to do about `error` from loading `url`, if it is one that a tool around the program causes. */
export function adviceOn(url: string, error: unknown): string | undefined {
  const code = String((error as NodeJS.ErrnoException | null | undefined)?.code);
  // A bundler may have copied the file to where it means something else.
  if (!(error instanceof SyntaxError || /MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED/.test(code)))
    return undefined;
  if (/^https?:/.test(url)) return `A test runner may have rewritten the module's URL: ${JSDOM_RECIPE}`;
  if (/\.[cm]?tsx?($|[?#])/.test(failedSource ?? url))
    return `A worker may need a loader for TypeScript: ${TYPESCRIPT_RECIPE}`;
  return `If this program is bundled, ${BUNDLER_RECIPE}`;
}

/** Whether the module at `url` is on the stack. A CommonJS module is there with its path. */
export function isCalledFrom(url: string): boolean {
  const stack = String(new Error().stack);
  return stack.includes(`${url}:`) || (url.startsWith('file:') && stack.includes(`${urls.fileURLToPath(url)}:`));
}
