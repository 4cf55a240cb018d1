import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

const run = (...args) => program(new URL('./run.js', import.meta.url), '--seed=1', ...args);

test('a short run with kills finds no violation', async () => {
  const { code, stdout, stderr } = await run('--kills=12', '--threads=4');
  expect(stdout).toMatch(/operations [1-9]\d*, kills [1-9]\d+, .*violations 0\n$/);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});

test.each([
  ['unshared-mutex', /VIOLATION unshared-mutex: .* inside at once/],
  ['inflating-semaphore', /VIOLATION inflating-semaphore: .*(available while|inside at once)/],
  ['repeating-channel', /VIOLATION repeating-channel: .*(twice|out of order)/],
  ['tearing-watch', /VIOLATION tearing-watch: a value is torn/],
  ['unlocked-map', /VIOLATION unlocked-map: .* inside at once/],
  ['unrecovered-mutex', /VIOLATION hang: /, '--patience=300'],
])('the run fails on %s', async (fault, violation, ...args) => {
  const load = fileURLToPath(new URL(`./faults/${fault}.js`, import.meta.url));
  const { code, stdout } = await run('--seconds=20', '--threads=2', '--load', load, ...args);
  expect(stdout).toMatch(violation);
  expect(code).toBe(1);
});
