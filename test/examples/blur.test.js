import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { expect, onTestFinished, test } from 'vitest';
import { program } from '../support/programs.js';

const SIZE = 20;

/** Blurs an image whose upper half is white, so that its edge lies between the rows of two parties. */
async function blur(...flags) {
  const folder = mkdtempSync(join(tmpdir(), 'blur-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [input, output] = ['in.png', 'out.png'].map((name) => join(folder, name));
  const png = new PNG({ width: SIZE, height: SIZE });
  png.data.fill(0).fill(250, 0, png.data.length / 2);
  writeFileSync(input, PNG.sync.write(png));
  return { output, ...(await program(new URL('../../examples/blur.js', import.meta.url), input, output, ...flags)) };
}

test('blur gives what three box blurs on one thread do', async () => {
  const { output, code, stdout } = await blur();
  let rows = Array.from({ length: SIZE }, (_, y) => (y < SIZE / 2 ? 250 : 0));
  for (let pass = 0; pass < 3; pass++) {
    const near = (y) => [-2, -1, 0, 1, 2].map((step) => rows[Math.min(Math.max(y + step, 0), SIZE - 1)]);
    rows = rows.map((_, y) => Math.round(near(y).reduce((sum, value) => sum + value) / 5));
  }
  expect([code, stdout]).toEqual([0, 'blurred 20 × 20 pixels\n']);
  expect([...PNG.sync.read(readFileSync(output)).data]).toEqual(
    rows.flatMap((value) => new Array(4 * SIZE).fill(value)),
  );
});

test('blur ends with a clear error when one party fails', async () => {
  const { output, code, stderr } = await blur('--crash');
  expect([code, existsSync(output)]).toEqual([1, false]);
  expect(stderr).toMatch(/^cannot blur .*: the worker of job "blurRows" exited with code 1\n$/);
});
