import { expect, test } from 'vitest';
import { Retries } from '../../src/sync/support/memory/spin.js';
import { program } from '../support/programs.js';

test.for(['Mutex.lockSync', 'SharedMap.lockSync', 'Channel.sendSync', 'Channel.receiveSync', 'selectSync'])(
  '%s spins at first, and only now and then once that has stopped paying',
  async (form) => {
    const { stdout, stderr } = await program(new URL('./programs/spins.js', import.meta.url), form);
    const [ofFirst5, ofLast300] = JSON.parse(stdout || stderr);
    expect(ofFirst5).toBe(5);
    expect(ofLast300).toSatisfy((count) => count === 1 || count === 2);
  },
);

/** How many of `waits` spin, if every `nth` spin succeeds. */
function spinsOf(retries, waits, nth) {
  let spins = 0;
  for (let n = 0; n < waits; n++) retries.run([1000], false, () => ++spins % nth === 0);
  return spins;
}

test('spinning goes on while half of the spins succeed', () => {
  expect(spinsOf(new Retries(), 10_000, 2)).toBe(10_000);
});

test('spinning comes back within 257 waits once it pays again', () => {
  const retries = new Retries();
  spinsOf(retries, 10_000, Infinity);
  spinsOf(retries, 257, 1);
  expect(spinsOf(retries, 1000, 1)).toBe(1000);
});
