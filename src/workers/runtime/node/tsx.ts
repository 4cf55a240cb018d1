import { requireFrom, urls } from '../../../sync/support/node/builtins.js';

/** On older Node versions tsx does not register itself in a worker, although the worker inherits its flag. */
export async function registerTsx(url: string): Promise<void> {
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
    // Not tsx after all. If the module needs it, its import says so.
  }
}
