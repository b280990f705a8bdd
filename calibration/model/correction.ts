import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { dot, type Rows, range } from '../algebra.js';
import type { Block } from '../block.js';
import { applyLinear, type LinearFit, throughMeans } from '../regression.js';
import { Matcher } from './codebook.js';
import { Gram, Smoother } from './numeric.js';
import type { Codebook, Scaling } from './schema.js';
import { beatRows, heartAxes, withShifts } from './st-lesson.js';
import { type Snapshot, snapshotsOf } from './window.js';

/** Cross-validation picks one of these penalties. */
const RIDGES = [1e-5, 1e-4, 1e-3, 1e-2, 1e-1];
/** The radial features are smaller than the whitened ones, and get this share of the penalty. */
const RADIAL_RIDGE_SHARE = 0.1;
/** Errors slower than this are mostly the reference's own wander. A fit that chases them learns noise. */
const WANDER_HZ = 1;
/** The weight of the made-up ST shifts beside the real signal. */
const LESSON_WEIGHT = 0.1;
/** The answer taught lies this far from the fallback's toward that of a pure heart vector. */
const LESSON_REACH = 0.5;

/** Rows of the calibration that are held out together. */
export interface Fold {
  readonly from: number;
  readonly to: number;
}

export interface CorrectionData {
  readonly inputs: Block;
  readonly reference: Block;
  readonly rateHz: number;
  readonly snapshots: readonly Snapshot[];
  readonly snapshotHz: number;
  readonly scaling: Scaling;
  readonly codebook: Codebook;
  readonly fallback: LinearFit;
  /** Of the inputs, then `EIGHT_LEADS`. */
  readonly covariance: Rows;
}

/** What some examples add up to. An example is the features, then the eight values to predict. */
interface Evidence {
  readonly count: number;
  readonly sums: readonly number[];
  readonly gram: Matrix;
}

function exampleOf(features: Float64Array, matcher: Matcher, centres: number): Float64Array {
  const example = new Float64Array(features.length + centres + 8);
  example.set(features);
  matcher.match(features);
  matcher.writeNearness(example, features.length);
  return example;
}

function examplesOf({ inputs, reference, snapshots, codebook, fallback }: CorrectionData): Float64Array[] {
  const matcher = new Matcher(codebook);
  const guess = applyLinear(fallback, inputs).data;
  return snapshots.map(({ row, features }) => {
    const example = exampleOf(features, matcher, codebook.centres.length);
    for (let lead = 0, at = example.length - 8; lead < 8; lead++) {
      example[at + lead] = reference.data[row * 8 + lead] - guess[row * 8 + lead];
    }
    return example;
  });
}

/** Examples of how the output should change when the ST segment does, as a Gram matrix for each real example. */
function lessonOf(data: CorrectionData, examples: readonly Float64Array[]): Matrix {
  const { inputs, rateHz, snapshots, codebook } = data;
  const matcher = new Matcher(codebook);
  const size = examples[0].length - 8;
  const gram = new Gram(size + 8);
  const beats = beatRows(snapshots, codebook.beatEnergy / 2, rateHz);
  heartAxes(data.covariance).forEach((axis, turn, axes) => {
    const { shifted, heights } = withShifts(inputs, axis, beats, rateHz, turn);
    const missedUv = data.fallback.weights.map((row, lead) => axis[inputs.width + lead] - dot(row, axis));
    const picks = range(snapshots.length).filter((i) => i % axes.length === turn);
    const rows = picks.map((i) => snapshots[i].row);
    snapshotsOf(shifted, rows, data.scaling, rateHz).forEach(({ row, features }, pick) => {
      if (heights[row] === 0) return;
      const change = exampleOf(features, matcher, codebook.centres.length);
      for (let i = 0; i < size; i++) change[i] -= examples[picks[pick]][i];
      for (let lead = 0; lead < 8; lead++) change[size + lead] = LESSON_REACH * heights[row] * missedUv[lead];
      gram.add(change);
    });
  });
  return gram.toMatrix().mul(LESSON_WEIGHT / snapshots.length);
}

function evidenceOf(examples: readonly Float64Array[], size: number, wander: Smoother): Evidence {
  const gram = new Gram(size);
  const sums = new Float64Array(size);
  for (const example of examples) {
    for (let i = 0; i < size; i++) sums[i] += example[i];
    gram.add(wander.highPass(example));
  }
  return { count: examples.length, sums: [...sums], gram: gram.toMatrix() };
}

function combine(parts: readonly Evidence[]): Evidence {
  return parts.reduce((a, b) => ({
    count: a.count + b.count,
    sums: a.sums.map((sum, i) => sum + b.sums[i]),
    gram: Matrix.add(a.gram, b.gram),
  }));
}

/** Ridge regression, as a function of the penalty. The first `linearCount` features are the window's own. */
function ridgeFitter(
  { count, sums, gram }: Evidence,
  lesson: Matrix,
  linearCount: number,
): (ridge: number) => LinearFit {
  const size = gram.rows - 8;
  const joint = Matrix.div(gram, Math.max(1, count)).add(lesson);
  const targets = joint.subMatrix(0, size - 1, size, size + 7);
  const means = sums.map((sum) => sum / Math.max(1, count));
  return (ridge) => {
    const normal = joint.subMatrix(0, size - 1, 0, size - 1);
    for (let i = 0; i < size; i++)
      normal.set(i, i, normal.get(i, i) + ridge * (i < linearCount ? 1 : RADIAL_RIDGE_SHARE));
    return throughMeans(new CholeskyDecomposition(normal).solve(targets).transpose().to2DArray(), means);
  };
}

function squaredError({ weights }: LinearFit, { gram }: Evidence): number {
  const residuals = new Matrix(weights.map((row, lead) => [...row, ...range(8).map((i) => -Number(i === lead))]));
  return residuals.mmul(gram).mul(residuals).sum();
}

/** Fits what the fallback misses. Also returns, for each fold, the fit that did not see it. */
export function fitCorrection(data: CorrectionData, folds: readonly Fold[]): { all: LinearFit; without: LinearFit[] } {
  const { snapshots } = data;
  const examples = examplesOf(data);
  const lesson = lessonOf(data, examples);
  const wander = new Smoother(WANDER_HZ, data.snapshotHz);
  const parts = folds.map(({ from, to }) => {
    const own = examples.filter((_, i) => snapshots[i].row >= from && snapshots[i].row < to);
    return evidenceOf(own, lesson.rows, wander);
  });
  const fitterOn = (used: Evidence[]): ((ridge: number) => LinearFit) =>
    ridgeFitter(combine(used), lesson, snapshots[0].features.length);
  const fitters = parts.map((held) => fitterOn(parts.filter((part) => part !== held)));
  const best = RIDGES.map((ridge) => {
    const without = fitters.map((fit) => fit(ridge));
    return { ridge, without, loss: without.reduce((sum, fit, fold) => sum + squaredError(fit, parts[fold]), 0) };
  }).reduce((least, other) => (other.loss < least.loss ? other : least));
  return { all: fitterOn(parts)(best.ridge), without: best.without };
}
