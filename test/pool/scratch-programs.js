import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A folder with `files` in it, which goes when the test ends. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Runs Node with no other `NODE_OPTIONS` than those given. Resolves however the process ends. */
export function nodeIn(cwd, args, NODE_OPTIONS = '') {
  const options = { cwd, env: { ...process.env, NODE_OPTIONS }, timeout: 20_000, killSignal: 'SIGKILL' };
  return new Promise((resolve) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}
