import { EigenvalueDecomposition } from 'ml-matrix';
import { range } from '../algebra.js';
import { mean } from '../score.js';
import { quantile } from '../studies/statistics.js';
import { Gram, PackedMatrix, squaredLength } from './numeric.js';
import type { Codebook } from './schema.js';
import { BOXES, type Snapshot } from './window.js';

const AXES = 12;
const CENTRES = 48;
const REFINEMENTS = 4;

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
      centres.map((centre) => squaredLength(centre)),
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

  /** Ends `features` with a radial basis function for each centre: 1 on it, and falling with distance. */
  writeNearness(features: Float64Array, from: number): void {
    const distances = this.#distances;
    const width = this.#variance;
    const rest = width + this.energy;
    for (let i = 0; i < distances.length; i++) features[from + i] = width / (rest + distances[i]);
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

/** Sums up the shapes that a calibration saw in a few typical ones. It needs the inputs only. */
export function learnCodebook(snapshots: readonly Snapshot[], inputCount: number): Codebook {
  const length = BOXES * inputCount;
  const shapes = snapshots.map(({ features }) => features.subarray(0, length));
  const gram = new Gram(length);
  for (const shape of shapes) gram.add(shape);
  const { eigenvectorMatrix } = new EigenvalueDecomposition(gram.toMatrix(), { assumeSymmetric: true });
  const axes = range(AXES).map((i) => eigenvectorMatrix.getColumn(length - 1 - i));
  const projection = new PackedMatrix(axes);
  const points = shapes.map((shape) => {
    const point = new Float64Array(axes.length);
    projection.multiply(shape, point);
    return point;
  });
  const middle = centroid(points);
  const book = {
    axes,
    centres: cluster(points, CENTRES).map((centre) => [...centre]),
    variance: mean(points.map((point) => squaredDistance(point, middle))) || 1,
    beatEnergy: quantile(
      shapes.map((shape) => squaredLength(shape)),
      0.98,
    ),
  };
  const matcher = new Matcher(book);
  const distances = book.centres.map((): number[] => []);
  for (const { features } of snapshots) {
    matcher.match(features);
    distances[matcher.nearest].push(matcher.distance);
  }
  return { ...book, spreads: distances.map((own) => (own.length > 0 ? mean(own) : 0)) };
}
