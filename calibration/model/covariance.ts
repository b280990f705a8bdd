import { type Rows, range } from '../algebra.js';
import type { Block } from '../block.js';
import { eigenOf } from '../decompositions.js';
import { Smoother } from '../signal/filters.js';
import { Gram } from '../signal/numeric.js';
import type { Scaling } from './window.js';

/** Slower than this lies mostly the electrodes' own wander, which says nothing about the heart's field. */
const WANDER_HZ = 1.5;
/** Ventricular beats and ST shifts are slower than the normal QRS, which would otherwise decide a fit. */
const SLOW_WAVES_HZ = 18;
/** Keeps whitening from blowing up a direction that holds only noise. */
const WHITENING_FLOOR = 0.3;

/** Each matrix covers the inputs, then `EIGHT_LEADS`. */
export interface Covariances {
  readonly meansUv: number[];
  /** Without wander. */
  readonly steady: number[][];
  /** Without wander and the fastest part of the QRS. */
  readonly slowWaves: number[][];
}

/** The rows are filtered as if adjacent. A jump between them hits all channels alike, and does no harm. */
export function covariancesOf(inputs: Block, reference: Block, rows: readonly number[], rateHz: number): Covariances {
  const { width } = inputs;
  const size = width + reference.width;
  const [wander, ...edges] = [WANDER_HZ, SLOW_WAVES_HZ, SLOW_WAVES_HZ].map((hz) => new Smoother(hz, rateHz));
  const [steady, slowWaves] = [new Gram(size), new Gram(size)];
  const [values, means] = [new Float64Array(size), new Float64Array(size)];
  for (const row of rows) {
    for (let i = 0; i < size; i++) {
      values[i] = i < width ? inputs.data[row * width + i] : reference.data[row * reference.width + i - width];
      means[i] += values[i] / rows.length;
    }
    steady.add(wander.highPass(values));
    for (const edge of edges) edge.lowPass(values);
    slowWaves.add(values);
  }
  const perRow = (gram: Gram): number[][] => gram.toRows(rows.length);
  return { meansUv: [...means], steady: perRow(steady), slowWaves: perRow(slowWaves) };
}

const sizeOf = (covariance: Rows, channel: number): number => Math.sqrt(covariance[channel][channel]) || 1;

/** The principal components of the first `count` channels, each scaled to unit size. The strongest comes first. */
export function principalDirections(covariance: Rows, count: number): { power: number; shares: number[] }[] {
  const channels = range(count);
  const correlations = channels.map((i) =>
    channels.map((j) => covariance[i][j] / (sizeOf(covariance, i) * sizeOf(covariance, j))),
  );
  const { values, vectors } = eigenOf(correlations);
  return values.map((power, i) => ({ power, shares: vectors[i] }));
}

export function scalingOf({ meansUv, steady }: Covariances, inputCount: number): Scaling {
  const whitening = principalDirections(steady, inputCount).map(({ power, shares }) =>
    shares.map((share, input) => share / sizeOf(steady, input) / Math.sqrt(power + WHITENING_FLOOR)),
  );
  return { meanUv: meansUv.slice(0, inputCount), whitening };
}
