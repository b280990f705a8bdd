import { Matrix } from 'ml-matrix';
import { dot, multiply, pseudoInverse, type Rows, range, submatrix } from './algebra.js';
import { jointCovariance, posteriorOf, type View } from './coverage.js';
import { twelveLeadRows } from './leads.js';
import { ST_CHANGE_PRIOR } from './priors.js';
import { mixGram } from './studies/moments.js';

/** Takes ST levels from some channels to `TWELVE_LEADS`. It is made once for a calibration or a matrix. */
export interface StMap {
  /** For the levels at rest: a row for each lead, a column for each channel. */
  readonly resting: Rows;
  /** For a change since then. */
  readonly change: Rows;
  /** For each lead, the variance that the channels cannot see of a change of unit size. */
  readonly unseen: readonly number[];
  /** A quadratic form that gives the squared size of a change from what the channels show of it. */
  readonly size: Rows;
}

/** One value a channel, in µV. NaN where a channel has none. */
export interface MeasuredSt {
  readonly levelsUv: readonly number[];
  /** The part of each level that has come since the calibration. */
  readonly changesUv: readonly number[];
  /** The standard error of each level. */
  readonly errorsUv: readonly number[];
}

/** One value for each of `TWELVE_LEADS`, in µV. NaN where the lead needs a channel that has none. */
export interface DerivedSt {
  readonly levelsUv: number[];
  readonly changesUv: number[];
  /** The true level lies within this of the derived one about 9 times in 10. */
  readonly rangesUv: number[];
}

/** A change of this size may be there although the channels show none. The median occlusion's is 450 µV. */
const LEAST_SIZE_UV = 100;
/** Standard deviations. Sizes are guessed from few channels, so the tails are heavier than a normal's 1.64. */
const RANGE_WIDTH = 2;

/**
 * `weights` give `EIGHT_LEADS` from the channels at rest. Without a `view`, as for measured leads, they serve for a
 * change too, and a range holds the channels' own errors only. `toInputs` gives the view's inputs from the channels.
 */
export function stMapOf(weights: Rows, view?: View, toInputs?: Rows): StMap {
  const resting = twelveLeadRows(weights);
  const channels = weights[0].length;
  if (!view) return { resting, change: resting, unseen: resting.map(() => 0), size: [] };
  const fromChannels = toInputs ?? Matrix.eye(channels).to2DArray();
  const joint = jointCovariance(view, ST_CHANGE_PRIOR);
  const posterior = posteriorOf(joint);
  const inputs = range(view.gains.length);
  const precision = new Matrix(pseudoInverse(submatrix(joint, inputs, inputs))).div(inputs.length);
  return {
    resting,
    change: twelveLeadRows(multiply(posterior.weights, fromChannels)),
    unseen: mixGram(posterior.unseen, twelveLeadRows(Matrix.eye(8).to2DArray())).map((row, i) => Math.max(0, row[i])),
    size: mixGram(precision.to2DArray(), new Matrix(fromChannels as number[][]).transpose().to2DArray()),
  };
}

/** A weight this small is the rounding of a zero. */
const NO_WEIGHT = 1e-9;

const weigh = (row: readonly number[], values: readonly number[]): number =>
  row.reduce((sum, weight, i) => (Math.abs(weight) < NO_WEIGHT ? sum : sum + weight * values[i]), 0);

/** The resting part of each level goes through the patient's own weights, and the change through the ST prior. */
export function deriveSt({ resting, change, unseen, size }: StMap, measured: MeasuredSt): DerivedSt {
  const restingUv = measured.levelsUv.map((uv, i) => uv - measured.changesUv[i]);
  const knownUv = measured.changesUv.map((uv) => uv || 0);
  const squaredSize = size.reduce((sum, row, i) => sum + knownUv[i] * dot(row, knownUv), LEAST_SIZE_UV ** 2);
  const changesUv = change.map((row) => weigh(row, measured.changesUv));
  const levelsUv = resting.map((row, lead) => weigh(row, restingUv) + changesUv[lead]);
  const rangesUv = change.map((row, lead) => {
    const noise = row.reduce((sum, weight, i) => sum + ((weight * measured.errorsUv[i]) ** 2 || 0), 0);
    return Number.isNaN(levelsUv[lead]) ? Number.NaN : RANGE_WIDTH * Math.sqrt(noise + unseen[lead] * squaredSize);
  });
  return { levelsUv, changesUv, rangesUv };
}
