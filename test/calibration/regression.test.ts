import { expect, test } from 'vitest';
import { fromColumns, pickColumns } from '../../calibration/block.js';
import { applyLinear, fitLinear } from '../../calibration/regression.js';
import { Agreement, pooledErrorUv } from '../../calibration/score.js';
import { noise } from '../support/study-data.js';
import { changed, without } from '../support/synthesis.js';

const TRUTH = {
  weights: [
    [2, -1, 0.5],
    [0, 3, 1],
  ],
  offsetsUv: [40, -7],
};
const near = (rows: number[][], digits = 3) => rows.map((row) => row.map((value) => expect.closeTo(value, digits)));

test('missing rows do not enter a fit', () => {
  const inputs = noise(1, 1000, 3);
  const fit = fitLinear(without(inputs, [1], 100, 300), without(applyLinear(TRUTH, inputs), [0], 500, 600));
  expect([...fit.weights, fit.offsetsUv]).toEqual(near([...TRUTH.weights, TRUTH.offsetsUv]));
});

test('an electrode offset of 300 mV does not cost the weights their precision', () => {
  const inputs = changed(noise(1, 1000, 3), Math.round);
  const fit = fitLinear(
    changed(inputs, (uv) => uv + 300_000),
    applyLinear(TRUTH, inputs),
  );
  expect(fit.weights).toEqual(near(TRUTH.weights, 6));
});

test('an input given twice shares its weight, and does not blow up', () => {
  const inputs = noise(1, 1000, 3);
  const fit = fitLinear(pickColumns(inputs, [0, 0, 1, 2]), applyLinear(TRUTH, inputs));
  expect(fit.weights).toEqual(
    near([
      [1, 1, -1, 0.5],
      [0, 0, 3, 1],
    ]),
  );
});

test('waves of half the size show in the slope and the error, though r is perfect', () => {
  const measured = fromColumns(Array(8).fill([100, -100, 100, -100]));
  const agreement = new Agreement().add(
    changed(measured, (uv) => uv / 2),
    measured,
  );
  const score = agreement.score();
  expect(score.leads.V1).toEqual({ r: expect.closeTo(1), rmseUv: 50 });
  expect(agreement.slopes().V1).toBeCloseTo(0.5);
  // With I equal to II, III is flat, and aVL and aVF are half as large.
  expect(score.leads.III).toEqual({ r: 0, rmseUv: 0 });
  expect(score.rmseUv).toBeCloseTo((9 * 50 + 2 * 25) / 12);
  expect(pooledErrorUv(score)).toBeCloseTo(Math.sqrt((9 * 50 ** 2 + 2 * 25 ** 2) / 12));
});

test('a score of nothing is refused, not NaN', () => {
  const measured = noise(1, 10, 8);
  expect(() => new Agreement().add(without(measured, [3]), measured).score()).toThrow('nothing to score');
});
