import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { expose, WorkerCrashedError } from 'threadgate';
import { expect, onTestFinished, test } from 'vitest';
import { createPool, fixture, node, range, rejection } from './helpers.js';

const odd = fixture('a folder 文件/jobs %231.cjs');

test.each([
  ['a URL', odd],
  ['the text of a URL', odd.href],
  ['a path', fileURLToPath(odd)],
])('a CommonJS module with an odd name loads from %s', async (_, source) => {
  expect(await createPool({}, source).run('triple', [2])).toBe(6);
});

test('the CommonJS build runs a pool', async () => {
  const { Pool } = createRequire(import.meta.url)('threadgate');
  await using pool = new Pool(fixture('jobs.js'), { size: 1 });
  expect(await pool.run('makeBytes', [1])).toEqual({ bytes: Uint8Array.of(7) });
});

test.each([
  ['a function', () => new Worker(fixture('exposed.js'))],
  ['its URL', fixture('exposed.js')],
])('a module that calls expose loads from %s', async (_, source) => {
  expect(await createPool({}, source).run('onlyExposed')).toBe('yes');
});

test('expose refuses what is no set of jobs', () => {
  expect(() => expose(undefined)).toThrow(/jobs must be an object/);
});

test('env and execArgv reach the workers', async () => {
  const pool = createPool({ env: { GREETING: 'hi' }, execArgv: ['--no-warnings'] });
  expect([await pool.run('env', ['GREETING']), await pool.run('flags')]).toEqual(['hi', ['--no-warnings']]);
});

test.each([
  ['node --import tsx', './typed-jobs.ts', ['--import', 'tsx']],
  ['the tsx command', './typed-jobs.js', [createRequire(import.meta.url).resolve('tsx/cli')]],
])('a TypeScript module runs under %s, named as %s', async (_, name, launcher) => {
  expect(await node(...launcher, 'typed-main.ts', name)).toBe('hello types\n');
});

test.each([
  ['is missing', fixture('absent.js'), /could not load its job module.*absent\.js/],
  ['exits while loading', fixture('exits-on-load.js'), /exited with code 3, before it ran any job/],
  ['never calls expose', () => new Worker(fixture('jobs.js')), /expose\(\)/],
])('every job is rejected if the module %s', async (_, source, message) => {
  const pool = createPool({ size: 2 }, source);
  for (const error of await Promise.all(range(300).map(() => rejection(pool.run('add', [1, 2]))))) {
    expect(error).toBeInstanceOf(WorkerCrashedError);
    expect(error.message).toMatch(message);
  }
  expect(pool.stats).toMatchObject({ workers: 0, queued: 0, failed: 300 });
});

test('a module that throws while loading is tried once for each worker, and again only for a later job', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'threadgate-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const env = { STARTS: join(folder, 'starts') };
  const pool = createPool({ size: 2, env }, fixture('throws-on-load.js'));
  const errors = await Promise.all(range(50).map(() => rejection(pool.run('add'))));
  expect(errors[49].cause.message).toBe('broken at load');
  expect(readFileSync(env.STARTS, 'utf8')).toBe('xx');
  await rejection(pool.run('add'));
  await pool.close();
  expect(readFileSync(env.STARTS, 'utf8')).toBe('xxx');
});

test('a source that throws, or returns no Worker, rejects the job', async () => {
  const broken = () => {
    throw new Error('no threads today');
  };
  await expect(createPool({}, broken).run('add')).rejects.toThrow('no threads today');
  await expect(createPool({}, () => 5).run('add')).rejects.toThrow(/what source returns must be a Worker/);
});
