import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { HOST } from './connect.js';
import { startRedis } from './server.js';

const manual = readFileSync(new URL('../../docs/redis.md', import.meta.url), 'utf8');
const programs = [...manual.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);

test.each(programs.map((code, at) => [at + 1, code]))(
  'sample %d of the manual prints what it says',
  async (_, source) => {
    const { port } = await startRedis();
    const { code } = transformSync(source, { loader: 'ts' });
    const options = {
      cwd: new URL('../..', import.meta.url),
      env: { ...process.env, REDIS_URL: `redis://${HOST}:${port}` },
    };
    const running = promisify(execFile)(process.execPath, ['--input-type=module', '-e', code], options);
    onTestFinished(() => running.child.kill('SIGKILL'));
    const promised = [...source.matchAll(/\/\/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join('');
    expect(promised).not.toBe('');
    expect(await running).toEqual({ stdout: promised, stderr: '' });
  },
);
