import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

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

/** The exports of a job module. */
export async function importJobs(url: string): Promise<object> {
  await registerTsx(url);
  const exports = (await import(url)) as { default?: unknown };
  // Node finds only some of a CommonJS module's exports by name, but all of them are on `default`.
  const common = typeof exports.default === 'object' || typeof exports.default === 'function' ? exports.default : {};
  return { ...common, ...exports };
}
