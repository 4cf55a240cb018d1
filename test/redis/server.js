import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';

const HOST = '127.0.0.1';

async function freePort() {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Kills `child`, if it still runs, and waits until it has gone. */
export async function kill(child) {
  if (child.kill('SIGKILL')) await once(child, 'exit');
}

function launch(port) {
  const child = spawn('redis-server', ['--bind', HOST, '--port', `${port}`, '--save', '', '--dir', tmpdir()]);
  onTestFinished(() => kill(child));
  return new Promise((resolve, reject) => {
    let log = '';
    child.on('error', reject);
    child.on('exit', () => reject(new Error(`redis-server ended:\n${log}`)));
    child.stdout.on('data', (chunk) => {
      log += chunk;
      if (log.includes('Ready to accept connections')) resolve(child);
    });
  });
}

/** Starts a Redis of the current test's own. It and its clients end with the test. */
export async function startRedis() {
  const port = await freePort();
  let child = await launch(port);
  return {
    port,
    async connect(options) {
      const client = new Redis({ host: HOST, port, ...options });
      onTestFinished(() => client.disconnect());
      await once(client, 'ready');
      // Outages are made on purpose, and ioredis logs every error that has no listener.
      return client.on('error', () => {});
    },
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    crash: () => kill(child),
    async restart() {
      child = await launch(port);
    },
  };
}
