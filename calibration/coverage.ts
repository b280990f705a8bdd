import { identity, type Rows, range, submatrix, transpose } from './algebra.js';
import { regressOn } from './decompositions.js';
import { DIRECTIONS, type Direction, FEWEST_INPUTS } from './directions.js';
import { express } from './lead-algebra.js';
import { independentInputs } from './lead-systems.js';
import { EIGHT_LEADS, twelveLeadPower } from './leads.js';
import { TRANSFORMS } from './matrices.js';
import { POPULATION_PRIOR } from './priors.js';
import { mixGram } from './studies/moments.js';

/** How some inputs see the eight leads: the forward model. */
export interface View {
  /** A row for each input, a column for each of `EIGHT_LEADS`. */
  readonly gains: Rows;
  /** The covariance of what the leads do not explain of the inputs, as a share of the leads' total power. */
  readonly noise?: Rows;
  /** The eight leads of a heart vector along X, Y and Z in this patient, each with its largest lead at 1. */
  readonly dipole?: Rows;
}

/**
 * This lies between the coverage of three chest pairs, which miss much of an infarct's ST change, and that with a
 * vertical input added.
 */
const LOW_COVERAGE = 0.7;

/** The covariance of the inputs, then `EIGHT_LEADS`, where the leads vary as `prior` says. */
export function jointCovariance({ gains, noise }: View, prior: Rows): number[][] {
  return mixGram(prior, [...gains, ...identity(8)]).map((row, i) =>
    row.map((value, j) => value + (noise?.[i]?.[j] ?? 0)),
  );
}

/** The best linear estimate of the eight leads from the inputs, and the covariance of what it misses. */
export function posteriorOf(joint: Rows): { weights: number[][]; unseen: number[][] } {
  const inputs = range(joint.length - 8);
  const leads = range(8, inputs.length);
  const weights = regressOn(joint, inputs, leads);
  const seen = mixGram(submatrix(joint, inputs, inputs), weights);
  return { weights, unseen: seen.map((row, i) => row.map((value, j) => joint[leads[i]][leads[j]] - value)) };
}

/** `View.dipole`, from the covariance of the eight leads. */
export function dipoleOf(covariance: Rows): number[][] {
  const joint = mixGram(covariance, [...identity(8), ...TRANSFORMS.kors.weights]);
  return transpose(regressOn(joint, range(3, 8), range(8))).map((axis) => {
    const largest = Math.max(...axis.map(Math.abs)) || 1;
    return axis.map((gain) => gain / largest);
  });
}

const unseenBy = (view: View): number[][] => posteriorOf(jointCovariance(view, POPULATION_PRIOR)).unseen;

/** From 0 to 1: the share of the 12 leads' power, in hearts at large, that the inputs can recover. */
export function coverageOf(view: View): number {
  return Math.max(0, 1 - twelveLeadPower(unseenBy(view)) / twelveLeadPower(POPULATION_PRIOR));
}

/** The axis of the heart vector of which the inputs recover the smallest share. */
export function leastSeenDirection(view: View): Direction {
  const [unseen, all] = [unseenBy(view), POPULATION_PRIOR].map((leads) => mixGram(leads, TRANSFORMS.kors.weights));
  const shares = DIRECTIONS.map((_, axis) => unseen[axis][axis] / all[axis][axis]);
  return DIRECTIONS[shares.indexOf(Math.max(...shares))];
}

/** Whether much of a change of the heart may pass unseen. `coverage` is null where it is not known. */
export function isLimitedView(coverage: number | null | undefined, inputCount: number): boolean {
  return inputCount < FEWEST_INPUTS || (coverage ?? 1) < LOW_COVERAGE;
}

/** The view of channels with standard, Frank or EASI names, as a general matrix takes them. Undefined for patches. */
export function standardView(channels: readonly string[]): View | undefined {
  const { kors, 'to-easi': toEasi } = TRANSFORMS;
  const names = independentInputs(channels).outputs;
  const gains = express(names, EIGHT_LEADS).map(
    (row, i) => row ?? [kors, toEasi].map(({ outputs, weights }) => weights[outputs.indexOf(names[i])]).find(Boolean),
  );
  return gains.every((row) => row !== undefined) ? { gains } : undefined;
}
