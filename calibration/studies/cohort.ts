import { type Rows, range } from '../algebra.js';
import type { Block } from '../block.js';
import { unexplainedShare } from '../decompositions.js';
import { independentOf } from '../lead-algebra.js';
import { exactTransform } from '../transform.js';
import { gramOf, mixGram, momentsOf } from './moments.js';

/** Patients, each reduced to the mean products of their channels. A sum of these is a training set. */
export interface Cohort {
  readonly channels: readonly string[];
  readonly patients: readonly { readonly id: string; readonly gram: Rows }[];
}

/** A training set of fewer subjects still gains from more (Guldenring et al., on the size of training sets). */
export const ADVISED_PATIENTS = 170;

/** An input that the others explain this well differs from them only by the rounding of its samples. */
const LEAST_OWN_SHARE = 1e-4;

/** The Gram matrix of patients who each count so many times. In place, as a study takes it thousands of times. */
export function pooledGram(grams: readonly Rows[], weights: readonly number[]): number[][] {
  const sum = grams[0].map((row) => row.map(() => 0));
  grams.forEach((gram, index) => {
    if (weights[index] === 0) return;
    for (let i = 0; i < sum.length; i++) {
      for (let j = 0; j < sum.length; j++) sum[i][j] += weights[index] * gram[i][j];
    }
  });
  return sum;
}

export function meanGram(grams: readonly Rows[]): number[][] {
  return pooledGram(grams, new Array(grams.length).fill(1 / grams.length));
}

/** Each patient counts once, however many and however long their recordings. */
export function cohortFromGrams(
  channels: readonly string[],
  recordings: readonly { readonly patient: string; readonly gram: Rows }[],
): Cohort {
  const grams = new Map<string, Rows[]>();
  for (const { patient, gram } of recordings) grams.set(patient, [...(grams.get(patient) ?? []), gram]);
  return { channels, patients: [...grams].map(([id, own]) => ({ id, gram: meanGram(own) })) };
}

/** Each signal holds `channels` with its baseline at zero: high-pass filtered, or from `averageComplex`. */
export function createCohort(
  channels: readonly string[],
  recordings: readonly { readonly patient: string; readonly signal: Block }[],
): Cohort {
  const summarised = recordings.map(({ patient, signal }) => {
    if (signal.width !== channels.length) {
      throw new Error(`${patient} has ${signal.width} channels, but ${channels.length} are named.`);
    }
    const moments = momentsOf(signal);
    if (moments.rows === 0) throw new Error(`${patient} has no sample that holds every channel.`);
    return { patient, gram: gramOf(moments) };
  });
  return cohortFromGrams(channels, summarised);
}

export function requirePatients({ patients }: Cohort, fewest: number, purpose: string): void {
  if (patients.length >= fewest) return;
  throw new Error(
    `Too few patients: ${purpose} needs at least ${fewest}, and there ${patients.length === 1 ? 'is' : 'are'} ${patients.length}.`,
  );
}

/** Each patient's Gram matrix of the inputs followed by the outputs. */
export function gramsOn({ channels, patients }: Cohort, inputs: readonly string[], outputs: readonly string[]): Rows[] {
  const weights = [inputs, outputs].flatMap((leads) => exactTransform('The fit', channels, leads).weights);
  return patients.map(({ gram }) => mixGram(gram, weights));
}

/** Refuses a lead set in which some lead, by its very definition, adds nothing. */
export function requireIndependentNames(leads: readonly string[]): void {
  const independent = independentOf(leads);
  if (independent.length === leads.length) return;
  const spare = leads.filter((lead, i) => !independent.includes(lead) || leads.indexOf(lead) < i);
  throw new Error(
    `The leads ${leads.join(', ')} are rank-deficient: ${spare.join(', ')} can be computed from the others. Use ${independent.join(', ')}.`,
  );
}

/** Refuses a lead set that cannot be the inputs of a regression. The leads start at channel `first` of the Gram matrix. */
export function requireFullRank(gram: Rows, leads: readonly string[], first = 0): void {
  requireIndependentNames(leads);
  const spare = leads.findIndex((_, i) => unexplainedShare(gram, first + i, range(i, first)) < LEAST_OWN_SHARE);
  if (spare < 0) return;
  const cause =
    gram[first + spare][first + spare] > 0 ? `a weighted sum of ${leads.slice(0, spare).join(', ')}` : 'flat';
  throw new Error(
    `The leads ${leads.join(', ')} are rank-deficient: in these records ${leads[spare]} is ${cause}. Leave it out.`,
  );
}

/** A training set, and the patients on whom its fit is scored. */
export interface Fold {
  readonly training: Rows;
  readonly tested: readonly Rows[];
}

export interface CohortSplit {
  readonly cohort: Cohort;
  /** Other patients to score on. */
  readonly test?: Cohort;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
}

/** The test patients' Gram matrices, once it is sure that none of them is a training patient. */
export function testGrams({ cohort, inputs, outputs }: CohortSplit, test: Cohort): Rows[] {
  const known = new Set(cohort.patients.map(({ id }) => id));
  const shared = test.patients.filter(({ id }) => known.has(id)).map(({ id }) => id);
  if (shared.length > 0) {
    const names = shared.slice(0, 3).join(', ') + (shared.length > 3 ? ` and ${shared.length - 3} more` : '');
    throw new Error(`The same patient is in the training and the test set: ${names}. Keep each patient in one set.`);
  }
  requirePatients(test, 2, 'a test set');
  return gramsOn(test, inputs, outputs);
}

/** All training patients as one Gram matrix, and the folds: the test set if there is one, else each patient in turn. */
export function foldsOf(split: CohortSplit): { all: Rows; folds: Fold[] } {
  const { cohort, test, inputs, outputs } = split;
  requirePatients(cohort, 3, 'a population matrix with a held-out error');
  const grams = gramsOn(cohort, inputs, outputs);
  const all = meanGram(grams);
  requireFullRank(all, inputs);
  if (test) return { all, folds: [{ training: all, tested: testGrams(split, test) }] };
  const folds = grams.map((gram) => ({ training: pooledGram([all, gram], [grams.length, -1]), tested: [gram] }));
  return { all, folds };
}
