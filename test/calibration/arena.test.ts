import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stateArray } from '../../calibration/arena.js';

test("no stream's state begins with another's values, or overlaps them", () => {
  const wanted = fc.tuple(fc.constantFrom(Float32Array, Float64Array), fc.nat(5000));
  fc.assert(
    fc.property(fc.array(wanted, { minLength: 2 }), (all) => {
      const arrays = all.map(([Type, length], i) => {
        const array = stateArray(Type, length);
        expect([array.length, array.some(Boolean)]).toEqual([length, false]);
        return array.fill(i + 1);
      });
      expect(arrays.every((array, i) => array.every((value) => value === i + 1))).toBe(true);
    }),
  );
});
