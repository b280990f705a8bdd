import { expect, test } from 'vitest';
import { delineate, qrsAxisDeg } from '../../../calibration/beats/intervals.js';
import { fromColumns } from '../../../calibration/block.js';
import { medianBlock } from '../../../calibration/signal/averages.js';
import { draw } from '../../../drivers/simulated/random.js';

const arch = (ms, fromMs, toMs) =>
  ms > fromMs && ms < toMs ? Math.sin((Math.PI * (ms - fromMs)) / (toMs - fromMs)) ** 2 : 0;

/** Nine drawn beats in leads I and II, with a PR of 160 ms, a QRS of 90 and an axis of 60°. */
function drawn({
  pUv = 150,
  tUv = 300,
  qtMs = 400,
  noiseUv = 5,
  fibrillationUv = 0,
  rrMs = 1000,
  stUv = 0,
  hasSpikes = false,
  qrsMs = 90,
} = {}) {
  const beats = Array.from({ length: 9 }, (_, beat) =>
    fromColumns(
      [0.5, 1].map((gain, lead) =>
        Array.from({ length: 155 }, (_, row) => {
          const ms = 8 * (row - 60) + 45;
          const waves = pUv * arch(ms, -160, -60) + 1200 * arch(ms, 0, qrsMs) + tUv * arch(ms, qtMs - 220, qtMs);
          const st = stUv * Math.max(0, Math.min((ms - 60) / 240, (qtMs - ms) / (qtMs - 300)));
          const fibrillation = fibrillationUv * Math.sin(ms / 25 + 2.4 * beat);
          return gain * (waves + st + fibrillation) + noiseUv * draw(2 * beat + lead, row);
        }),
      ),
    ),
  );
  return { median: medianBlock(beats), beats, rateHz: 125, qrsRow: 60, rrsMs: Array(8).fill(rrMs), hasSpikes };
}

test.each([360, 440, 600])('a QT of %d ms is not cut short, nor are PR, QRS and the axis wrong', (qtMs) => {
  const beat = drawn({ qtMs });
  const { intervals, boundaries } = delineate(beat, 'regular');
  for (const [key, ms] of Object.entries({ prMs: 160, qrsMs: 90, qtMs }))
    expect(Math.abs(intervals[key] - ms), key).toBeLessThanOrEqual(16);
  expect(Math.abs(qrsAxisDeg(beat, boundaries) - 60)).toBeLessThan(3);
});

test('a steep ST segment, as after a paced beat, is not taken for part of the QRS complex', () => {
  expect(delineate(drawn({ tUv: 0, stUv: 1200, qtMs: 480 }), 'regular').intervals.qrsMs).toBeLessThan(110);
});

test("Fridericia's and Bazett's corrections are not mixed up", () => {
  const { qtMs, qtcMs, qtcBazettMs } = delineate(drawn({ qtMs: 360, rrMs: 729 }), 'regular').intervals;
  expect([qtcMs, qtcBazettMs]).toEqual([Math.round(qtMs / 0.9), Math.round(qtMs / 0.8538)]);
});

test.each([
  ['a pause does not shorten it', [800, 800, 800, 4000, 800, 800], 800],
  ['both intervals of a bigeminy count', [450, 1150, 450, 1150, 450], 730],
  ['a very slow heart has no pause', [2200, 2400, 2600], 2400],
])('in the QTc, %s', (_, rrsMs, rrMs) => {
  expect(delineate({ ...drawn({ qtMs: 300 }), rrsMs }, 'regular').intervals.rrMs).toBe(rrMs);
});

test.each([
  ['a flat T wave', { tUv: 30 }, 'regular', 'qtMs', /flat/],
  ['a T wave in noise', { tUv: 100, noiseUv: 150 }, 'regular', 'qtMs', /noise|clear/],
  ['fibrillation waves', { pUv: 0, fibrillationUv: 80 }, 'unknown', 'prMs', /P wave/],
  ['a wide beat after a spike', { hasSpikes: true, qrsMs: 150 }, 'regular', 'qrsMs', /paced/],
  ['a paced rhythm', {}, 'paced', 'qtcMs', /paced/],
  ['atrial fibrillation', {}, 'atrial-fibrillation', 'prMs', /fibrillation/],
])('%s gives a reason, and no number', (_, shape, rhythm, key, reason) => {
  expect(delineate(drawn(shape), rhythm).intervals).toMatchObject({
    [key]: null,
    reason: expect.stringMatching(reason),
  });
});
