import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';

test('in a process that starts from a snapshot, deaths are recovered and a pool and a limiter work', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [outfile, blob] = [join(folder, 'bundle.cjs'), join(folder, 'snapshot.blob')];
  const entry = fileURLToPath(new URL('./programs/snapshot.cjs', import.meta.url));
  await build({ entryPoints: [entry], outfile, bundle: true, platform: 'node' });
  const node = (...args) =>
    promisify(execFile)(process.execPath, ['--snapshot-blob', blob, ...args], { timeout: 25_000 });
  await node('--build-snapshot', outfile);
  expect(JSON.parse((await node()).stdout)).toEqual({
    isPoisoned: true,
    count: 3,
    late: 'TimeoutError',
    canDispose: true,
  });
});
