import { EigenvalueDecomposition } from 'ml-matrix';
import { dot, range } from '../algebra.js';
import { mean, quantile } from '../statistics.js';
import { Gram, PackedMatrix, squaredLength, vectors } from './numeric.js';
import type { Codebook } from './schema.js';
import type { Snapshot } from './window.js';

const AXES = 12;
const CENTRES = 40;
const REFINEMENTS = 4;
/** In units of the shapes' variance. A smaller shape than this is mostly noise, and its direction counts for less. */
const QUIET_SHARE = 0.1;
const RADIAL_WIDTH = 2;
/** Long enough to hold a beat. */
const STRETCH_S = 1.5;

/** Finds where the window's shape lies among the centres. The fields describe the last shape matched. */
export class Matcher {
  /** The shape's squared length. */
  energy = Number.NaN;
  nearest = 0;
  /** The squared distance to the nearest centre. */
  distance = Number.NaN;
  readonly #axes: PackedMatrix;
  /** Gives |centre|² - 2 centre · point, which lacks only the energy to be a squared distance. */
  readonly #centres: PackedMatrix;
  readonly #variance: number;
  readonly #shapeLength: number;
  readonly #point: Float64Array;
  readonly #distances: Float64Array;

  constructor({ axes, centres, variance }: Pick<Codebook, 'axes' | 'centres' | 'variance'>) {
    this.#axes = new PackedMatrix(axes);
    this.#centres = new PackedMatrix(
      centres.map((centre) => centre.map((value) => -2 * value)),
      centres.map((centre) => dot(centre, centre)),
    );
    this.#variance = variance;
    this.#shapeLength = axes[0].length;
    this.#point = new Float64Array(axes.length);
    this.#distances = new Float64Array(centres.length);
  }

  match(features: Float64Array): void {
    const distances = this.#distances;
    this.#axes.multiply(features, this.#point);
    this.#centres.multiply(this.#point, distances);
    let nearest = 0;
    let least = distances[0];
    for (let i = 1; i < distances.length; i++) {
      if (distances[i] >= least) continue;
      least = distances[i];
      nearest = i;
    }
    // The whole shape's energy, so that what lies off the axes counts as distance too.
    this.energy = squaredLength(features, this.#shapeLength);
    this.nearest = nearest;
    this.distance = Math.max(0, least + this.energy);
  }

  /**
   * Adds the nonlinear features after the shape that was matched. First its direction, which tells small waves apart as
   * well as large ones. Then a radial basis function for each centre: 1 on it, and falling with distance.
   */
  writePlace(features: Float64Array): void {
    const length = this.#shapeLength;
    const distances = this.#distances;
    const variance = this.#variance;
    const scale = 1 / Math.sqrt(QUIET_SHARE * variance + this.energy);
    for (let i = 0; i < length; i++) features[length + i] = scale * features[i];
    const width = RADIAL_WIDTH * variance;
    const rest = width + squaredLength(this.#point);
    for (let i = 0, at = 2 * length; i < distances.length; i++) features[at + i] = width / (rest + distances[i]);
  }
}

function squaredDistance(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

function centroid(points: readonly Float64Array[]): Float64Array {
  const sum = new Float64Array(points[0].length);
  for (const point of points) for (let i = 0; i < sum.length; i++) sum[i] += point[i] / points.length;
  return sum;
}

/** K-means from a farthest-first start, which needs no random numbers and does not overlook the brief QRS. */
function cluster(points: readonly Float64Array[], count: number): Float64Array[] {
  let centres: Float64Array[] = [];
  const gaps = new Float64Array(points.length).fill(Number.POSITIVE_INFINITY);
  const owners = new Int32Array(points.length);
  const claim = (centre: Float64Array, index: number): void => {
    for (let i = 0; i < points.length; i++) {
      const gap = squaredDistance(points[i], centre);
      if (gap >= gaps[i]) continue;
      gaps[i] = gap;
      owners[i] = index;
    }
  };
  for (let index = 0, farthest = 0; index < count; index++) {
    centres.push(points[farthest]);
    claim(points[farthest], index);
    for (let i = 0; i < gaps.length; i++) if (gaps[i] > gaps[farthest]) farthest = i;
  }
  for (let pass = 0; pass < REFINEMENTS; pass++) {
    const members = centres.map((): Float64Array[] => []);
    for (let i = 0; i < points.length; i++) members[owners[i]].push(points[i]);
    centres = members.map((own, index) => (own.length > 0 ? centroid(own) : centres[index]));
    gaps.fill(Number.POSITIVE_INFINITY);
    centres.forEach(claim);
  }
  return centres;
}

/** From the smaller beats, so that a few large ventricular ones cannot make the normal beat look like none. */
function beatEnergyOf(snapshots: readonly Snapshot[], rateHz: number): number {
  const peaks = new Map<number, number>();
  for (const { row, shape } of snapshots) {
    const stretch = Math.floor(row / (STRETCH_S * rateHz));
    peaks.set(stretch, Math.max(peaks.get(stretch) ?? 0, squaredLength(shape)));
  }
  return quantile([...peaks.values()], 1 / 3);
}

/** Sums up the shapes that a calibration saw in a few typical ones. It needs the inputs only. */
export function learnCodebook(snapshots: readonly Snapshot[], rateHz: number): Codebook {
  const shapes = snapshots.map(({ shape }) => shape);
  const { length } = shapes[0];
  const gram = new Gram(length);
  for (const shape of shapes) gram.add(shape);
  const { eigenvectorMatrix } = new EigenvalueDecomposition(gram.toMatrix(), { assumeSymmetric: true });
  const axes = range(AXES).map((i) => eigenvectorMatrix.getColumn(length - 1 - i));
  const projection = new PackedMatrix(axes);
  const points = vectors(shapes.length, AXES);
  for (const [i, shape] of shapes.entries()) projection.multiply(shape, points[i]);
  const middle = centroid(points);
  const book = {
    axes,
    centres: cluster(points, CENTRES).map((centre) => [...centre]),
    variance: mean(points.map((point) => squaredDistance(point, middle))) || 1,
    beatEnergy: beatEnergyOf(snapshots, rateHz),
  };
  const matcher = new Matcher(book);
  const distances = book.centres.map((): number[] => []);
  for (const shape of shapes) {
    matcher.match(shape);
    distances[matcher.nearest].push(matcher.distance);
  }
  return { ...book, spreads: distances.map((own) => (own.length > 0 ? mean(own) : 0)) };
}
