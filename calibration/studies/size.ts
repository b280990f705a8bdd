import { type Rows, range } from '../algebra.js';
import { regressOn } from '../decompositions.js';
import { express } from '../lead-algebra.js';
import { mean, quantile, standardDeviation } from '../signal/statistics.js';
import {
  ADVISED_PATIENTS,
  type CohortSplit,
  gramsOn,
  meanGram,
  pooledGram,
  requireFullRank,
  requirePatients,
  testGrams,
} from './cohort.js';
import { agreementIn } from './moments.js';
import { isSignificantlyAbove, seededDraw } from './significance.js';

export interface SizeRequest extends CohortSplit {
  /** Training sets drawn at each size. The default is the paper's 200. */
  readonly draws?: number;
  /** The smallest size and the step between sizes. The default is the paper's 10, or less for a small pool. */
  readonly step?: number;
  readonly seed?: number;
  readonly onProgress?: (fraction: number) => void;
}

/** One figure against the size of the training set, in µV. */
export interface LearningCurve {
  /** At each size: the mean over the draws, and the range that holds 95 % of them. */
  readonly mean: readonly number[];
  readonly low: readonly number[];
  readonly high: readonly number[];
  /** The smallest size not significantly above 101 % of the figure at the largest size. */
  readonly sizeWithin1Percent: number;
  /** The smallest size with no significant evidence that more than 5 % of the whole reduction remains. */
  readonly sizeFor95PercentOfReduction: number;
}

export interface SizeStudy {
  readonly inputs: readonly string[];
  readonly poolPatients: number;
  readonly testPatients: number;
  readonly draws: number;
  readonly seed: number;
  readonly sizes: readonly number[];
  readonly leads: readonly {
    readonly lead: string;
    /** The test patients' mean RMSE. */
    readonly error: LearningCurve;
    /** The standard deviation of RMSE between the test patients. */
    readonly spread: LearningCurve;
  }[];
  /** The largest size that any lead's mean error needs by either criterion. */
  readonly minimalSize: number;
  readonly warnings: readonly string[];
}

/** The paper tests on 186 of its 726 subjects. */
const TEST_SHARE = 0.25;

/** `samples` is sizes × draws. */
export function learningCurve(sizes: readonly number[], samples: Rows): LearningCurve {
  const means = samples.map(mean);
  const [first, last] = [means[0], means[means.length - 1]];
  // Where the figure rises with size there is no reduction to wait for.
  const reduction = Math.max(0, first - last);
  const smallestWithin = (limit: number): number =>
    sizes[samples.findIndex((draws) => !isSignificantlyAbove(draws, limit))];
  return {
    mean: means,
    low: samples.map((draws) => quantile(draws, 0.025)),
    high: samples.map((draws) => quantile(draws, 0.975)),
    sizeWithin1Percent: smallestWithin(1.01 * last),
    sizeFor95PercentOfReduction: smallestWithin(last + 0.05 * reduction),
  };
}

function splitPatients(request: SizeRequest, draw: (bound: number) => number): { pool: Rows[]; tested: Rows[] } {
  const { cohort, test, inputs, outputs } = request;
  requirePatients(cohort, test ? 6 : 8, 'a study of training size');
  const pool = gramsOn(cohort, inputs, outputs);
  if (test) return { pool, tested: testGrams(request, test) };
  const tested = range(Math.round(TEST_SHARE * pool.length)).flatMap(() => pool.splice(draw(pool.length), 1));
  return { pool, tested };
}

function sizesFor(poolPatients: number, step = [10, 5].find((each) => poolPatients >= 8 * each) ?? 2): number[] {
  if (!Number.isInteger(step) || step < 1 || 3 * step > poolPatients) {
    throw new Error(
      `A step of ${step} does not give three sizes from ${poolPatients} training patients. Use a whole step from 1 to ${Math.floor(poolPatients / 3)}.`,
    );
  }
  return range(Math.floor(poolPatients / step), 1).map((multiple) => multiple * step);
}

/**
 * Guldenring et al., "Estimating the minimal size of training datasets": draws training sets of each size with
 * replacement, and scores every fit on one fixed set of other patients. Outputs that the inputs hold are left out.
 */
export function studySize(request: SizeRequest): SizeStudy {
  const { inputs, draws = 200, seed = 1, onProgress } = request;
  if (!Number.isInteger(draws) || draws < 2) throw new Error(`A t-test needs 2 or more draws, not ${draws}.`);
  const exact = express(request.outputs, inputs);
  const outputs = request.outputs.filter((_, i) => !exact[i]);
  if (outputs.length === 0)
    throw new Error('Every output follows exactly from the inputs, so there is nothing to fit.');
  const draw = seededDraw(seed);
  const { pool, tested } = splitPatients({ ...request, outputs }, draw);
  requireFullRank(meanGram(pool), inputs);
  const sizes = sizesFor(pool.length, request.step);

  const scoreOneDraw = (size: number): { error: number; spread: number }[] => {
    const counts = pool.map(() => 0);
    for (let i = 0; i < size; i++) counts[draw(pool.length)]++;
    const weights = regressOn(pooledGram(pool, counts), range(inputs.length), range(outputs.length, inputs.length));
    return weights.map((row, lead) => {
      const errors = tested.map((gram) => Math.sqrt(agreementIn(gram, row, inputs.length + lead).squaredError));
      return { error: mean(errors), spread: standardDeviation(errors) };
    });
  };
  const scores = sizes.map((size, i) => {
    const atSize = range(draws).map(() => scoreOneDraw(size));
    onProgress?.((i + 1) / sizes.length);
    return atSize;
  });
  const curve = (lead: number, figure: 'error' | 'spread'): LearningCurve =>
    learningCurve(
      sizes,
      scores.map((atSize) => atSize.map((leads) => leads[lead][figure])),
    );
  const leads = outputs.map((lead, i) => ({ lead, error: curve(i, 'error'), spread: curve(i, 'spread') }));

  const largest = sizes[sizes.length - 1];
  const minimalSize = Math.max(
    ...leads.flatMap(({ error }) => [error.sizeWithin1Percent, error.sizeFor95PercentOfReduction]),
  );
  const stillFalling = `Both criteria measure against the largest size, only ${largest} here, so the error may still be falling and these sizes are lower bounds. The paper needed ${ADVISED_PATIENTS} of 540.`;
  return {
    inputs,
    poolPatients: pool.length,
    testPatients: tested.length,
    draws,
    seed,
    sizes,
    leads,
    minimalSize,
    warnings: largest < ADVISED_PATIENTS || 2 * minimalSize > largest ? [stillFalling] : [],
  };
}
