import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Slices } from '../../src/sync/codec/slices.ts';

test('parts in any order are refused exactly when they overlap an earlier one', () => {
  const part = fc.tuple(fc.nat(9000), fc.integer({ min: 1, max: 4 }));
  const property = fc.property(fc.array(part, { minLength: 2000, maxLength: 3000 }), (parts) => {
    const [slices, buffer, taken] = [new Slices(), new ArrayBuffer(0), new Uint8Array(9010)];
    for (const [start, length] of parts) {
      const isFree = !taken.subarray(start, start + length).includes(1);
      expect(slices.claim(buffer, start, start + length)).toBe(isFree);
      if (isFree) taken.fill(1, start, start + length);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5, endOnFailure: true });
});
