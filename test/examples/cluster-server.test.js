import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { program } from '../support/programs.js';
import { clock } from '../support/rates.js';
import { watchLines } from './lines.js';

const SERVER = new URL('../../examples/cluster-server.js', import.meta.url);

async function startServer() {
  // Windows would otherwise give most connections to one process.
  const env = { ...process.env, NODE_CLUSTER_SCHED_POLICY: 'rr' };
  const child = spawn(process.execPath, [fileURLToPath(SERVER), '0'], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  const { printed } = watchLines(child.stdout);
  const port = (await printed('listening', 2))[0].split(' ').at(-1);
  /** Resolves to the status, or to the name of the error. Each request has a connection of its own. */
  const ask = (ms, signal) =>
    new Promise((resolve) => {
      const options = { host: '127.0.0.1', port, path: `/?ms=${ms}`, agent: false, signal };
      get(options, (response) => resolve(response.resume().statusCode)).on('error', ({ name }) => resolve(name));
    });
  return { child, port, printed, ask };
}

test('cluster-server keeps to its cap and its rate, and refuses a bad request', async () => {
  const { ask } = await startServer();
  const timeOf = async (count, ms) => {
    const start = clock();
    expect(await Promise.all(Array.from({ length: count }, () => ask(ms)))).toEqual(Array(count).fill(200));
    return clock() - start;
  };
  // The fourth call has to wait for a permit, and the eleventh for the next second.
  expect(await timeOf(4, 300)).toBeGreaterThan(590);
  expect(await timeOf(11, 0)).toBeGreaterThan(990);
  expect(await ask('soon')).toBe(400);
});

test('cluster-server frees the permits of a client that hangs up and of a killed process', async () => {
  const { child, ask, printed } = await startServer();
  const hangUp = new AbortController();
  for (let n = 0; n < 3; n++) ask(60_000, hangUp.signal);
  await printed('calling', 3);
  hangUp.abort();
  for (let n = 0; n < 3; n++) ask(60_000);
  const holder = (await printed('calling', 6)).at(-1).split(' ')[1];
  process.kill(Number(holder), 'SIGKILL');
  await printed('listening', 3);
  expect(await ask(0)).toBe(200);

  // The workers share the primary's stdout, which closes only when they have all ended.
  child.kill('SIGKILL');
  await once(child, 'close');
});

test('cluster-server ends with an error if its port is taken', async () => {
  const { port } = await startServer();
  expect(await program(SERVER, port)).toMatchObject({ code: 1, stderr: expect.stringContaining('EADDRINUSE') });
});
