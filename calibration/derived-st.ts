import { dot, identity, multiply, type Rows, range, submatrix, transpose, weightedSum } from './algebra.js';
import { jointCovariance, posteriorOf, type View } from './coverage.js';
import { pseudoInverse } from './decompositions.js';
import { TO_TWELVE, twelveLeadRows } from './leads.js';
import { ST_CHANGE_PRIOR } from './priors.js';
import { stChangeEstimator } from './st-change.js';
import { mixGram } from './studies/moments.js';

/** Takes ST levels from some channels to `TWELVE_LEADS`. It is made once for a calibration or a matrix. */
export interface StMap {
  /** For the levels at rest: a row for each lead, a column for each channel. */
  readonly resting: Rows;
  /** The same for a change since then, as far as one matrix can tell. It carries the channels' errors to the leads. */
  readonly change: Rows;
  /** The best estimate of that change. */
  estimate(changesUv: readonly number[]): number[];
  /** For each lead, the variance that the channels cannot see of a change of unit size. */
  readonly unseen: readonly number[];
  /** A quadratic form that gives the squared size of a change from what the channels show of it. */
  readonly size: Rows;
}

/** One value a channel, in µV. NaN where a channel has none. */
interface MeasuredSt {
  readonly levelsUv: readonly number[];
  /** The part of each level that has come since the calibration. */
  readonly changesUv: readonly number[];
  /** The standard error of each level. */
  readonly errorsUv: readonly number[];
}

/** One value for each of `TWELVE_LEADS`, in µV. NaN where the lead needs a channel that has none. */
interface DerivedSt {
  readonly levelsUv: number[];
  readonly changesUv: number[];
  /** The true level lies within this of the derived one about 9 times in 10. */
  readonly rangesUv: number[];
}

/** A change of this size may be there although the channels show none. The median occlusion's is 450 µV. */
const LEAST_SIZE_UV = 100;
/**
 * A range's half-width in standard deviations. A normal error would need 1.64, but a size guessed from few channels has
 * heavier tails.
 */
const RANGE_WIDTH = 2;

/**
 * `weights` give `EIGHT_LEADS` from the channels at rest. Without a `view`, as for measured leads, they serve for a
 * change too, and a range holds the channels' own errors only. `toInputs` gives the view's inputs from the channels.
 */
export function stMapOf(weights: Rows, view?: View, toInputs?: Rows): StMap {
  const resting = twelveLeadRows(weights);
  const channels = weights[0].length;
  if (!view) {
    const estimate: StMap['estimate'] = (changesUv) => resting.map((row) => dot(row, changesUv));
    return { resting, change: resting, estimate, unseen: resting.map(() => 0), size: [] };
  }
  const fromChannels = toInputs ?? identity(channels);
  const joint = jointCovariance(view, ST_CHANGE_PRIOR);
  const posterior = posteriorOf(joint);
  const inputs = range(view.gains.length);
  const precision = weightedSum([1 / inputs.length, pseudoInverse(submatrix(joint, inputs, inputs))]);
  const estimator = stChangeEstimator(view);
  return {
    resting,
    estimate: (changesUv) => {
      const leadsUv = estimator(fromChannels.map((row) => dot(row, changesUv))).changesUv;
      return TO_TWELVE.map((row) => dot(row, leadsUv));
    },
    change: twelveLeadRows(multiply(posterior.weights, fromChannels)),
    unseen: mixGram(posterior.unseen, TO_TWELVE).map((row, i) => Math.max(0, row[i])),
    size: mixGram(precision, transpose(fromChannels)),
  };
}

/** A weight this small is the rounding of a zero. */
const NO_WEIGHT = 1e-9;

const weigh = (row: readonly number[], values: readonly number[]): number =>
  row.reduce((sum, weight, i) => (Math.abs(weight) < NO_WEIGHT ? sum : sum + weight * values[i]), 0);

/** The resting part of each level goes through the patient's own weights, and the change through the ST prior. */
export function deriveSt({ resting, change, estimate, unseen, size }: StMap, measured: MeasuredSt): DerivedSt {
  const restingUv = measured.levelsUv.map((uv, i) => uv - measured.changesUv[i]);
  const knownUv = measured.changesUv.map((uv) => uv || 0);
  const squaredSize = size.reduce((sum, row, i) => sum + knownUv[i] * dot(row, knownUv), LEAST_SIZE_UV ** 2);
  const changesUv = estimate(knownUv).map((uv, lead) =>
    Number.isNaN(weigh(change[lead], measured.changesUv)) ? Number.NaN : uv,
  );
  const levelsUv = resting.map((row, lead) => weigh(row, restingUv) + changesUv[lead]);
  const rangesUv = change.map((row, lead) => {
    const noise = row.reduce((sum, weight, i) => sum + ((weight * measured.errorsUv[i]) ** 2 || 0), 0);
    return Number.isNaN(levelsUv[lead]) ? Number.NaN : RANGE_WIDTH * Math.sqrt(noise + unseen[lead] * squaredSize);
  });
  return { levelsUv, changesUv, rangesUv };
}
