import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { isWindows } from '../support/platform.js';
import { program } from '../support/programs.js';
import { fixture, range } from './helpers.js';

const PROGRAMS = fixture('programs.js');

test('every line reaches a pipe that is only read once the pool has closed', async ({ skip }) => {
  skip(isWindows, 'on Windows, Node blocks in a write to a full pipe, so no output is left waiting');
  const child = spawn(process.execPath, [fileURLToPath(PROGRAMS), 'manyLines']);
  onTestFinished(() => child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  await once(child.stderr, 'data');
  const numbers = (await text(child.stdout)).match(/\d+/g).map(Number);
  expect(numbers.sort((a, b) => a - b)).toEqual(range(20_000));
  expect(await exited).toEqual([0, null]);
});

test.for(['spin', 'throw', 'exit'])('what a job printed is out before its caller hears of its %s', async (how) => {
  expect(await program(PROGRAMS, 'printThen', how)).toEqual({ code: 0, stdout: 'one\ntwo\nthree\n', stderr: 'four\n' });
});

test("a job that prints without end does not keep the pool's thread from its event loop", async () => {
  const { most, lost } = JSON.parse((await program(PROGRAMS, 'flood')).stdout);
  expect(lost).toBe(0);
  expect(most).toBeLessThan(5000);
});

test('a job may pipe into stdout and end it, also while a stand-in for write takes no callback', async () => {
  expect((await program(PROGRAMS, 'pipes')).stdout).toMatch(/^line 3000000 /);
});

test('an error that ends an idle worker is a warning, and the pool carries on', async () => {
  const { code, stdout, stderr } = await program(PROGRAMS, 'strayRejection');
  expect([code, stdout]).toEqual([0, '3\n']);
  expect(stderr).toMatch(/ThreadgateWarning: a pool's worker that had no job failed: stray\n.*printing\.js/s);
});

test('an unknown option is warned of once, with the right name', async () => {
  const { code, stdout, stderr } = await program(PROGRAMS, 'unknownOptions');
  expect([code, stdout]).toEqual([0, '3\n3\n']);
  expect(stderr.match(/(?<=ThreadgateWarning: ).*/g)).toEqual([
    'new Pool ignores the option "maxThreads": use "size"',
    'new Pool ignores the option "idleTimout": use "idleTimeout"',
    'pool.run ignores the option "transferList": use "transfer"',
    expect.stringMatching(/^pool\.run ignores the option "colour": its options are timeout, signal/),
    'pool.map ignores the option "timout": use "timeout"',
  ]);
});
