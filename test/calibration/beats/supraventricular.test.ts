import { expect, test } from 'vitest';
import { draw } from '../../../drivers/simulated/random.js';
import { monitor } from '../../support/arrhythmias.js';

const RATE_HZ = 250;
const bell = (s: number, atS: number, widthS: number) => Math.exp(-(((s - atS) / widthS) ** 2) / 2);
const pWave = (s: number, atS: number) => 130 * bell(s, atS, 0.022);
const narrow = (s: number) => 1200 * bell(s, 0, 0.011) + 280 * bell(s, 0.25, 0.045);
const wide = (s: number) => -1300 * bell(s, 0, 0.033) + 500 * bell(s, 0.24, 0.055);
const SHAPES = {
  sinus: (s) => pWave(s, -0.16) + narrow(s),
  narrow,
  wide,
  wideAfterP: (s) => pWave(s, -0.21) + wide(s),
};

/** What a bed makes of drawn beats, each with the interval before it. */
function seen(beats: [keyof typeof SHAPES, number][]) {
  const rows = RATE_HZ * Math.ceil(beats.reduce((sum, [, intervalS]) => sum + intervalS, 1));
  const data = Float32Array.from({ length: rows }, (_, row) => 16 * draw(1, row));
  let atS = 0;
  for (const [shape, intervalS] of beats) {
    atS += intervalS;
    for (let row = Math.round((atS - 0.4) * RATE_HZ); row < (atS + 0.5) * RATE_HZ; row++)
      data[row] += SHAPES[shape](row / RATE_HZ - atS);
  }
  const result = monitor({ width: 1, data }, RATE_HZ);
  return { ...result, classes: result.beats.map((beat) => beat.class).join('') };
}

const times = (count: number, ...beats) => Array(count).fill(beats).flat();
const SINUS = ['sinus', 1];
const ectopic = (shape: string, pauseS: number) => times(6, ...times(5, SINUS), [shape, 0.52], ['sinus', pauseS]);

test.each([
  ['a P wave before it and no compensatory pause', 'wideAfterP', 1.05, 'VVSSSS'],
  ['only the P wave', 'wideAfterP', 1.48, 'VVVVVV'],
  ['only the short pause', 'wide', 1.05, 'VVVVVV'],
])('a wide early beat with %s is not given the wrong origin', (_, shape, pauseS, expected) => {
  expect(seen([...times(10, SINUS), ...ectopic(shape, pauseS)]).classes.replaceAll('N', '')).toBe(expected);
});

test('a tachycardia in the shape of the aberrant beats is still alerted', () => {
  const { alerts } = seen([...times(10, SINUS), ...ectopic('wideAfterP', 1.05), ...times(12, ['wide', 0.38]), SINUS]);
  expect(alerts.map(({ kind }) => kind)).toContain('ventricular-run');
});

test('a supraventricular run is counted to its end, and a sustained one becomes the rhythm without losing its ST level', () => {
  const { classes, hearts } = seen([...times(20, SINUS), ...times(90, ['narrow', 0.5])]);
  expect(classes).toMatch(/^N{19,20}S{59,61}N+$/);
  expect(hearts.filter(({ atS, hasSt }) => atS > 10 && !hasSt)).toEqual([]);
});
