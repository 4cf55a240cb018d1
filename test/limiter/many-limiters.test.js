import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

test('eight times as many limiters on one source are about eight times the work', async () => {
  const { stdout, stderr } = await program(new URL('./many-limiters.js', import.meta.url));
  expect(stderr).toBe('');
  expect(Object.entries(JSON.parse(stdout)).filter(([, growth]) => !(growth > 4 && growth < 12))).toEqual([]);
});
