import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** Runs a file in a process of its own, which is killed when the test ends. Resolves however the process ends. */
export function program(url, ...args) {
  return new Promise((resolve) => {
    const child = execFile(process.execPath, [fileURLToPath(url), ...args], (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    onTestFinished(() => child.kill('SIGKILL'));
  });
}
