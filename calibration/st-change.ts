import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { dot, identity, multiply, type Rows, range, submatrix, trace, transpose, weightedSum } from './algebra.js';
import { dipoleOf, jointCovariance, posteriorOf, type View } from './coverage.js';
import { TO_TWELVE } from './leads.js';
import { OCCLUDED_PATIENTS, OCCLUSIONS, POPULATION_PRIOR, ST_CHANGE_PRIOR } from './priors.js';
import { mixGram } from './studies/moments.js';

// What the eight leads did, given a change of ST in the inputs. The prior is a mixture of Gaussians: a blocked artery
// leaves a pattern that no single heart vector gives, while lesser changes follow the patient's own heart vector.

/** Each artery's covariance comes from few patients, so this share of the pooled covariance is mixed in. */
const POOLED_SHARE = 0.3;
/** No lead is ever known exactly from the others. */
const FLOOR = 2e-4;
/** Sizes of an occlusion's change, as the norm over the eight leads. The measured ones run from 200 to 800 µV. */
const OCCLUSION_SIZES_UV = [250, 500, 1000];
const DIPOLE_SIZES_UV = [60, 250, 500];
/** Prior weights, beside 1 for all the arteries. */
const DIPOLE_WEIGHT = 1;
/** For a change of either sign that fits neither, such as the widespread depression of demand ischaemia. */
const OTHER_WEIGHT = 0.1;

/** One kind of change, of unit size, as a view sees it. */
interface Pattern {
  readonly weight: number;
  readonly sizesUv: readonly number[];
  readonly inputMean: readonly number[];
  /** Turns the inputs into independent values of unit variance. */
  readonly whitening: Rows;
  readonly weights: Rows;
  /** What the weights miss of the mean. */
  readonly unseenMean: readonly number[];
  /** For each of `TWELVE_LEADS`. */
  readonly unseenVariance: readonly number[];
}

export interface StChange {
  /** For each of `EIGHT_LEADS`. */
  readonly changesUv: number[];
  /** For each of `TWELVE_LEADS`, in µV². */
  readonly variances: number[];
}

const NO_MEAN = range(8).fill(0);

/** Whitens the inputs of a joint covariance. */
export function whiteningOf(joint: Rows): number[][] {
  const inputs = range(joint.length - 8);
  const covariance = submatrix(joint, inputs, inputs);
  // An input may repeat the others.
  const regular = weightedSum([1, covariance], [1e-6 * trace(covariance) || 1, identity(inputs.length)]);
  const decomposition = new CholeskyDecomposition(
    new Matrix(regular.map((row, i) => row.map((_, j) => regular[Math.min(i, j)][Math.max(i, j)]))),
  );
  const lower = decomposition.lowerTriangularMatrix;
  return decomposition.solve(lower).transpose().to2DArray();
}

function patternOf(view: View, mean: readonly number[], covariance: Rows): Omit<Pattern, 'weight' | 'sizesUv'> {
  const joint = jointCovariance(view, weightedSum([1, covariance], [FLOOR, identity(8)]));
  const { weights, unseen } = posteriorOf(joint);
  const inputMean = view.gains.map((row) => dot(row, mean));
  return {
    inputMean,
    whitening: whiteningOf(joint),
    weights,
    unseenMean: mean.map((value, lead) => value - dot(weights[lead], inputMean)),
    unseenVariance: mixGram(unseen, TO_TWELVE).map((row, lead) => Math.max(0, row[lead])),
  };
}

function patternsOf(view: View): Pattern[] {
  const dipole = view.dipole ?? dipoleOf(POPULATION_PRIOR);
  const own = multiply(transpose(dipole), dipole);
  const pooled = weightedSum([5 / 6, ST_CHANGE_PRIOR], [1 / 6, POPULATION_PRIOR]);
  return [
    ...OCCLUSIONS.map(({ patients, mean, covariance }) => ({
      ...patternOf(view, mean, weightedSum([1, covariance], [POOLED_SHARE, pooled])),
      weight: patients / OCCLUDED_PATIENTS,
      sizesUv: OCCLUSION_SIZES_UV,
    })),
    { ...patternOf(view, NO_MEAN, pooled), weight: OTHER_WEIGHT, sizesUv: OCCLUSION_SIZES_UV },
    {
      ...patternOf(view, NO_MEAN, weightedSum([1 / (trace(own) || 1), own])),
      weight: DIPOLE_WEIGHT,
      sizesUv: DIPOLE_SIZES_UV,
    },
  ];
}

/** The posterior mean and variance of the leads' change, as a function of the inputs' change. */
export function stChangeEstimator(view: View): (inputsUv: readonly number[]) => StChange {
  const patterns = patternsOf(view);
  return (inputsUv) => {
    const components = patterns.flatMap(
      ({ weight, sizesUv, inputMean, whitening, weights, unseenMean, unseenVariance }) => {
        const seenUv = weights.map((row) => dot(row, inputsUv));
        return sizesUv.map((sizeUv) => {
          const deviation = inputsUv.map((uv, i) => uv / sizeUv - inputMean[i]);
          const logWeight = whitening.reduce(
            (sum, row, i) => sum + Math.log(row[i] / sizeUv) - dot(row, deviation) ** 2 / 2,
            Math.log(weight / sizesUv.length),
          );
          return {
            logWeight,
            sizeUv,
            unseenVariance,
            meanUv: seenUv.map((uv, lead) => uv + sizeUv * unseenMean[lead]),
          };
        });
      },
    );
    const highest = Math.max(...components.map(({ logWeight }) => logWeight));
    const odds = components.map(({ logWeight }) => Math.exp(logWeight - highest));
    const total = odds.reduce((sum, each) => sum + each);
    const changesUv = NO_MEAN.map(() => 0);
    for (const [i, { meanUv }] of components.entries()) {
      for (let lead = 0; lead < 8; lead++) changesUv[lead] += (odds[i] / total) * meanUv[lead];
    }
    const variances = TO_TWELVE.map((row, lead) => {
      const changeUv = dot(row, changesUv);
      let variance = 0;
      for (let i = 0; i < components.length; i++) {
        const { meanUv, sizeUv, unseenVariance } = components[i];
        variance += odds[i] * ((dot(row, meanUv) - changeUv) ** 2 + sizeUv ** 2 * unseenVariance[lead]);
      }
      return variance / total;
    });
    return { changesUv, variances };
  };
}
