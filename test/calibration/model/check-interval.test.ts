import { expect, test } from 'vitest';
import { checkInterval } from '../../../calibration/model/index.js';
import { changed, PATCHES, simulatedWearer, without } from '../../support/synthesis.js';

const { signals } = simulatedWearer();
const good = { ...signals(0, 10), inputNames: PATCHES };
const { inputs, reference } = good;
const sumOfOthers = (row: number) => inputs.data[3 * row] - 2 * inputs.data[3 * row + 1];

test.each([
  ['a clean interval', {}],
  ['exactly 5 s', signals(0, 5)],
  ['5 s around a gap', { inputs: without(inputs, [0], 1000, 3500) }],
  ['coarse steps', { inputs: changed(inputs, (uv) => 20 * Math.round(uv / 20)) }],
  ['a large drift on all inputs', { inputs: changed(inputs, (uv, row) => uv + 200_000 + 2 * row) }],
])('%s is not refused', (_, change) => {
  expect(checkInterval({ ...good, ...change })).toBeUndefined();
});

test.each([
  ['P2 was flat for 8 of 10 s', { inputs: changed(inputs, (uv, row, i) => (i === 1 && row >= 1000 ? 7 : uv)) }],
  ['P3 was absent for 6 of 10 s', { inputs: without(inputs, [2], 0, 3000) }],
  ['Reference lead V1 was absent for 10 of 10 s', { reference: without(reference, [2]) }],
  ['was clipped', { reference: changed(reference, (uv) => Math.max(-450, Math.min(450, uv))) }],
  ['together for only 2 s', { inputs: without(without(inputs, [0], 0, 2000), [1], 3000) }],
  [
    'P1, P2 and P3 are nearly collinear',
    { inputs: changed(inputs, (uv, row, i) => (i === 2 ? sumOfOthers(row) : uv)) },
  ],
  [
    'P1 and P3 are nearly collinear',
    { inputs: changed(inputs, (uv, row, i) => (i === 2 ? inputs.data[3 * row] : uv)) },
  ],
  ['The interval holds 4.9 s', signals(0, 4.9)],
])('an unfit interval is refused with its cause: %s', (cause, change) => {
  expect(checkInterval({ ...good, ...change })).toContain(cause);
});
