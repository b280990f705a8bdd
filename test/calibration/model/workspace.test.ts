import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dot, range } from '../../../calibration/algebra.js';
import { sliceRows } from '../../../calibration/block.js';
import { createSynthesizer } from '../../../calibration/model/index.js';
import { simdKernel } from '../../../calibration/model/simd.js';
import { pack, plainKernel } from '../../../calibration/model/workspace.js';
import { largestDifference } from '../../support/records.js';
import { noise } from '../../support/study-data.js';
import { changed, simulatedWearer } from '../../support/synthesis.js';

test('the SIMD product is the plain one, and both write nothing but their rows', () => {
  const kernels = [plainKernel(2 ** 14), simdKernel(2 ** 14)];
  const sizes = [fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 112 }), fc.nat(99)] as const;
  fc.assert(
    fc.property(...sizes, (fours, twos, seed) => {
      const [rows, columns] = [4 * fours, 2 * twos];
      const values = [...noise(seed + 1, rows + 2, columns + rows).data].map((value) => value / 100);
      const [vector, offsets, ...matrix] = range(rows + 2).map((i) =>
        values.slice(i * (columns + rows)).slice(0, i === 1 ? rows : columns),
      );
      const expected = matrix.map((row, i) => offsets[i] + dot(row, vector));
      for (const { floats, multiply } of kernels) {
        floats.fill(Number.NaN).set(vector, 1);
        floats.set(pack(matrix, offsets), 401);
        multiply(401, rows, columns, 1, 301);
        expect(largestDifference(floats.subarray(301, 301 + rows), expected)).toBeLessThan(1e-3);
        expect([floats[300], floats[301 + rows]]).toEqual([Number.NaN, Number.NaN]);
      }
    }),
    { numRuns: 30 },
  );
});

test("one bed's model and absurd samples leave nothing in the shared workspace for another", () => {
  const [own, other] = [simulatedWearer(), simulatedWearer(['P1', 'P2', 'X', 'Y', 'Z'], 5)];
  const [model, otherModel] = [own.fit('auto', 250), other.fit('auto', 250)];
  const { inputs } = own.signals(20, 24, 250);
  const absurd = changed(other.signals(20, 24, 250).inputs, (uv, row) => (row % 50 ? uv : 1e38));
  const [bed, neighbour] = [createSynthesizer(model), createSynthesizer(otherModel)];
  const leads = range(100).flatMap((frame) => {
    neighbour.process(sliceRows(absurd, 10 * frame, 10 * frame + 10));
    return [...bed.process(sliceRows(inputs, 10 * frame, 10 * frame + 10)).leads.data];
  });
  expect(largestDifference(leads, createSynthesizer(model).process(inputs).leads.data)).toBe(0);
});
