import { eigenOf } from '../decompositions.js';
import { AffineMap, Gram, squaredDistance } from '../signal/numeric.js';
import { mean, quantile } from '../signal/statistics.js';
import { dot, doubles } from '../signal/vectors.js';
import { Matcher } from './matcher.js';
import type { Codebook } from './schema.js';
import type { Snapshot } from './snapshots.js';

const AXES = 12;
const CENTRES = 40;
const REFINEMENTS = 4;
/** Long enough to hold a beat. */
const STRETCH_S = 1.5;

function centroid(points: readonly Float32Array[]): Float32Array {
  const sum = new Float32Array(points[0].length);
  for (const point of points) for (let i = 0; i < sum.length; i++) sum[i] += point[i] / points.length;
  return sum;
}

/** K-means from a farthest-first start, which needs no random numbers and does not overlook the brief QRS. */
function cluster(points: readonly Float32Array[], count: number): Float32Array[] {
  let centres: Float32Array[] = [];
  const gaps = new Float64Array(points.length).fill(Number.POSITIVE_INFINITY);
  const owners = new Int32Array(points.length);
  const claim = (centre: Float32Array, index: number): void => {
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
    const members = centres.map((): Float32Array[] => []);
    for (let i = 0; i < points.length; i++) members[owners[i]].push(points[i]);
    centres = members.map((own, index) => (own.length > 0 ? centroid(own) : centres[index]));
    gaps.fill(Number.POSITIVE_INFINITY);
    centres.forEach(claim);
  }
  return centres;
}

/** The peak of some measure in a beat. It is that of the smaller beats, so that a few ventricular ones cannot raise it. */
export function typicalPeak(
  snapshots: readonly Snapshot[],
  rateHz: number,
  measure: (features: Float32Array) => number,
): number {
  const peaks = new Map<number, number>();
  for (const { row, features } of snapshots) {
    const stretch = Math.floor(row / (STRETCH_S * rateHz));
    peaks.set(stretch, Math.max(peaks.get(stretch) ?? 0, measure(features)));
  }
  return quantile([...peaks.values()], 1 / 3);
}

/** Sums up the windows that a calibration saw in a few typical ones, by vector quantisation. It needs the inputs only. */
export function learnCodebook(snapshots: readonly Snapshot[], rateHz: number): Codebook {
  const windows = snapshots.map(({ features }) => features);
  const gram = new Gram(windows[0].length);
  for (const window of windows) gram.add(window);
  const axes = eigenOf(gram.toRows()).vectors.slice(0, AXES);
  const toAxes = new AffineMap(axes);
  const points = windows.map((window) => Float32Array.from(toAxes.apply(doubles(window))));
  const middle = centroid(points);
  const book = {
    axes,
    centres: cluster(points, CENTRES).map((centre) => [...centre]),
    spreads: [],
    variance: mean(points.map((point) => squaredDistance(point, middle))) || 1,
    beatEnergy: typicalPeak(snapshots, rateHz, (window) => dot(window, window)),
  };
  const matcher = new Matcher(book);
  const distances = book.centres.map((): number[] => []);
  for (const window of windows) {
    const { nearest, distance } = matcher.match(window);
    distances[nearest].push(distance);
  }
  return { ...book, spreads: distances.map((own) => (own.length > 0 ? mean(own) : 0)) };
}
