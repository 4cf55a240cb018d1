import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { afterAll, describe, expect, test } from 'vitest';
import { createPool, fixture } from './helpers.js';

const OURS = new URL('../../dist/index.js', import.meta.url).href;
const JOBS = fixture('any-version.js');
const mismatch = (call) => `${call}() and its Pool are from different versions of threadgate`;

/** A build of the source whose layout differs by `step`. */
async function otherLayout(step) {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const change = ({ path }) => ({
    contents: readFileSync(path, 'utf8').replace(/(?<=\bLAYOUT = )\d+/, (layout) => Number(layout) + step),
    loader: 'ts',
  });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await build({
    entryPoints: { index: 'index.ts', 'pool-loader': 'workers/pool/worker/loader.ts' },
    absWorkingDir: fileURLToPath(new URL('../../src', import.meta.url)),
    plugins: [{ name: 'layout', setup: (bundler) => bundler.onLoad({ filter: /this-thread\.ts$/ }, change) }],
    bundle: true,
    format: 'esm',
    platform: 'node',
    outdir: folder,
  });
  return pathToFileURL(join(folder, 'index.js')).href;
}

const sources = {
  'a URL': (workerData) => createPool({ size: 1, workerData }, JOBS),
  'a function': (workerData) => createPool({ size: 1 }, () => new Worker(JOBS, { workerData })),
};
const versions = {
  'a newer layout': await otherLayout(1),
  'an older layout': await otherLayout(-1),
  'layout 3': fixture('layout-3.js').href,
};

describe.each(Object.entries(versions))('a worker that imports %s', (_, library) => {
  test.for(Object.keys(sources))('from %s cannot expose its jobs through that', async (source) => {
    await expect(sources[source]({ library, exposer: library }).run('add', [1, 2])).rejects.toThrow(mismatch('expose'));
  });

  test.for(Object.keys(sources))('from %s fails only the jobs that call into that', async (source) => {
    const pool = sources[source]({ library, exposer: OURS });
    for (const call of ['transfer', 'currentJob']) await expect(pool.run(call)).rejects.toThrow(mismatch(call));
    expect(await pool.run('add', [1, 2])).toBe(3);
  });
});

test.for(['a newer layout', 'an older layout'])('a job may run a pool of %s', async (version) => {
  expect(await sources['a URL']({ library: versions[version] }).run('ownPool')).toBe(8);
});

test('a worker of the first version fails instead of waiting', async () => {
  const pool = createPool({ size: 1 }, () => new Worker(fixture('first-version.js')));
  await expect(pool.run('add', [1, 2])).rejects.toThrow(mismatch('expose'));
});
