import { describe, expect, test } from 'vitest';
import { program } from '../support/programs.js';

describe.for([
  ['the machine has slept for an hour', 3_600_000],
  ["the system's clock was set back by an hour", -3_600_000],
])('where each thread has a clock, and %s', ([, jump]) => {
  test.for(['to a worker', 'from a worker', 'to a stranger', 'from a stranger', 'pool', 'pool data'])(
    'threads agree on the time of a quota and a ttl: %s',
    async (how) => {
      const { stdout, stderr } = await program(new URL('./programs/slept.js', import.meta.url), how, `${jump}`);
      expect(stdout.trim(), stderr).toBe('1,true,false');
    },
  );
});
