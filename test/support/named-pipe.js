import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { isWindows } from './platform.js';

function fifo(folder) {
  const path = join(folder, 'pipe');
  execFileSync('mkfifo', [path]);
  return { path, writer: open(path, 'w') };
}

function windowsPipe(folder) {
  const path = `\\\\.\\pipe\\${basename(folder)}`;
  const server = createServer().listen(path);
  onTestFinished(() => void server.close());
  const asFile = ([socket]) => ({ write: (text) => socket.write(text), close: () => void socket.destroy() });
  return { path, writer: once(server, 'connection').then(asFile) };
}

/**
 * A pipe whose reader waits for as long as the test likes. `writer` resolves once somebody has opened `path` to read,
 * and has `write` and `close`. It is closed when the test ends.
 */
export function namedPipe() {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const pipe = (isWindows ? windowsPipe : fifo)(folder);
  onTestFinished(async () => (await pipe.writer).close());
  return pipe;
}
