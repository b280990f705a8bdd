import { Matrix } from 'ml-matrix';
import { type Rows, range, regressOn, unexplainedShare } from '../algebra.js';
import { jointCovariance, posteriorOf } from '../coverage.js';
import { POPULATION_PRIOR } from '../priors.js';
import { mean } from '../statistics.js';
import { mixGram } from '../studies/moments.js';
import type { StoredView } from './schema.js';

/** The weight of other people's ECGs beside this patient's. */
const POPULATION_SHARE = 0.03;
/**
 * A little of them settles the directions in which this patient's leads hardly moved. It is in proportion to what the
 * leads cannot explain of the inputs, so that an input which is itself a lead comes out unchanged.
 */
const STEADYING_SHARE = 0.1;
const LEAST_UNEXPLAINED = 1e-7;

const leadPower = (covariance: Rows): number =>
  range(8, covariance.length - 8).reduce((sum, lead) => sum + covariance[lead][lead], 0);

function withPopulation(covariance: Rows, gains: Rows, share: number): number[][] {
  return new Matrix(jointCovariance({ gains }, POPULATION_PRIOR))
    .mul(share * leadPower(covariance))
    .add(new Matrix(covariance as number[][]))
    .to2DArray();
}

/** How the inputs see the eight leads. `covariance` covers the inputs, then `EIGHT_LEADS`. */
export function learnView(covariance: Rows): StoredView {
  const inputs = range(covariance.length - 8);
  const leads = range(8, inputs.length);
  const unexplained = mean(inputs.map((input) => unexplainedShare(covariance, input, leads)));
  const blind = Matrix.zeros(inputs.length, 8).to2DArray();
  const steadied = withPopulation(covariance, blind, STEADYING_SHARE * Math.max(LEAST_UNEXPLAINED, unexplained));
  const gains = regressOn(steadied, leads, inputs);
  const residuals = gains.map((row, input) => [...inputs.map((i) => -Number(i === input)), ...row]);
  return { gains, noise: new Matrix(mixGram(covariance, residuals)).div(leadPower(covariance) || 1).to2DArray() };
}

/**
 * A regression that is prepared for beats which the calibration did not show: it fits on a little of what other
 * people's ECGs would look like through this view as well. So it leans toward the population for any lead system.
 */
export function fallbackWeights(covariance: Rows, { gains }: StoredView): number[][] {
  return posteriorOf(withPopulation(covariance, gains, POPULATION_SHARE)).weights;
}
