import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CHAPMAN_ERRORS_UV, CHAPMAN_GRAM } from '../../calibration/chapman.js';
import { pseudoInverse } from '../../calibration/decompositions.js';
import {
  independentInputs,
  populationTransform,
  recogniseLeadSystem,
  toEightLeads,
} from '../../calibration/lead-systems.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';
import { TRANSFORMS } from '../../calibration/matrices.js';
import { Agreement } from '../../calibration/score.js';
import { adaptTransform, applyTransform, withoutUnusedInputs } from '../../calibration/transform.js';
import { readMap } from '../../src/workbench/datasets/body-surface.js';
import { describeWith, shared } from '../support/needs.js';
import { chapmanTables, cohortIn, figuresOf } from '../support/transform-figures.js';

const CHEST = 'V1 V2 V3 V4 V5 V6';
const names = (text) => text.split(' ');
const apply = (transform, values) => [
  ...applyTransform(transform, { width: values.length, data: Float32Array.from(values) }).data,
];
const near = (values, digits = 2) =>
  values.map((value) => (Array.isArray(value) ? near(value, digits) : expect.closeTo(value, digits)));
const potentials = (count) => fc.array(fc.integer({ min: -3000, max: 3000 }), { minLength: count, maxLength: count });

describe('adapting a matrix', () => {
  test('EASI electrodes against any reference give the same leads as ES, AS and AI', () => {
    const onElectrodes = adaptTransform(TRANSFORMS.easi, names('I S A E'));
    const againstS = adaptTransform(TRANSFORMS.easi, names('E-S AS IS'));
    fc.assert(
      fc.property(potentials(4), ([e, a, s, i]) => {
        const expected = near(apply(TRANSFORMS.easi, [e - s, a - s, a - i]));
        expect(apply(onElectrodes, [i, s, a, e])).toEqual(expected);
        expect(apply(againstS, [e - s, a - s, i - s])).toEqual(expected);
      }),
    );
  });

  test("chest electrodes beside limb electrodes are moved to Wilson's terminal", () => {
    const transform = toEightLeads(names(`RA LA LL ${CHEST}`));
    expect(apply(transform, [100, 400, 1000, 500, 600, 700, 800, 900, 1000])).toEqual(
      near([300, 900, 0, 100, 200, 300, 400, 500]),
    );
  });

  test('any two limb leads give I and II', () => {
    expect(apply(toEightLeads(names(`aVL aVF ${CHEST}`)), [-150, 750, 1, 2, 3, 4, 5, 6])).toEqual(
      near([300, 900, 1, 2, 3, 4, 5, 6]),
    );
  });

  test('the EASI electrode I is never taken for lead I, nor the reverse', () => {
    expect(() => adaptTransform(TRANSFORMS['reduced-v2'], names('E A S I V2'))).toThrow('needs I, II,');
    expect(() => adaptTransform(TRANSFORMS.easi, names('I II E A S'))).toThrow('needs AI,');
  });

  test('a missing lead is named', () => {
    expect(() => adaptTransform(TRANSFORMS.kors, names('I II V1 V2 V4 V5 V6'))).toThrow('kors needs V3,');
    expect(() => adaptTransform(TRANSFORMS.kors, EIGHT_LEADS, ['ES'])).toThrow('ES cannot be had');
    expect(() => apply(TRANSFORMS.dower, [1, 2])).toThrow('takes 3 channels');
  });

  test('a matrix for the missing leads alone still gives the recorded ones', () => {
    const partial = adaptTransform(TRANSFORMS['reduced-v2'], names('I II V2'), names('V1 V3 V4 V5 V6'));
    expect(adaptTransform(partial, names('I II V2'), TWELVE_LEADS).weights).toEqual(
      near(TRANSFORMS['reduced-v2'].weights, 9),
    );
  });

  test('a gap reaches only the leads that use its input', () => {
    const leads = apply(populationTransform(names('I II III V2')), [120, 340, Number.NaN, Number.NaN]);
    expect(leads).toEqual([120, 340, ...new Array(6).fill(Number.NaN)]);
    expect(withoutUnusedInputs(adaptTransform(TRANSFORMS.kors, [...TWELVE_LEADS, 'P1'])).inputs).toEqual(EIGHT_LEADS);
  });

  test('constants follow the outputs that are formed from them', () => {
    const bipolar = adaptTransform(TRANSFORMS['oleksy-ols'], EIGHT_LEADS, ['ES']);
    expect(apply(bipolar, new Array(8).fill(0))).toEqual(near([-6.9118 - 3.2637], 4));
  });
});

