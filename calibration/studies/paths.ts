import { dot, type Rows, range, submatrix } from '../algebra.js';
import { type Block, fromColumns, joinColumns } from '../block.js';
import { pseudoInverse, unexplainedShare } from '../decompositions.js';
import { SOLVERS, type Solver } from '../oleksy.js';
import { type Moments, momentsOf } from './moments.js';

/** A point where the path of the coefficients bends. Between two points it is straight. */
export interface PathStep {
  readonly weights: number[];
  readonly offsetUv: number;
}

/**
 * If the active inputs leave less than this share of an input unexplained, as I and II do of aVR, it may not join them.
 */
const LEAST_OWN_SHARE = 1e-9;
const ZERO = 1e-12;

/** The inputs scaled to unit variance, and their correlations with the target. */
interface Problem {
  readonly gram: Rows;
  readonly products: readonly number[];
}

/** The solution of least norm on some inputs, with zeros for the others. */
function solveOn(gram: Rows, inputs: readonly number[], right: readonly number[]): number[] {
  const known = inputs.map((input) => right[input]);
  const solution = pseudoInverse(submatrix(gram, inputs, inputs)).map((row) => dot(row, known));
  return right.map((_, input) => solution[inputs.indexOf(input)] ?? 0);
}

/**
 * Forward stagewise moves a coefficient only toward its correlation's sign, so its direction is a non-negative least
 * squares fit (Efron et al., theorem 2). This finds the inputs that the fit uses, by Lawson and Hanson's method.
 */
function inputsThatMayMove(gram: Rows, active: readonly number[], signs: readonly number[]): number[] {
  let moving: number[] = [];
  let direction = signs.map(() => 0);
  for (let round = 0; round < 10 * active.length; round++) {
    const pull = (input: number): number => 1 - signs[input] * dot(gram[input], direction);
    const [next] = active.filter((input) => !moving.includes(input)).sort((a, b) => pull(b) - pull(a));
    if (next === undefined || pull(next) < 1e-9) break;
    moving.push(next);
    for (let reach = 0; reach < 1; ) {
      const free = solveOn(gram, moving, signs);
      const backward = moving.filter((input) => signs[input] * free[input] <= 0);
      reach = Math.min(1, ...backward.map((input) => direction[input] / (direction[input] - free[input])));
      direction = direction.map((value, input) => value + reach * (free[input] - value));
      moving = moving.filter((input) => signs[input] * direction[input] > ZERO);
    }
  }
  return moving;
}

/** Least angle regression and its two modifications (Efron, Hastie, Johnstone and Tibshirani 2004). */
function leastAnglePath({ gram, products }: Problem, solver: Solver): number[][] {
  const all = range(products.length);
  const path = [all.map(() => 0)];
  let active = [all.reduce((a, b) => (Math.abs(products[b]) > Math.abs(products[a]) ? b : a))];
  if (products[active[0]] === 0) return path;
  while (path.length < 200 * all.length) {
    const weights = path[path.length - 1];
    const correlations = all.map((input) => products[input] - dot(gram[input], weights));
    const level = Math.abs(correlations[active[0]]);
    const signs = correlations.map(Math.sign);
    if (solver === 'stagewise') active = inputsThatMayMove(gram, active, signs);
    // Along this direction every active correlation falls at unit rate, so a step of `level` is least squares.
    const direction = solveOn(gram, active, signs);
    const stepToEvent = (input: number): number => {
      if (active.includes(input)) {
        const toZero = -weights[input] / direction[input];
        return solver === 'lasso' && toZero > ZERO * level ? toZero : level;
      }
      if (unexplainedShare(gram, input, active) < LEAST_OWN_SHARE) return level;
      const fall = dot(gram[input], direction);
      const catchUps = [1, -1]
        .filter((sign) => 1 - sign * fall > 1e-9)
        .map((sign) => Math.max(0, level - sign * correlations[input]) / (1 - sign * fall));
      return Math.min(level, ...catchUps);
    };
    const steps = all.map(stepToEvent);
    const step = Math.min(...steps);
    const changed = steps.indexOf(step);
    const next = weights.map((weight, input) => weight + step * direction[input]);
    path.push(next);
    if (step >= level * (1 - 1e-9)) return path;
    if (active.includes(changed)) next[changed] = 0;
    active = active.includes(changed) ? active.filter((input) => input !== changed) : [...active, changed];
  }
  throw new Error(`${solver} did not converge. Leave out inputs that nearly repeat others.`);
}

/** The path for the channel `target`, from the first `inputCount` channels. */
export function pathFromMoments(
  { means, covariance }: Moments,
  inputCount: number,
  target: number,
  solver: Solver,
): PathStep[] {
  const inputs = range(inputCount);
  // As in R's lars, which the paper used, inputs compete at equal variance. A flat one never enters.
  const scales = inputs.map((input) => (covariance[input][input] > 0 ? covariance[input][input] ** -0.5 : 0));
  const problem = {
    gram: inputs.map((i) => inputs.map((j) => covariance[i][j] * scales[i] * scales[j])),
    products: inputs.map((input) => covariance[input][target] * scales[input]),
  };
  const path = solver === 'ols' ? [solveOn(problem.gram, inputs, problem.products)] : leastAnglePath(problem, solver);
  return path
    .map((scaled) => scaled.map((weight, input) => weight * scales[input]))
    .map((weights) => ({ weights, offsetUv: means[target] - dot(weights, means) }));
}

/**
 * Fits one signal from several. Inputs may depend on one another, as the 12 leads do. A path runs from no weights to
 * the least squares fit; that of `ols` has only this last step.
 */
export function fitPath(inputs: Block, target: ArrayLike<number>, solver: Solver): PathStep[] {
  if (!SOLVERS.includes(solver)) throw new Error(`There is no solver "${solver}". Use one of ${SOLVERS.join(', ')}.`);
  const moments = momentsOf(joinColumns(inputs, fromColumns([target])));
  if (moments.rows < 2) throw new Error('No two samples hold the inputs and the target, so there is nothing to fit.');
  return pathFromMoments(moments, inputs.width, inputs.width, solver);
}
