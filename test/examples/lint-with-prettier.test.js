import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

const EXAMPLE = fileURLToPath(new URL('../../examples/lint-with-prettier.js', import.meta.url));

test("an ESLint rule finds and fixes what Prettier would change, by the project's settings", async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'lint-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, '.prettierrc'), '{ "singleQuote": true }');
  writeFileSync(join(cwd, 'tidy.js'), "console.log('a');\n");
  writeFileSync(join(cwd, 'untidy.js'), 'console.log(  "a" )');
  const lint = (...args) => promisify(execFile)(process.execPath, [EXAMPLE, '.', ...args], { cwd, timeout: 25_000 });

  await expect(lint()).rejects.toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^\S+untidy\.js: This file is not formatted\.\n$/),
  });
  expect((await lint('--fix')).stdout).toBe('');
  expect(readFileSync(join(cwd, 'untidy.js'), 'utf8')).toBe("console.log('a');\n");
});
