import { multiply, trace } from '../../calibration/algebra.js';
import { type Block, columnOf } from '../../calibration/block.js';
import { pseudoInverse } from '../../calibration/decompositions.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { TRANSFORMS } from '../../calibration/matrices.js';
import { completeRows } from '../../calibration/regression.js';
import { mean } from '../../calibration/signal/statistics.js';
import { dot } from '../../calibration/signal/vectors.js';

/** Of the leads' RMS. Rounding to whole µV leaves up to 0.5 %; 683 measured ECGs of four databases left 7.6 % or more. */
const MOST_UNEXPLAINED = 0.01;
/** A few rows of anything may fit by chance. */
const LEAST_ROWS = 50;

/**
 * The least share of the eight leads' RMS that no inputs of one of our transforms could have given.
 * NaN where the leads are flat or missing.
 */
function unexplainedByTransforms(leads: Block): number {
  const rows = completeRows(leads);
  if (rows.length < LEAST_ROWS) return Number.NaN;
  const centred = EIGHT_LEADS.map((_, lead) => {
    const column = columnOf(leads, lead);
    const values = Float32Array.from(rows, (row) => column[row]);
    const level = mean(values);
    return values.map((value) => value - level);
  });
  const gram = centred.map((one) => centred.map((other) => dot(one, other)));
  const power = trace(gram);
  const shares = Object.values(TRANSFORMS)
    .filter(({ outputs }) => EIGHT_LEADS.every((lead) => outputs.includes(lead)))
    .map(({ outputs, weights }) => {
      const toLeads = EIGHT_LEADS.map((lead) => weights[outputs.indexOf(lead)]);
      const explained = trace(multiply(multiply(toLeads, pseudoInverse(toLeads)), gram));
      return Math.sqrt(Math.max(0, 1 - explained / power));
    });
  return Math.min(...shares);
}

/** Whether one of our transforms made these eight leads. Unlike a mark in the text, this outlasts a spreadsheet. */
export const isTransformed = (leads: Block): boolean => unexplainedByTransforms(leads) < MOST_UNEXPLAINED;
