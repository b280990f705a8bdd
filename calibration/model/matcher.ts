import type { LinearFit } from '../regression.js';
import { AffineMap } from '../signal/numeric.js';
import { zeros } from '../signal/vectors.js';
import type { Codebook } from './schema.js';

/** In units of the windows' variance. A smaller window is mostly noise, and its direction counts for less. */
const QUIET_SHARE = 0.1;
const RADIAL_WIDTH = 2;

/** Where a window's features lie among a codebook's centres. Its arrays are valid until the next match. */
export interface Match {
  readonly features: readonly number[];
  /** Their squared length. */
  readonly energy: number;
  readonly nearest: number;
  /** The squared distance to that centre. */
  readonly distance: number;
  /** The mean of that over the calibration's windows with the same nearest centre. */
  readonly spread: number;
  /** The features times this are their direction, which tells small waves apart as well as large ones. */
  readonly directionScale: number;
  /** For each centre, a radial basis function that is 1 on it and falls away from it. */
  readonly nearness: readonly number[];
}

export class Matcher {
  readonly #toAxes: AffineMap;
  /** Gives |centre|² - 2 centre · point, which lacks only the point's energy to be a squared distance. */
  readonly #toCentres: AffineMap;
  readonly #features: number[];
  readonly #spreads: readonly number[];
  readonly #variance: number;

  constructor({ axes, centres, spreads, variance }: Codebook) {
    this.#toAxes = new AffineMap(axes);
    this.#toCentres = new AffineMap(
      centres.map((centre) => centre.map((value) => -2 * value)),
      centres.map((centre) => Math.hypot(...centre) ** 2),
    );
    this.#features = zeros(axes[0].length);
    this.#spreads = spreads;
    this.#variance = variance;
  }

  match(window: Float32Array): Match {
    const features = this.#features;
    // The energy of all the features, so that what lies off the axes counts as distance too.
    let energy = 0;
    for (let i = 0; i < features.length; i++) {
      features[i] = window[i];
      energy += features[i] * features[i];
    }
    const point = this.#toAxes.apply(features);
    const values = this.#toCentres.apply(point);
    let nearest = 0;
    for (let i = 1; i < values.length; i++) if (values[i] < values[nearest]) nearest = i;
    const distance = Math.max(0, values[nearest] + energy);
    const width = RADIAL_WIDTH * this.#variance;
    let rest = width;
    for (let i = 0; i < point.length; i++) rest += point[i] * point[i];
    for (let i = 0; i < values.length; i++) values[i] = width / (rest + values[i]);
    const directionScale = 1 / Math.sqrt(QUIET_SHARE * this.#variance + energy);
    return { features, energy, nearest, distance, spread: this.#spreads[nearest], directionScale, nearness: values };
  }
}

/** Writes what a correction is fitted on: the features, their direction, and their nearness to each centre. */
export function expand({ features, directionScale, nearness }: Match, expansion: Float64Array): void {
  expansion.set(features);
  for (let i = 0; i < features.length; i++) expansion[features.length + i] = directionScale * features[i];
  expansion.set(nearness, 2 * features.length);
}

/** Applies a fit on that expansion. */
export class LearntCorrection {
  readonly #byFeatures: AffineMap;
  readonly #byDirection: AffineMap;
  readonly #byNearness: AffineMap;

  constructor({ weights, offsetsUv }: LinearFit, featureCount: number) {
    const columns = (from: number, to?: number): number[][] => weights.map((row) => row.slice(from, to));
    this.#byFeatures = new AffineMap(columns(0, featureCount), offsetsUv);
    this.#byDirection = new AffineMap(columns(featureCount, 2 * featureCount));
    this.#byNearness = new AffineMap(columns(2 * featureCount));
  }

  /** Adds a share of it to eight leads. */
  add({ features, directionScale, nearness }: Match, share: number, leadsUv: number[]): void {
    const linear = this.#byFeatures.apply(features);
    const byDirection = this.#byDirection.apply(features);
    const radial = this.#byNearness.apply(nearness);
    for (let lead = 0; lead < 8; lead++) {
      leadsUv[lead] += share * (linear[lead] + directionScale * byDirection[lead] + radial[lead]);
    }
  }
}
