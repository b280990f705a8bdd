import { dot, multiply, range } from '../algebra.js';
import { regressOn } from '../decompositions.js';
import { twelveLeadPower } from '../leads.js';
import { throughMeans } from '../regression.js';
import { mixGram } from '../studies/moments.js';
import type { AutoModel, StoredFit } from './schema.js';

/**
 * The fallback for when only some inputs are present, with no weight on the others. It estimates each lost input
 * from those that remain, and what it cannot estimate adds to the error.
 */
export function fitRemaining({ fallback, inputCovariance, scaling }: AutoModel, present: readonly number[]): StoredFit {
  const inputs = range(inputCovariance.length);
  const estimates = regressOn(inputCovariance, present, inputs).map((row) =>
    inputs.map((input) => row[present.indexOf(input)] ?? 0),
  );
  const weights = multiply(fallback.weights, estimates);
  const lost = fallback.weights.map((row, lead) => row.map((weight, input) => weight - weights[lead][input]));
  const leadMeansUv = fallback.weights.map((row, lead) => dot(row, scaling.meanUv) + fallback.offsetsUv[lead]);
  return {
    ...throughMeans(weights, [...scaling.meanUv, ...leadMeansUv]),
    errorUv: Math.sqrt(fallback.errorUv ** 2 + twelveLeadPower(mixGram(inputCovariance, lost))),
  };
}
