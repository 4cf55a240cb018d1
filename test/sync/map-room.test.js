import fc from 'fast-check';
import { SharedMap } from 'threadgate';
import { expect, test } from 'vitest';
import { program } from '../support/programs.js';
import { rounds } from '../support/rounds.js';
import { thread } from '../support/threads.js';

test('the work of making room does not grow with the capacity', async () => {
  const { stdout, stderr } = await program(new URL('./sparse-cache.js', import.meta.url));
  expect(stderr).toBe('');
  // The entries are further apart, which adds a level or two to the search for each.
  expect(Object.entries(JSON.parse(stdout)).filter(([, growth]) => !(growth > 0.2 && growth < 8))).toEqual([]);
});

test('a write finds every entry of a sparse map, wherever it lies', () => {
  const fillsUp = (capacity, evict, keys) => {
    const map = new SharedMap({ capacity, maxBytes: 2000, evict, ttl: evict ? Infinity : 0 });
    for (const key of keys) map.setSync(key, 'x'.repeat(60));
    map.setSync('whole', 'x'.repeat(1980), { ttl: Infinity });
    expect([map.size, [...map.keys()]]).toEqual([1, ['whole']]);
  };
  const property = fc.property(
    fc.integer({ min: 1, max: 100_000 }),
    fc.boolean(),
    fc.array(fc.nat(99), { size: 'medium' }),
    fillsUp,
  );
  fc.assert(property, { seed: 25, numRuns: rounds(200) });
});

test('a wait for room goes by the clock, however long each nap takes', async () => {
  const map = new SharedMap({ capacity: 1, evict: true });
  map.setSync('old', 0);
  const writer = thread(({ say }, map) => {
    const { set } = Uint8Array.prototype;
    Uint8Array.prototype.set = function (...args) {
      if (this.buffer instanceof SharedArrayBuffer) {
        say('in the middle of a write');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      }
      return set.apply(this, args);
    };
    map.setSync('old', 'x'.repeat(1000));
  }, map);
  await writer.next();
  const waiter = thread((_, map) => {
    const { wait } = Atomics;
    let naps = 0;
    Atomics.wait = (view, at, value, ms) => {
      naps++;
      return wait(view, at, value, ms + 50);
    };
    try {
      return map.setSync('new', 1);
    } catch ({ name }) {
      return { name, naps };
    }
  }, map);
  const { name, naps } = await waiter.result;
  expect(name).toBe('RangeError');
  expect(naps).toBeGreaterThan(0);
  // A second holds twenty such naps.
  expect(naps).toBeLessThan(30);
});
