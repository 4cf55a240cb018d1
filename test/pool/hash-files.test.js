import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { isWine } from '../support/platform.js';

const start = (folder) => promisify(execFile)(process.execPath, ['examples/hash-files.js', folder]);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('the main job totals a folder, keeps to its cap and carries on past what it cannot read', async ({ skip }) => {
  skip(isWine, 'wine 8 makes neither junctions nor symbolic links');
  const folder = scratch();
  const contents = Array.from({ length: 40 }, (_, n) => `${n} `.repeat(1000 * (n + 1)));
  mkdirSync(join(folder, 'inner 文件'));
  for (const [n, content] of contents.entries())
    writeFileSync(join(folder, n % 2 ? 'inner 文件' : '', `${n}`), content);
  // On Windows, a junction needs no privilege.
  symlinkSync(join(folder, 'gone'), join(folder, 'dangling'), 'junction');
  symlinkSync(folder, join(folder, 'cycle'), 'junction');
  // A regular file that not even root can read from its start.
  const hasProc = process.platform === 'linux';
  if (hasProc) symlinkSync('/proc/self/mem', join(folder, 'refusing'));

  const { stdout, stderr } = await start(folder);
  const digests = contents.map((content) => createHash('sha256').update(content).digest());
  const combined = Buffer.from(Array.from({ length: 32 }, (_, at) => sum(digests.map((digest) => digest[at]))));
  const shown = (numbers) => sum(numbers).toLocaleString('en');
  expect(stdout.split('\n').map((line) => line.replace(/^[^:]*: +/, ''))).toEqual([
    `40 (${hasProc ? 2 : 1} unreadable)`,
    shown(contents.map(({ length }) => length)),
    shown(contents.map((content) => gzipSync(content, { level: 1 }).length)),
    combined.toString('hex'),
    expect.stringMatching(/^[12] compressing at once \(cap 2/),
    expect.stringMatching(/ s$/),
    '',
  ]);
  expect(stderr).toMatch(/cannot read .*dangling: ENOENT/);
});

test('an empty folder gives zeros, and a missing one an error', async () => {
  const folder = scratch();
  expect((await start(folder)).stdout).toMatch(/^files: +0 \(0 unreadable\)/);
  await expect(start(join(folder, 'absent'))).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/ENOENT/),
  });
});
