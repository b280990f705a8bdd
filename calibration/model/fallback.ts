import { Matrix } from 'ml-matrix';
import { type Rows, range, regressOn, unexplainedShare } from '../algebra.js';
import { mean } from '../statistics.js';
import { mixGram } from '../studies/moments.js';

/**
 * The covariance of `EIGHT_LEADS` in thousandths of their total power: the mean over 252 patients of the
 * Chapman-Shaoxing database (Zheng, Guo and Chu 2022, CC BY 4.0), at 0.5-40 Hz.
 */
const POPULATION_COVARIANCE = [
  [33, 26, -18, 6, 34, 55, 57, 47],
  [26, 46, -19, 0, 38, 66, 69, 58],
  [-18, -19, 61, 73, 33, -8, -29, -33],
  [6, 0, 73, 178, 139, 76, 27, 0],
  [34, 38, 33, 139, 184, 155, 105, 62],
  [55, 66, -8, 76, 155, 200, 166, 117],
  [57, 69, -29, 27, 105, 166, 174, 128],
  [47, 58, -33, 0, 62, 117, 128, 123],
];

/** The weight of other people's ECGs beside this patient's. */
const POPULATION_SHARE = 0.03;
/**
 * A little of them settles the directions in which this patient's leads hardly moved. It is in proportion to what the
 * leads cannot explain of the inputs, so that an input which is itself a lead comes out unchanged.
 */
const STEADYING_SHARE = 0.1;
const LEAST_UNEXPLAINED = 1e-7;

/**
 * A regression that is prepared for beats which the calibration did not show. It learns how the inputs see the eight
 * leads, works out what other people's ECGs would look like through them, and fits on a little of that as well.
 * So it leans toward the population for any lead system, even patches of unknown position.
 * `covariance` covers the inputs, then `EIGHT_LEADS`.
 */
export function fallbackWeights(covariance: Rows): number[][] {
  const inputs = range(covariance.length - 8);
  const leads = range(8, inputs.length);
  const power = leads.reduce((sum, lead) => sum + covariance[lead][lead], 0);
  const withOthers = (seenAs: Rows, share: number): number[][] =>
    new Matrix(mixGram(POPULATION_COVARIANCE, [...seenAs, ...Matrix.eye(8).to2DArray()]))
      .mul((share * power) / 1000)
      .add(new Matrix(covariance as number[][]))
      .to2DArray();
  const unseen = Matrix.zeros(inputs.length, 8).to2DArray();
  const unexplained = Math.max(
    LEAST_UNEXPLAINED,
    mean(inputs.map((input) => unexplainedShare(covariance, input, leads))),
  );
  const inputsFromLeads = regressOn(withOthers(unseen, STEADYING_SHARE * unexplained), leads, inputs);
  return regressOn(withOthers(inputsFromLeads, POPULATION_SHARE), inputs, leads);
}