test.each([
  ['P1 P2 P3 P4', 'patches', 'P1 P2 P3 P4', undefined],
  ['left-up left-down right-up right-down', 'patches', 'left-up left-down right-up right-down', undefined],
  ['V2-V1 V4-V3 V6-V5', 'patches', 'V2-V1 V4-V3 V6-V5', undefined],
  ['E A S I', 'easi', 'ES AS AI', 'easi'],
  ['e a s i', 'easi', 'ES AS AI', 'easi'],
  ['AI AS ES P1', 'easi', 'ES AS AI P1', 'easi'],
  ['A C E I M F H', 'frank', 'X Y Z', 'dower'],
  ['I II III V2', 'reduced', 'I II V2', 'reduced-v2'],
  ['RA LA LL V5 V1', 'reduced', 'I II V1 V5', 'reduced-v1-v5'],
  ['I II', 'reduced', 'I II', undefined],
  [`I III ${CHEST}`, '12-lead', `I II ${CHEST}`, undefined],
  [`${CHEST} MLI MLII`, 'mason-likar', `${CHEST} MLI MLII`, undefined],
])('%s is not mistaken for another lead system than %s', (channels, system, inputs, population) => {
  expect(recogniseLeadSystem(names(channels))).toBe(system);
  expect(independentInputs(names(channels)).outputs).toEqual(names(inputs));
  expect(populationTransform(names(channels))?.name).toBe(population);
  expect(toEightLeads(names(channels)) !== undefined).toBe(system === '12-lead' || system === 'mason-likar');
});

describe('the shipped matrices', () => {
  test('a mistyped digit would part inverse Dower from the pseudo-inverse of Dower', () => {
    const { weights } = adaptTransform(TRANSFORMS.dower, names('X Y Z'), EIGHT_LEADS);
    expect(pseudoInverse(weights)).toEqual(near(TRANSFORMS['inverse-dower'].weights, 3));
  });

  test("a mistyped digit would part Oleksy's four sets of equations, which are one fit on rank 8", () => {
    const lars = TRANSFORMS['oleksy-lars'].weights;
    expect(TRANSFORMS['oleksy-lasso'].weights).toEqual(near(lars, 5));
    expect(TRANSFORMS['oleksy-stagewise'].weights).toEqual(near(lars, 5));
    // WEKA dropped the smallest terms of A and I.
    expect(TRANSFORMS['oleksy-ols'].weights).toEqual(lars.map((row, i) => near(row, i % 2 ? 1.8 : 3)));
  });

  test('a reduced set passes through unchanged', () => {
    const [one, two, three, , , , , v2] = apply(TRANSFORMS['reduced-v2'], [123.25, -45.5, 678.75]);
    expect([one, two, three, v2]).toEqual([123.25, -45.5, -168.75, 678.75]);
  });
});

describeWith(['shared'], 'the shipped figures', () => {
  test('no published table is mistyped', () => {
    const { matrices } = JSON.parse(readFileSync(shared('reference', 'matrices.json'), 'utf8'));
    const keys = {
      dower: 'dower',
      easi: 'easi_to_12',
      kors: 'kors_regression',
      'inverse-dower': 'inverse_dower',
      plsv: 'plsv',
      qlsv: 'qlsv',
      'frank-network': 'frank_network',
      'easi-to-frank': 'easi_to_frank_via_kors',
    };
    for (const [name, key] of Object.entries(keys)) {
      const { inputs, outputs, status, matrix } = matrices[key];
      // Derived rows and products differ from a table by its rounding to three decimals.
      expect(TRANSFORMS[name]).toMatchObject({ inputs, outputs, status, weights: near(matrix, 2.99) });
    }
  });

  test('easi and to-easi have the polarity of real electrodes', async () => {
    const { easi, leads } = await readMap(shared('data', 'body-surface', 'case0001.dat'));
    const derived = applyTransform(adaptTransform(TRANSFORMS.easi, names('E A S I'), EIGHT_LEADS), easi);
    expect(new Agreement().add(derived, leads).score().r).toBeCloseTo(0.93, 2);
    const measured = applyTransform(independentInputs(names('E A S I')), easi).data;
    const errors = applyTransform(TRANSFORMS['to-easi'], leads).data.map((value, i) => value - measured[i]);
    expect(Math.hypot(...errors)).toBeLessThan(0.2 * Math.hypot(...measured));
  });

  test('the reduced matrices and their errors are those of the Chapman patients', async () => {
    const cohort = await cohortIn(shared('data', 'chapman'));
    expect(cohort.patients).toHaveLength(252);
    const { gram, errorsUv } = chapmanTables(cohort, ['1', '2', '25', '13456']);
    expect(CHAPMAN_GRAM).toEqual(gram);
    expect(CHAPMAN_ERRORS_UV).toMatchObject(errorsUv);
    expect(Object.keys(CHAPMAN_ERRORS_UV)).toHaveLength(2 ** 6 - 2);
  });

  test('every other stated error is that of the PTB patients', async () => {
    const cohort = await cohortIn(shared('data', 'ptb'), names('X Y Z'));
    const stated = Object.values(TRANSFORMS).filter(({ errorUv, status }) => errorUv && status !== 'trained');
    expect(stated.map(({ name }) => name)).toEqual(['dower', 'kors', 'inverse-dower']);
    for (const transform of stated) expect(transform.errorUv).toBeCloseTo(figuresOf(transform, cohort).errorUv, 0);
  });
});
