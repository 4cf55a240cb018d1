import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { fixture, node } from './helpers.js';

const PROGRAM = ['--require', './count-readings.cjs', 'spins.js'];
/** A job without a spin needs no more readings of the clock on either thread. */
const FEW = 10;

test.skipIf(process.platform !== 'linux').for(['run', 'runSync'])('on one core, %s stops spinning', async (form) => {
  const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  const options = { cwd: fileURLToPath(fixture('')), timeout: 25_000 };
  const { stdout } = await promisify(execFile)(
    'taskset',
    ['-c', core, process.execPath, ...PROGRAM, form, '0'],
    options,
  );
  for (const readings of JSON.parse(stdout)) expect(readings).toSatisfy((count) => count > 0 && count <= FEW);
});

test('runSync stops spinning for jobs that take longer than a spin', async () => {
  const [onHost] = JSON.parse(await node(...PROGRAM, 'runSync', '0.5'));
  expect(onHost).toSatisfy((count) => count > 0 && count <= FEW);
});
