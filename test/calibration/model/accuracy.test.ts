import { beforeAll, expect, test } from 'vitest';
import { mean } from '../../../calibration/statistics.js';
import { between, ectopicBeats, INPUT_SETS, leadsOf, noiseRecord, ptbRecords } from '../../support/accuracy-records.js';
import {
  calibrationOf,
  ectopicTrial,
  fitOn,
  median,
  ST_SHAPES,
  stTrial,
  trial,
  withNoise,
} from '../../support/accuracy-trials.js';
import { describeWith } from '../../support/needs.js';

// A few records only. test/bench/accuracy.ts runs them all.
describeWith(['shared'], 'accuracy on real patients', () => {
  const pairs = INPUT_SETS['chest pairs'];
  let records = [];
  const laterTrial = ({ model, block }, spoil = (inputs) => inputs) =>
    trial(model, spoil(pairs(between(block, 33, 53))), leadsOf(between(block, 33, 53)));

  beforeAll(async () => {
    records = (await ptbRecords((patient) => /082|1[67]0|2[15]5|237/.test(patient), 54)).map((record) => {
      const seen = calibrationOf(record.block);
      return { ...record, model: fitOn(pairs(seen), leadsOf(seen)) };
    });
  });

  test('auto keeps its lead over plain regression, and knows its own error', () => {
    const results = records.map((record) => laterTrial(record));
    expect(median(results.map(({ ratio }) => ratio))).toBeLessThan(0.55);
    expect(mean(results.map(({ trustedShare }) => trustedShare))).toBeGreaterThan(0.95);
    expect(Math.abs(Math.log2(median(results.map(({ claimedOverTrue }) => claimedOverTrue))))).toBeLessThan(0.6);
  });

  test('electrodes placed anew on another day are not trusted', () => {
    const [first, ...later] = records.filter(({ patient }) => patient === 'patient082');
    const results = later.map(({ block }) => laterTrial({ model: first.model, block }));
    expect(mean(results.map(({ trustedShare }) => trustedShare))).toBeLessThan(0.2);
    expect(median(results.map(({ ratio }) => ratio))).toBeLessThan(1);
  });

  test('a ventricular beat is not drawn as the normal one', async () => {
    const results = await Promise.all(Object.entries(ectopicBeats()).map(([name, beats]) => ectopicTrial(name, beats)));
    expect(median(results.map(({ ratio }) => ratio))).toBeLessThan(1);
    expect(results.map(({ flagged }) => flagged)).toEqual(results.map(({ beats }) => beats));
  });

  test('an ST shift is not smoothed away', async () => {
    const errors = await Promise.all(records.map(({ model, block }) => stTrial(model, block, 200, ST_SHAPES.plateau)));
    expect(mean(errors.map(({ autoUv }) => autoUv))).toBeLessThan(1.1 * mean(errors.map(({ plainUv }) => plainUv)));
  });

  test('motion noise hurts auto no more than plain regression, and shows in the estimated error', async () => {
    const noise = await noiseRecord('em');
    for (const snrDb of [18, 6]) {
      const results = records.map((record, i) =>
        laterTrial(record, (inputs) => withNoise(inputs, noise, snrDb, 50_000 * i)),
      );
      expect(median(results.map(({ ratio }) => ratio))).toBeLessThan(1);
      expect(median(results.map(({ claimedOverTrue }) => claimedOverTrue))).toBeGreaterThan(0.5);
    }
  });
});
