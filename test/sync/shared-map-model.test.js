import fc from 'fast-check';
import { attach, inspect, SharedMap } from 'threadgate';
import { expect, test } from 'vitest';
import { Random } from '../chaos/random.js';
import { rounds } from '../support/rounds.js';

const CAPACITY = 6;
const MAX_BYTES = 700;

const keys = fc.constantFrom(0, -0, 1, Number.NaN, '', '1', 'a', 'é✓', 'x'.repeat(40), 'x'.repeat(41), '✓'.repeat(50));
// Sizes that the manual lets us work out: a number, or a text of ASCII.
const values = fc.oneof(fc.constant(undefined), fc.double(), fc.string({ maxLength: 300, size: 'max' }));
const steps = fc.record({
  action: fc.constantFrom('set', 'set', 'delete', 'lock', 'lock', 'store and unlock', 'unlock'),
  key: keys,
  value: values,
  handle: fc.nat(1),
});

function bytesOf([key, value]) {
  const keyBytes = typeof key === 'number' ? 8 : key.length * (/[^\0-\xff]/.test(key) ? 2 : 1);
  return keyBytes + (typeof value === 'number' ? 8 : value.length + (value.length > 48 ? 5 : 2));
}

const totalOf = (model) => [...model].reduce((sum, entry) => sum + bytesOf(entry), 0);

/** Returns the model after `write`, which must throw exactly if the result would not fit. */
function expectWrite(model, key, value, write) {
  const next = new Map(model);
  if (value === undefined) next.delete(key);
  else next.set(key, value);
  if (next.size > CAPACITY || totalOf(next) > MAX_BYTES) {
    expect(write).toThrow(RangeError);
    return model;
  }
  write();
  return next;
}

function follow(program) {
  const first = new SharedMap({ capacity: CAPACITY, maxBytes: MAX_BYTES });
  const handles = [first, attach(structuredClone(first))];
  const guards = new Map();
  let model = new Map();
  for (const { action, key, value, handle } of program) {
    const map = handles[handle];
    const guard = guards.get(key);
    if (action === 'delete') {
      expect(map.tryDelete(key)).toBe(guard ? undefined : model.delete(key));
    } else if (action === 'set') {
      if (guard) expect(map.trySet(key, value)).toBe(false);
      else model = expectWrite(model, key, value, () => map.setSync(key, value));
    } else if (action === 'lock') {
      if (guard) expect(map.tryLock(key)).toBeUndefined();
      else guards.set(key, map.tryLock(key));
      expect(guards.get(key).value).toBe(model.get(key));
    } else if (guards.delete(key)) {
      if (action !== 'unlock') guard.value = value;
      model = expectWrite(model, key, guard.value, () => guard.unlock());
    }
    const other = handles[1 - handle];
    expect([other.get(key), other.has(key), other.size]).toEqual([model.get(key), model.has(key), model.size]);
  }
  expect(new Map(first.entries())).toEqual(model);
  expect(inspect(first)).toMatchObject({ bytes: totalOf(model), holders: guards.size ? [{ count: guards.size }] : [] });
}

test('a SharedMap with two handles follows a Map, up to its exact limits', () => {
  fc.assert(fc.property(fc.array(steps, { maxLength: 120, size: 'max' }), follow), { seed: 13, numRuns: rounds(300) });
});

test('endless churn of keys and sizes never fills a map, even at 99% of maxBytes', () => {
  const maxBytes = 200_000;
  const map = new SharedMap({ capacity: 3000, maxBytes });
  const random = new Random(7);
  const model = new Map();
  let total = 0;
  for (let n = 0; n < rounds(150_000); n++) {
    const key = `${n}`.padEnd(random.oneIn(8) ? 100 : 0, 'k');
    const value = `${n % 10}`.repeat(
      random.oneIn(200) ? random.below(60_000) : random.below(n % 20_000 < 10_000 ? 20 : 600),
    );
    total += bytesOf([key, value]);
    for (const entry of model) {
      if (total <= 0.99 * maxBytes && model.size < 3000) break;
      // Some old entries stay, between which the others leave holes.
      if (random.oneIn(4)) continue;
      if (map.get(entry[0]) !== entry[1] || !map.deleteSync(entry[0])) expect.fail(`${entry[0]} is wrong`);
      model.delete(entry[0]);
      total -= bytesOf(entry);
    }
    map.setSync(key, value);
    model.set(key, value);
  }
  expect(new Map(map.entries())).toEqual(model);
});
