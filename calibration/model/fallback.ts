import { multiply, type Rows, range, submatrix, trace, transpose, weightedSum } from '../algebra.js';
import { dipoleOf, jointCovariance, posteriorOf } from '../coverage.js';
import { eigenOf, regressOn, unexplainedShare } from '../decompositions.js';
import { twelveLeadPower } from '../leads.js';
import { POPULATION_PRIOR, ST_CHANGE_PRIOR } from '../priors.js';
import { mean } from '../signal/statistics.js';
import { mixGram } from '../studies/moments.js';
import type { Covariances } from './covariance.js';
import type { StoredView } from './schema.js';
import type { Scaling } from './window.js';

/**
 * A little of other people's ECGs settles the directions in which this patient's leads hardly moved. It is in proportion
 * to what the leads cannot explain of the inputs, so that an input which is itself a lead comes out unchanged.
 */
const STEADYING_SHARE = 0.1;
const LEAST_UNEXPLAINED = 1e-7;

/** What a heart may do that it did not in the calibration. Occlusions add the local patterns that whole ECGs lack. */
const ANY_HEART = weightedSum([0.5, POPULATION_PRIOR], [0.5, ST_CHANGE_PRIOR]);
/** That much of it is added to the patient's covariance, which is then taken from it this far, as a geometric mean. */
const POPULATION_SHARE = 0.03;
const PATIENT_EXPONENT = 0.65;
/** Inputs that miss less than this of the leads' power see a signal generator, or all there is. They need no prior. */
const EXACT_SHARE = 0.001;

/** The part of a joint covariance that covers the eight leads. */
export function leadsPart(covariance: Rows): number[][] {
  const leads = range(8, covariance.length - 8);
  return submatrix(covariance, leads, leads);
}

const withUnitTrace = (a: Rows): number[][] => weightedSum([1 / (trace(a) || 1), a]);

function powerOf(symmetric: Rows, exponent: number): number[][] {
  const { values, vectors } = eigenOf(symmetric);
  const scaled = vectors.map((vector, i) => vector.map((part) => part * Math.max(0, values[i]) ** exponent));
  return multiply(transpose(vectors), scaled);
}

/** How the inputs see the eight leads. Both covariances cover the inputs, then `EIGHT_LEADS`. */
export function learnView(slowWaves: Rows, steady: Rows = slowWaves): StoredView {
  const inputs = range(slowWaves.length - 8);
  const leads = range(8, inputs.length);
  const power = trace(leadsPart(slowWaves)) || 1;
  const unexplained = Math.max(
    LEAST_UNEXPLAINED,
    mean(inputs.map((input) => unexplainedShare(slowWaves, input, leads))),
  );
  const others = jointCovariance({ gains: inputs.map(() => leads.map(() => 0)) }, POPULATION_PRIOR);
  const gains = regressOn(weightedSum([1, slowWaves], [STEADYING_SHARE * unexplained * power, others]), leads, inputs);
  const residuals = gains.map((row, input) => [...inputs.map((i) => -Number(i === input)), ...row]);
  return { gains, noise: weightedSum([1 / power, mixGram(slowWaves, residuals)]), dipole: dipoleOf(leadsPart(steady)) };
}

/**
 * A regression that is prepared for beats which the calibration did not show. It keeps the patient's directions, and
 * evens out their sizes toward other people's. The view carries that over to any inputs, even patches of unknown place.
 */
export function fallbackWeights({ slowWaves, steady }: Covariances, view: StoredView): number[][] {
  const own = weightedSum(
    [0.5, withUnitTrace(leadsPart(slowWaves))],
    [0.5, withUnitTrace(leadsPart(steady))],
    [POPULATION_SHARE, ANY_HEART],
  );
  const relative = powerOf(mixGram(own, powerOf(ANY_HEART, -0.5)), PATIENT_EXPONENT);
  const prior = withUnitTrace(mixGram(relative, powerOf(ANY_HEART, 0.5)));
  const plain = posteriorOf(slowWaves);
  const missed = Math.max(0, trace(plain.unseen)) / (trace(leadsPart(slowWaves)) || 1);
  const lean = missed / (missed + EXACT_SHARE);
  return weightedSum([lean, posteriorOf(jointCovariance(view, prior)).weights], [1 - lean, plain.weights]);
}

/** The squared error that some weights make on hearts at large, over their whitened size, both against the patient's. */
export function unseenShareOf(weights: Rows, view: StoredView, { whitening }: Scaling, steady: Rows): number {
  const inputs = range(whitening.length);
  const joint = jointCovariance(view, ANY_HEART);
  const errors = weights.map((row, lead) => [...row, ...range(8).map((i) => -Number(i === lead))]);
  const sizeOf = (covariance: Rows): number => trace(mixGram(submatrix(covariance, inputs, inputs), whitening));
  return (
    twelveLeadPower(mixGram(joint, errors)) / sizeOf(joint) / (twelveLeadPower(leadsPart(steady)) / sizeOf(steady)) || 0
  );
}
