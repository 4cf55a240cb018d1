import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { program } from '../support/programs.js';

const folder = mkdtempSync(join(tmpdir(), 'word-count-'));
afterAll(() => rmSync(folder, { recursive: true }));
mkdirSync(join(folder, 'deep'));
for (let n = 0; n < 100; n++) writeFileSync(join(folder, `${n}.txt`), 'To be, or not to be');
// Large enough that words, and the bytes of one letter, lie across the pieces in which it is read.
writeFileSync(join(folder, 'deep', 'long.txt'), 'größe '.repeat(30_000).replaceAll('e ', 'e, '));
writeFileSync(join(folder, 'deep', 'empty.txt'), '');

const count = (...args) => program(new URL('../../examples/word-count.js', import.meta.url), ...args);

test('word-count counts every word of every file', async () => {
  const stdout = '30600 words, 5 different ones\n   30000 größe\n     200 be\n     200 to\n     100 not\n     100 or\n';
  expect(await count(folder)).toEqual({ code: 0, stdout, stderr: '' });
});

test('word-count ends with a clear error when a reader is killed', async () => {
  const stderr =
    'The count is incomplete: the Channel "texts" is closed because it failed: ' +
    "a sender's thread died before it released its ticket\n";
  expect(await count(folder, '--kill')).toEqual({ code: 1, stdout: '', stderr });
});

test('word-count names a folder that it cannot read', async () => {
  const { code, stderr } = await count(join(folder, 'missing'));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^The count is incomplete: ENOENT.*missing/)]);
});
