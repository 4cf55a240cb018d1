import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { program } from '../support/programs.js';

test('minify-files minifies every script, and names the one that it cannot', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'minify-files-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [from, to] = [join(folder, 'from'), join(folder, 'to')];
  mkdirSync(join(from, 'deep'), { recursive: true });
  for (let n = 0; n < 10; n++) writeFileSync(join(from, 'deep', `${n}.js`), `console.log( ${n} + 10 );`);
  writeFileSync(join(from, 'broken.js'), 'let let');
  writeFileSync(join(from, 'notes.txt'), 'not a script');

  const { code, stdout, stderr } = await program(new URL('../../examples/minify-files.js', import.meta.url), from, to);
  expect([code, stdout]).toEqual([1, '10 files, from 220 to 160 characters\n']);
  expect(stderr).toMatch(/^cannot minify .*broken\.js: .+\n$/);
  expect(readFileSync(join(to, 'deep', '3.js'), 'utf8')).toBe('console.log(13);');
});
