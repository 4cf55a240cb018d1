import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

test('the wait for an answer goes by the clock where timers are coarse, but not while the thread is busy', async () => {
  const stepsWhenLate = async (ms) =>
    Number((await program(new URL('./late-timers.js', import.meta.url), `${ms}`)).stdout);
  // The wait is 50 ms, in steps of 5.
  expect([await stepsWhenLate(0), await stepsWhenLate(11), await stepsWhenLate(100)]).toEqual([10, 4, 10]);
});
