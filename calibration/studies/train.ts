import { type Rows, range } from '../algebra.js';
import { regressOn } from '../decompositions.js';
import { express } from '../lead-algebra.js';
import { mean, median, quantile } from '../signal/statistics.js';
import type { Transform } from '../transform.js';
import { ADVISED_PATIENTS, type CohortSplit, foldsOf } from './cohort.js';
import { agreementIn } from './moments.js';
import { type Summary, summarise } from './significance.js';

export interface Training {
  /** Fitted on every training patient. Its `errorUv` is the median over the held-out patients. */
  readonly transform: Transform & { readonly errorUv: number };
  readonly patients: number;
  readonly heldOut: {
    readonly patients: number;
    /** One patient in twenty has a larger error than this. */
    readonly errorUv95: number;
    readonly leads: readonly { readonly lead: string; readonly medianR: number; readonly rmseUv: Summary }[];
  };
  readonly warnings: readonly string[];
}

/** Fits a population matrix by least squares, with no constant. An output that the inputs hold passes through exactly. */
export function trainTransform(request: CohortSplit & { readonly name?: string }): Training {
  const { cohort, inputs, outputs, name = 'trained' } = request;
  const { all, folds } = foldsOf(request);
  const exact = express(outputs, inputs);
  const targets = range(outputs.length, inputs.length);
  const fit = (gram: Rows): number[][] =>
    regressOn(gram, range(inputs.length), targets).map((row, i) => exact[i] ?? row);
  const scores = folds.flatMap(({ training, tested }) => {
    const weights = fit(training);
    return tested.map((gram) => weights.map((row, i) => agreementIn(gram, row, targets[i])));
  });
  const errorsUv = scores.map((leads) => Math.sqrt(mean(leads.map(({ squaredError }) => squaredError))));
  const leads = outputs.map((lead, i) => ({
    lead,
    medianR: median(scores.map((patient) => patient[i].r)),
    rmseUv: summarise(scores.map((patient) => Math.sqrt(patient[i].squaredError))),
  }));
  const patients = cohort.patients.length;
  const tooFew = `The matrix rests on ${patients} patients. Guldenring et al. advise at least ${ADVISED_PATIENTS} subjects; with fewer, expect a larger error.`;
  return {
    transform: {
      name,
      inputs,
      outputs,
      weights: fit(all),
      source: `Least squares on ${patients} patients`,
      status: 'trained',
      errorUv: median(errorsUv),
    },
    patients,
    heldOut: { patients: scores.length, errorUv95: quantile(errorsUv, 0.95), leads },
    warnings: patients < ADVISED_PATIENTS ? [tooFew] : [],
  };
}
