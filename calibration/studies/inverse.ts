import { type Rows, range, submatrix, transpose } from '../algebra.js';
import { pseudoInverse, regressOn } from '../decompositions.js';
import { mean } from '../signal/statistics.js';
import { type CohortSplit, type Fold, foldsOf, requireFullRank } from './cohort.js';
import { agreementIn } from './moments.js';
import { ALPHA, pairedP, type Summary, summarise } from './significance.js';

/** RMSE in µV over the test patients, by both methods. */
export interface Comparison {
  readonly regression: Summary;
  readonly pseudoInverse: Summary;
  /** Of a two-tailed paired t-test. */
  readonly p: number;
  /** `neither` where p is 0.05 or more. */
  readonly better: 'regression' | 'pseudo-inverse' | 'neither';
}

export interface InverseDirection {
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly leads: readonly (Comparison & { readonly lead: string })[];
  /** Of each patient's mean over the leads. */
  readonly overall: Comparison;
  /** Regression's mean error as a share of the pseudo-inverse's. */
  readonly errorRatio: number;
  /** Outputs × inputs, fitted on every training patient. */
  readonly weights: { readonly regression: number[][]; readonly pseudoInverse: number[][] };
}

export interface InverseStudy {
  readonly patients: number;
  readonly testPatients: number;
  readonly split: 'test-set' | 'leave-one-patient-out';
  readonly directions: readonly InverseDirection[];
  /** The mean of the two directions' ratios. */
  readonly errorRatio: number;
}

function compare(regression: readonly number[], inverse: readonly number[]): Comparison {
  const p = pairedP(regression, inverse);
  const lower = mean(regression) < mean(inverse) ? 'regression' : 'pseudo-inverse';
  return {
    regression: summarise(regression),
    pseudoInverse: summarise(inverse),
    p,
    better: p < ALPHA ? lower : 'neither',
  };
}

interface Side {
  readonly leads: readonly string[];
  /** Where those leads are in the Gram matrices. */
  readonly at: readonly number[];
}

function studyDirection(from: Side, to: Side, all: Rows, folds: readonly Fold[]): InverseDirection {
  const byRegression = (gram: Rows): number[][] => regressOn(gram, from.at, to.at);
  const byInverse = (gram: Rows): number[][] => pseudoInverse(regressOn(gram, to.at, from.at));
  const order = [...from.at, ...to.at];
  /** Patients × leads. */
  const errorsOf = (fit: (gram: Rows) => number[][]): number[][] =>
    folds.flatMap(({ training, tested }) => {
      const weights = fit(training);
      return tested
        .map((gram) => submatrix(gram, order, order))
        .map((gram) => weights.map((row, i) => Math.sqrt(agreementIn(gram, row, row.length + i).squaredError)));
    });
  const errors = [errorsOf(byRegression), errorsOf(byInverse)];
  const [regression, inverse] = errors.map(transpose);
  const overall = compare(errors[0].map(mean), errors[1].map(mean));
  return {
    inputs: from.leads,
    outputs: to.leads,
    leads: to.leads.map((lead, i) => ({ lead, ...compare(regression[i], inverse[i]) })),
    overall,
    errorRatio: overall.pseudoInverse.mean > 0 ? overall.regression.mean / overall.pseudoInverse.mean : 1,
    weights: { regression: byRegression(all), pseudoInverse: byInverse(all) },
  };
}

/**
 * Guldenring et al., "Regression or pseudo-inverse": each direction between two lead sets is built by regression, and
 * as the pseudo-inverse of the opposite regression. Both are scored on patients that neither saw.
 */
export function studyInverse(request: CohortSplit): InverseStudy {
  const { cohort, test, inputs, outputs } = request;
  const { all, folds } = foldsOf(request);
  requireFullRank(all, outputs, inputs.length);
  const first = { leads: inputs, at: range(inputs.length) };
  const second = { leads: outputs, at: range(outputs.length, inputs.length) };
  const directions = [studyDirection(first, second, all, folds), studyDirection(second, first, all, folds)];
  return {
    patients: cohort.patients.length,
    testPatients: (test ?? cohort).patients.length,
    split: test ? 'test-set' : 'leave-one-patient-out',
    directions,
    errorRatio: mean(directions.map(({ errorRatio }) => errorRatio)),
  };
}
