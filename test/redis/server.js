import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { onTestFinished } from 'vitest';
import { connect, HOST } from './connect.js';

export async function freePort() {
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

/** Starts a redis-server that ends with the test. `logged(text)` resolves once it has printed that text. */
export function launch(port, first = [], folder = tmpdir()) {
  const child = spawn('redis-server', [...first, '--bind', HOST, '--port', `${port}`, '--dir', folder]);
  onTestFinished(() => kill(child));
  let log = '';
  child.stdout.on('data', (chunk) => {
    log += chunk;
  });
  const logged = (text) =>
    new Promise((resolve, reject) => {
      const look = () => log.includes(text) && resolve(child);
      child.on('error', reject);
      child.on('exit', () => reject(new Error(`redis-server ended:\n${log}`)));
      child.stdout.on('data', look);
      look();
    });
  return { logged };
}

/** Closes `client` at the end of the test, unless the test has done so. */
export function closeAfterTest(client) {
  onTestFinished(() => (client.isOpen === false ? undefined : (client.destroy ?? client.disconnect).call(client)));
  return client;
}

/** Starts a Redis of the current test's own. It and its clients end with the test. */
export async function startRedis(flags = [], folder = undefined) {
  const port = await freePort();
  const start = async () => {
    const server = launch(port, ['--save', '', ...flags], folder);
    return [await server.logged('Ready to accept connections'), server.logged];
  };
  let [child, logged] = await start();
  return {
    port,
    logged: (text) => logged(text),
    /** Connects a client of the package under test, or of the package `from`. */
    connect: async (options, from) => closeAfterTest(await connect({ port, ...options }, from)),
    /** Connects the ioredis client with which a test looks at the server. */
    admin: async () => closeAfterTest(await connect({ port }, 'ioredis')),
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    crash: () => kill(child),
    async restart() {
      [child, logged] = await start();
    },
  };
}
