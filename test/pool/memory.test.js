import { expect, test } from 'vitest';
import { program } from '../support/programs.js';
import { fixture, node } from './helpers.js';

const run = (name) => node('--expose-gc', 'programs.js', name);

test('5,000 small jobs that wait beside a busy pool take memory for their own data only', async () => {
  expect(Number.parseFloat(await run('waitingJobs'))).toBeLessThan(6);
});

test('bursts of 500 MB leave nothing behind', async () => {
  expect(Number.parseFloat(await run('burst'))).toBeLessThan(6);
});

test("the first caller's AsyncLocalStorage store is collected", async () => {
  expect(await run('callerStore')).toBe('false false\n');
});

test('a worker keeps a shared buffer for as long as the caller does', async () => {
  expect(await run('forgetting')).toBe('true false\n');
});

test.each([
  ['calls', ['calls']],
  ['yielded values with a slow consumer', ['values']],
  ["tasks of a limiter's group", ['group']],
  ["jobs of a pool's group", ['group', 'pool']],
])('memory is flat over a million %s', { timeout: 120_000 }, async (_, args) => {
  const { stdout, stderr } = await program(fixture('calling-programs.js'), ...args);
  expect([stderr, Number.parseFloat(stdout)]).toEqual(['', expect.toSatisfy((megabytes) => megabytes < 2)]);
});
