// node examples/bundle.js <entry> <output> [--watch]: a small bundler, which finds its modules as it parses them.
import { realpathSync, watch } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Pool } from 'threadgate/pool';

/** The plugins that come after the user's. A hook that returns undefined leaves the matter to the next plugin. */
const BUILT_IN = [
  { load: async (id) => (id.endsWith('.json') ? `export default ${await readFile(id, 'utf8')};` : undefined) },
  {
    resolve: (specifier, importer) => (specifier.startsWith('.') ? resolve(dirname(importer), specifier) : undefined),
    load: (id) => readFile(id, 'utf8'),
  },
];

const RUNTIME = `const loaded = new Map();
function load(id) {
  if (loaded.has(id)) return loaded.get(id);
  const exports = {};
  loaded.set(id, exports);
  modules[id]((name, get) => Object.defineProperty(exports, name, { get, enumerable: true }), (at) => load(imports[id][at]));
  return exports;
}`;

function link(entry, modules) {
  const nameOf = (id) => relative(dirname(entry), id).replaceAll('\\', '/');
  const sorted = [...modules].sort(([one], [other]) => (one < other ? -1 : 1));
  const functions = sorted.map(([id, { code }]) => `${JSON.stringify(nameOf(id))}(__export, __import) {\n${code}\n},`);
  const imports = Object.fromEntries(sorted.map(([id, module]) => [nameOf(id), module.imports.map(nameOf)]));
  const start = `load(${JSON.stringify(nameOf(entry))});`;
  return ['const modules = {', ...functions, '};', `const imports = ${JSON.stringify(imports)};`, RUNTIME, start].join(
    '\n',
  );
}

export function createBundler(plugins = []) {
  const hook =
    (name) =>
    async (...args) => {
      for (const plugin of [...plugins, ...BUILT_IN]) {
        const result = await plugin[name]?.(...args);
        if (result !== undefined) return result;
      }
      throw new Error(`no plugin can ${name} ${args.join(' from ')}`);
    };
  const pool = new Pool(new URL('./bundle-jobs.js', import.meta.url), {
    // A small project needs no thread at all.
    inline: true,
    // Plugins are closures with state of their own, so they stay on this thread and the jobs call them.
    host: { resolve: hook('resolve'), load: hook('load') },
    // A thread parses one module while others wait for a plugin.
    jobsPerWorker: 16,
    // A cancelled job ends at its next call, and so keeps its worker.
    grace: 5000,
  });
  let latest = new AbortController();

  return {
    /** Resolves to the bundle's code. An earlier build that has not finished rejects with an AbortError. */
    async build(entry) {
      latest.abort();
      latest = new AbortController();
      const modules = new Map();
      const visitAll = (group) => {
        const visit = async (id) => {
          if (modules.has(id)) return;
          modules.set(id, undefined);
          modules.set(id, await group.run('transform', [id]));
          await Promise.all(modules.get(id).imports.map(visit));
        };
        return visit(entry);
      };
      await pool.group(visitAll, { signal: latest.signal });
      return link(entry, modules);
    },
    close: () => pool.close(),
  };
}

async function main([entry, output, flag]) {
  if (output === undefined) {
    console.error('usage: node examples/bundle.js <entry> <output> [--watch]');
    process.exit(2);
  }
  const bundler = createBundler();
  const build = async () => {
    try {
      await writeFile(output, await bundler.build(resolve(entry)));
      console.log(`wrote ${output}`);
    } catch (error) {
      if (error.name === 'AbortError') return;
      console.error(`cannot bundle: ${error.message}`);
      process.exitCode = 1;
    }
  };
  const folder = dirname(resolve(entry));
  if (flag === '--watch')
    watch(folder, { recursive: true }, (_, name) => resolve(folder, name) === resolve(output) || build());
  await build();
}

if (realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) await main(process.argv.slice(2));
