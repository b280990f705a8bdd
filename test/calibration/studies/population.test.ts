import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { range } from '../../../calibration/algebra.js';
import { columnOf, pickColumns, rowsOf } from '../../../calibration/block.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../../calibration/leads.js';
import { applyLinear } from '../../../calibration/regression.js';
import { averageComplex } from '../../../calibration/studies/average-complex.js';
import { createCohort } from '../../../calibration/studies/cohort.js';
import { studyInverse } from '../../../calibration/studies/inverse.js';
import { twoTailedP } from '../../../calibration/studies/significance.js';
import { learningCurve, studySize } from '../../../calibration/studies/size.js';
import { trainTransform } from '../../../calibration/studies/train.js';
import { SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { describeWith, PYTHON } from '../../support/needs.js';
import { noise, RATE_HZ, simulated } from '../../support/study-data.js';

const CHANNELS = [...EIGHT_LEADS, 'X', 'Y', 'Z'];
const recordings = range(12).map((seed) => ({ patient: `p${seed}`, signal: simulated(seed, CHANNELS, 1) }));
const cohort = createCohort(CHANNELS, recordings);
const toFrank = { cohort, inputs: EIGHT_LEADS, outputs: ['X', 'Y', 'Z'] };

/** Patients for whom B is their own multiple of A. */
const withGains = (gains) =>
  createCohort(
    ['A1', 'B1'],
    gains.map((gain, i) => ({
      patient: `p${i}`,
      signal: applyLinear(
        { weights: [[1], [gain]], offsetsUv: [0, 0] },
        { width: 1, data: Float32Array.of(100, -100) },
      ),
    })),
  );

describe('training', () => {
  test("a patient's error comes from a fit that did not see them", () => {
    const { transform, heldOut } = trainTransform({ cohort: withGains([1, 1, 4]), inputs: ['A1'], outputs: ['B1'] });
    expect(transform.weights[0][0]).toBeCloseTo(2);
    expect(transform.errorUv).toBeCloseTo(150);
    expect(heldOut.leads[0].rmseUv.mean).toBeCloseTo(200);
  });

  test('a patient with many records counts once', () => {
    const repeated = createCohort(CHANNELS, [...recordings, recordings[0], recordings[0]]);
    expect(trainTransform({ ...toFrank, cohort: repeated }).transform.errorUv).toBeCloseTo(
      trainTransform(toFrank).transform.errorUv,
      6,
    );
  });

  test('recorded leads pass through exactly', () => {
    const { weights } = trainTransform({ cohort, inputs: ['I', 'II', 'V2'], outputs: TWELVE_LEADS }).transform;
    expect([weights[0], weights[2], weights[7]]).toEqual([
      [1, 0, 0],
      [-1, 1, 0],
      [0, 0, 1],
    ]);
  });

  test('the warning stops at 170 patients', () => {
    const warningsAt = (count) =>
      trainTransform({ cohort: withGains(range(count)), inputs: ['A1'], outputs: ['B1'] }).warnings;
    expect(warningsAt(169)[0]).toContain('at least 170');
    expect(warningsAt(170)).toEqual([]);
  });
});

describe.each([trainTransform, studyInverse, studySize])('bad input to %o', (study) => {
  test('gets an error that names the cause', () => {
    const part = (from, to) => createCohort(CHANNELS, recordings.slice(from, to));
    const copied = createCohort(
      CHANNELS,
      recordings.map(({ patient, signal }) => ({
        patient,
        signal: pickColumns(signal, [0, 1, 2, 3, 3, ...range(6, 5)]),
      })),
    );
    expect(() => study({ ...toFrank, cohort: part(0, 2) })).toThrow('Too few patients');
    expect(() => study({ ...toFrank, outputs: ['ES'] })).toThrow('needs ES');
    expect(() => study({ ...toFrank, inputs: ['I', 'II', 'aVF'] })).toThrow('rank-deficient: aVF can be computed');
    expect(() => study({ ...toFrank, cohort: copied })).toThrow(
      'rank-deficient: in these records V3 is a weighted sum',
    );
    expect(() => study({ ...toFrank, cohort: part(0, 9), test: part(8, 12) })).toThrow(
      'training and the test set: p8.',
    );
  });
});

describe('the size study', () => {
  test('each criterion picks the first size that is not significantly above its limit', () => {
    const samples = [200, 110, 104, 101.1, 100].map((level) => range(200).map((i) => level + (i % 2 ? 1 : -1)));
    expect(learningCurve([10, 20, 30, 40, 50], samples)).toMatchObject({
      sizeWithin1Percent: 40,
      sizeFor95PercentOfReduction: 30,
    });
  });

  test('the error falls with size, and a seed repeats its draws', () => {
    const [first, again, other] = [1, 1, 2].map((seed) => studySize({ ...toFrank, draws: 20, seed }));
    expect([first.poolPatients, first.testPatients, first.sizes]).toEqual([9, 3, [2, 4, 6, 8]]);
    for (const { error } of first.leads) expect(error.mean[3]).toBeLessThan(error.mean[0]);
    expect(first.warnings[0]).toContain('lower bounds');
    expect(again).toEqual(first);
    expect(other.leads).not.toEqual(first.leads);
  });

  test('mean and spread are taken over the test patients', () => {
    const others = withGains([2, 3, 4]);
    const test = { ...others, patients: others.patients.map(({ id, gram }) => ({ id: `test ${id}`, gram })) };
    const [{ error, spread }] = studySize({
      cohort: withGains([1, 1, 1, 1, 1, 1]),
      test,
      inputs: ['A1'],
      outputs: ['B1'],
      draws: 5,
    }).leads;
    expect([error.mean[0], spread.mean[0]]).toEqual([expect.closeTo(200), expect.closeTo(100)]);
  });
});

describe('the averaged complex', () => {
  const recorded = (options, provoke = (_) => {}) => {
    const patient = new SimulatedPatient({ seed: 2, heartRateBpm: 70, mainsUv: 0, ...options });
    provoke(patient);
    return { width: 8, data: patient.reader(EIGHT_LEADS)(0, RATE_HZ, 20 * RATE_HZ) };
  };
  const clean = averageComplex(recorded({ noiseUv: 0 }), RATE_HZ);

  test('runs from the onset of the QRS to the end of T', () => {
    const lead = columnOf(clean, 6);
    expect(rowsOf(clean) / RATE_HZ).toBeCloseTo(0.39, 0.9);
    expect(lead.indexOf(Math.max(...lead)) / RATE_HZ).toBeCloseTo(0.04, 1.4);
    expect(Math.abs(lead.at(-1))).toBeLessThan(0.3 * Math.max(...lead.slice(0.2 * RATE_HZ)));
  });

  test('is not bent by ventricular beats or a gap', () => {
    const signal = recorded({ noiseUv: 0 }, (patient) =>
      [4, 9, 14].map((atS) => patient.provoke('ventricular-beat', true, atS)),
    );
    signal.data.fill(Number.NaN, 8 * 500, 8 * 600);
    const { data } = averageComplex(signal, RATE_HZ);
    const errors = data.slice(0, clean.data.length).map((value, i) => value - clean.data[i]);
    expect(Math.hypot(...errors)).toBeLessThan(0.1 * Math.hypot(...clean.data));
  });

  test('is refused where there are no beats', () => {
    expect(() => averageComplex({ width: 2, data: new Float32Array(5000) }, RATE_HZ)).toThrow(
      'Only 0 whole heartbeats',
    );
    expect(() => averageComplex(noise(1, 20, 2), RATE_HZ)).toThrow('whole heartbeats');
  });
});

const ORACLE = `
import json, sys, numpy as np
from scipy import stats
patients = [np.array(p).reshape(-1, 11) for p in json.load(sys.stdin)]
fit = lambda rows, a, b: np.linalg.lstsq(rows[:, a], rows[:, b], rcond=None)[0]
leads = []
for a, b in (slice(0, 8), slice(8, 11)), (slice(8, 11), slice(0, 8)):
    errors = []
    for i, own in enumerate(patients):
        rest = np.vstack(patients[:i] + patients[i + 1:])
        matrices = fit(rest, a, b), np.linalg.pinv(fit(rest, b, a))
        errors.append([np.sqrt(((own[:, a] @ m - own[:, b]) ** 2).mean(0)) for m in matrices])
    for reg, pinv in np.array(errors).transpose(2, 1, 0):
        high = stats.t.interval(0.95, len(reg) - 1, reg.mean(), stats.sem(reg))[1]
        leads.append([reg.mean(), high, reg.std(ddof=1), pinv.mean(), stats.ttest_rel(reg, pinv).pvalue])
print(json.dumps([leads, [2 * stats.t.sf(2.1, n) for n in (1, 2, 3, 22, 199)]]))`;

describeWith(['scipy'], 'against NumPy and SciPy', () => {
  test('the inverse study from Gram matrices has the errors, intervals and p of one from the samples', () => {
    const input = JSON.stringify(recordings.map(({ signal }) => [...signal.data]));
    const [leads, tails] = JSON.parse(execFileSync(PYTHON, ['-c', ORACLE], { input, encoding: 'utf8' }));
    const ours = studyInverse(toFrank).directions.flatMap((direction) => direction.leads);
    expect(
      ours.map(({ regression, pseudoInverse, p }) => [
        regression.mean,
        regression.high,
        regression.sd,
        pseudoInverse.mean,
        p,
      ]),
    ).toEqual(leads.map((figures) => figures.map((figure) => expect.closeTo(figure, 4))));
    expect([1, 2, 3, 22, 199].map((degrees) => twoTailedP(2.1, degrees))).toEqual(
      tails.map((p) => expect.closeTo(p, 9)),
    );
  });
});
