import { fs, requireFrom, urls } from '../../../sync/support/builtins.node.js';
import { BUNDLER_RECIPE, JSDOM_RECIPE, TYPESCRIPT_RECIPE } from '../../runtime/recipes.js';

/** On older Node versions tsx does not register itself in a worker, although the worker inherits its flag. */
async function registerTsx(url: string): Promise<void> {
  if (!url.startsWith('file:') || Number.parseInt(process.versions.node, 10) > 22) return;
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')];
  const flag = flags.find((text) => /(^|[=/\\])tsx($|[/\\])/.test(text));
  if (flag === undefined) return;
  const from = flag.startsWith('file:') ? flag : flag.includes('node_modules') ? urls.pathToFileURL(flag).href : url;
  try {
    const require = requireFrom(from);
    // The ES module build, since the CommonJS build of this entry cannot find its own hooks.
    (await import(urls.pathToFileURL(require.resolve('tsx/esm/api').replace(/\.cjs$/, '.mjs')).href)).register();
    require('tsx/cjs/api').register();
  } catch {
    // Not tsx after all. If the module needs it, the import below says so.
  }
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
async function importSource(url: string): Promise<object> {
  try {
    return await import(url);
  } catch (error) {
    const typed = url.replace(/\.([cm]?)js(?=$|[?#])/, '.$1ts');
    if (typed === url || !isMissingFile(url, error)) throw error;
    return import(typed).catch((typedError: unknown) => {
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

/** The functions of `holder`, the methods of its class included, and its other own properties. */
function membersOf(holder: object): Record<string, unknown> {
  const members: Record<string, unknown> = {};
  const isBuiltIn = (at: object | null): boolean => at === null || at === Object.prototype || at === Function.prototype;
  for (let at = holder; !isBuiltIn(at); at = Object.getPrototypeOf(at)) {
    for (const [key, { value, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (at === holder && enumerable) continue;
      if (typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(members, key))
        members[key] = value.bind(holder);
    }
  }
  const own = Object.entries(holder);
  const isInstance = Object.keys(members).length > 0;
  for (const [key, value] of own) members[key] = isInstance && typeof value === 'function' ? value.bind(holder) : value;
  return members;
}

/** How many `default`s may lie one inside another: Node's around a CommonJS module, and a compiler's inside that. */
const MAX_DEFAULTS = 2;

/** Adds the functions of `holder` that no export hides. Data, and an object that throws at a touch, have none.
 * Returns its own `default`. */
function addMembers(jobs: Record<string, unknown>, holder: object): unknown {
  if (Array.isArray(holder) || ArrayBuffer.isView(holder) || holder instanceof Promise) return undefined;
  if (typeof holder === 'function' && typeof jobs.default !== 'function') jobs.default = holder;
  try {
    const members = membersOf(holder);
    for (const [key, value] of Object.entries(members)) {
      if (!Object.hasOwn(jobs, key) || (typeof value === 'function' && typeof jobs[key] !== 'function'))
        jobs[key] = value;
    }
    return members.default;
  } catch {
    return undefined;
  }
}

/** The jobs of a module: its exports, and those in its default export. That may be a promise if there are no others. */
export async function importJobs(url: string): Promise<object> {
  await registerTsx(url);
  const jobs: Record<string, unknown> = { ...(await importSource(url)) };
  let holder: unknown = jobs.default;
  for (let depth = 0; depth < MAX_DEFAULTS; depth++) {
    if (holder instanceof Promise && !Object.values(jobs).some((job) => typeof job === 'function'))
      holder = await holder;
    if (Object(holder) !== holder) break;
    holder = addMembers(jobs, holder as object);
  }
  return jobs;
}
