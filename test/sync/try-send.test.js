import { expect, test } from 'vitest';
import { program } from '../support/programs.js';

test.for([2 ** -10, 1, 15.625])(
  'with a timer that ticks every %f ms, trySend waits 20 ms and at most one tick',
  async (tick) => {
    const { stdout, stderr } = await program(new URL('./programs/try-send.js', import.meta.url), `${tick}`);
    const [wasSent, waited] = JSON.parse(stdout || stderr);
    expect(wasSent).toBe(false);
    expect(waited).toBeGreaterThanOrEqual(20);
    expect(waited).toBeLessThanOrEqual(20 + tick);
  },
);
