import { spawn } from 'node:child_process';
import { scryptSync } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { isWindows, isWine } from '../support/platform.js';

async function startServer(...args) {
  const child = spawn(process.execPath, [
    fileURLToPath(new URL('../../examples/hash-server.js', import.meta.url)),
    '0',
    ...args,
  ]);
  onTestFinished(() => child.kill('SIGKILL'));
  const lines = [];
  const output = createInterface(child.stdout).on('line', (line) => lines.push(line));
  createInterface(child.stderr).on('line', (line) => lines.push(`error: ${line}`));
  const printed = async (start) => {
    while (!lines.some((line) => line.startsWith(start))) await once(output, 'line');
  };
  await printed('listening');
  const url = `http://127.0.0.1:${lines[0].split(' ').at(-1)}/`;
  const ask = (client, rounds, signal) =>
    fetch(`${url}?rounds=${rounds}`, { method: 'POST', body: 'secret', headers: { 'x-client': client }, signal });
  return { child, lines, printed, ask };
}

test('hash-server caps each client, refuses when full, cancels on a hang-up and ends in good order', async ({
  skip,
}) => {
  skip(isWine, 'under wine 8, fetch cannot connect');
  const { child, lines, printed, ask } = await startServer();
  const hangUp = new AbortController();
  const greedy = () =>
    ask('greedy', 10_000, hangUp.signal).then(
      ({ status }) => status,
      ({ name }) => name,
    );
  const first = greedy();
  await printed('hashing for greedy');
  const more = Array.from({ length: 5 }, greedy);
  expect(await Promise.race(more)).toBe(503);

  const [salt, hash] = (await (await ask('modest', 1)).text()).trim().split(':');
  expect(hash).toBe(scryptSync('secret', salt, 32).toString('hex'));
  expect((await ask('modest', 0)).status).toBe(400);
  expect(lines.filter((line) => line === 'hashing for greedy').length).toBe(1);

  hangUp.abort();
  expect((await Promise.all([first, ...more])).sort()).toEqual([503, ...new Array(5).fill('AbortError')]);
  await printed('greedy hung up');

  skip(isWindows, 'the rest needs SIGTERM, which a process on Windows cannot catch');
  const last = ask('last', 5);
  await printed('hashing for last');
  child.kill('SIGTERM');
  const [response, exit] = await Promise.all([last, once(child, 'close')]);
  expect([response.status, exit]).toEqual([200, [0, null]]);
  const goodbye = 'a worker has ended in good order';
  expect(lines.slice(-3)).toEqual([goodbye, goodbye, 'closed']);
  expect(lines.filter((line) => line.startsWith('error'))).toEqual([]);
});

test("hash-server makes a job's span under the request's, and sheds a request that waits too long", async ({
  skip,
}) => {
  skip(isWine, 'under wine 8, fetch cannot connect');
  const { lines, printed, ask } = await startServer('50');
  expect((await ask('ada', 1)).status).toBe(200);
  for (const name of ['hash', 'request']) await printed(`span ${name}`);
  const [job, request] = ['hash', 'request'].map((name) =>
    lines.find((line) => line.startsWith(`span ${name}`)).split(' '),
  );
  expect([job[2], job[5], request[5]]).toEqual([request[2], request[3], 'nothing']);

  const hangUp = new AbortController();
  const first = ask('bob', 10_000, hangUp.signal).catch(({ name }) => name);
  await printed('hashing for bob');
  expect((await ask('bob', 1)).status).toBe(503);
  hangUp.abort();
  expect(await first).toBe('AbortError');
});
