import { expect, test } from 'vitest';
import { coverageOf, isLimitedView, leastSeenDirection, standardView } from '../../calibration/coverage.js';
import { deriveSt, stMapOf } from '../../calibration/derived-st.js';
import { express } from '../../calibration/lead-algebra.js';
import { populationTransform } from '../../calibration/lead-systems.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';

const viewOf = (...inputs) => ({ gains: express(inputs, EIGHT_LEADS) });
const PAIRS = ['V2-V1', 'V4-V3', 'V6-V5'];

test('coverage rises with each new direction, and not with a repeated or amplified input', () => {
  const [one, three, four] = [['V4-V3'], PAIRS, [...PAIRS, 'aVF']].map((inputs) => coverageOf(viewOf(...inputs)));
  expect(one).toBeLessThan(0.3);
  expect([isLimitedView(three, 3), isLimitedView(four, 4)]).toEqual([true, false]);
  expect(coverageOf(viewOf(...EIGHT_LEADS))).toBeCloseTo(1);
  expect(coverageOf(viewOf(...PAIRS, 'V4-V3'))).toBeCloseTo(three);
  expect(coverageOf({ gains: viewOf(...PAIRS).gains.map((row) => row.map((gain) => 9 * gain)) })).toBeCloseTo(three);
});

test('an input that the leads do not explain covers nothing', () => {
  expect(coverageOf({ ...viewOf('V4-V3'), noise: [[100]] })).toBeLessThan(0.01);
});

test.each([
  ['head-to-foot', PAIRS],
  ['front-to-back', ['I', 'II']],
  ['left-to-right', ['aVF', 'V2']],
])('the least seen direction is %s for %s', (direction, inputs) => {
  expect(leastSeenDirection(viewOf(...inputs))).toBe(direction);
});

test('two inputs are a limited view whatever they cover, and an unknown coverage of three is not', () => {
  expect([isLimitedView(0.9, 2), isLimitedView(null, 2), isLimitedView(null, 3)]).toEqual([true, true, false]);
});

test('the lead systems of general matrices have a coverage, and patches have none', () => {
  for (const channels of ['X Y Z', 'E A S I', 'ES AS AI', 'I II V2']) {
    expect(coverageOf(standardView(channels.split(' ')))).toBeGreaterThan(0.7);
  }
  expect(standardView(['P1', 'P2', 'P3'])).toBeUndefined();
});

test('a derived ST level keeps a measured lead, and widens the range of an unseen one with the change', () => {
  const inputs = ['I', 'II', 'V2'];
  const map = stMapOf(populationTransform(inputs).weights, standardView(inputs));
  const derive = (uv) => deriveSt(map, { levelsUv: [10, 0, 50 + uv], changesUv: [0, 0, uv], errorsUv: [0, 0, 0] });
  const [v2, v3, v4] = ['V2', 'V3', 'V4'].map((lead) => TWELVE_LEADS.indexOf(lead));
  expect(derive(300).levelsUv[v2]).toBeCloseTo(350);
  expect(derive(300).rangesUv[v2]).toBeCloseTo(0, 1);
  expect(derive(300).changesUv[v3]).toBeGreaterThan(200);
  expect(derive(300).rangesUv[v4]).toBeGreaterThan(2 * derive(0).rangesUv[v4]);
  expect(
    derive(Number.NaN)
      .levelsUv.slice(0, 7)
      .map((uv) => Math.round(uv) + 0),
  ).toEqual([10, 0, -10, -5, 10, -5, Number.NaN]);
});
