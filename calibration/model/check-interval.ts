import { SingularValueDecomposition } from 'ml-matrix';
import { type Block, columnOf, rowsOf } from '../block.js';
import { EIGHT_LEADS } from '../leads.js';
import { centredRows, completeRows } from '../regression.js';

export interface CalibrationInterval {
  readonly inputs: Block;
  readonly inputNames: readonly string[];
  /** `EIGHT_LEADS`. */
  readonly reference: Block;
  readonly rateHz: number;
}

export const MIN_CALIBRATION_S = 5;
/** Live skin never stays within this span for a second. */
const FLAT_SPAN_UV = 3;
const MOST_FLAT_SHARE = 0.2;
/** A clipped channel rests on its limit; a real peak is left within a few ms. */
const CLIPPED_RUN_S = 0.016;
const MOST_CLIPPED_SHARE = 0.01;
/** Under this height above the median, a level stretch is a quiet baseline in coarse steps. */
const LEAST_CLIPPED_UV = 200;
/** The weakest direction of the inputs, each scaled to one size, against the strongest. */
const LEAST_INDEPENDENCE = 0.01;

const seconds = (value: number): string => String(Math.floor(value * 10 + 1e-6) / 10);

function flatRows(samples: Float32Array, rateHz: number): number {
  const window = Math.round(rateHz);
  let flat = 0;
  for (let from = 0; from + window <= samples.length; from += window) {
    const part = samples.subarray(from, from + window);
    if (Math.max(...part) - Math.min(...part) < FLAT_SPAN_UV) flat += window;
  }
  return flat;
}

function clippedRows(samples: Float32Array, rateHz: number): number {
  const sorted = samples.toSorted();
  const median = sorted[sorted.length >> 1];
  const limits = [sorted[0], sorted[sorted.length - 1]].filter((uv) => Math.abs(uv - median) >= LEAST_CLIPPED_UV);
  const shortestRun = Math.max(3, CLIPPED_RUN_S * rateHz);
  let clipped = 0;
  for (let from = 0, to = 1; from < samples.length; from = to++) {
    while (samples[to] === samples[from]) to++;
    if (to - from >= shortestRun && limits.includes(samples[from])) clipped += to - from;
  }
  return clipped;
}

function channelFault(name: string, column: Float32Array, rateHz: number): string | undefined {
  const samples = column.filter(Number.isFinite);
  const during = (rows: number): string => `for ${seconds(rows / rateHz)} of ${seconds(column.length / rateHz)} s`;
  if (!isEnough(samples.length, rateHz)) {
    return `${name} was absent ${during(column.length - samples.length)}. Check its contact and its link`;
  }
  const flat = flatRows(samples, rateHz);
  if (flat > MOST_FLAT_SHARE * samples.length) return `${name} was flat ${during(flat)}. Check its contact`;
  const clipped = clippedRows(samples, rateHz);
  if (clipped > MOST_CLIPPED_SHARE * samples.length) {
    return `${name} was clipped ${during(clipped)}. Check its contact, or lower the gain`;
  }
  return undefined;
}

function collinearity(inputs: Block, names: readonly string[], rows: number[]): string | undefined {
  const { matrix } = centredRows(inputs, rows);
  matrix.divRowVector(matrix.standardDeviation('column').map((size) => size || 1));
  const svd = new SingularValueDecomposition(matrix, { computeLeftSingularVectors: false });
  // The heart has three main directions. Inputs beyond three may well repeat the others.
  const weakest = Math.min(3, inputs.width) - 1;
  if (svd.diagonal[weakest] >= LEAST_INDEPENDENCE * svd.diagonal[0]) return undefined;
  const involved = names.filter((_, i) => inputs.width > 3 || Math.abs(svd.rightSingularVectors.get(i, weakest)) > 0.1);
  const list = new Intl.ListFormat('en-GB').format(involved);
  return `${list} are nearly collinear: one repeats what the rest show. Place them in clearly different directions`;
}

/** One row of slack, as an interval cut by times may round down. */
const isEnough = (rows: number, rateHz: number): boolean => rows + 1 >= MIN_CALIBRATION_S * rateHz;

/** Why an interval is unfit to calibrate on, with the cure; undefined when it is fit. */
export function checkInterval({ inputs, inputNames, reference, rateHz }: CalibrationInterval): string | undefined {
  const need = `and a calibration needs ${MIN_CALIBRATION_S} s`;
  if (!isEnough(rowsOf(inputs), rateHz)) {
    return `The interval holds ${seconds(rowsOf(inputs) / rateHz)} s, ${need}. Use a longer one`;
  }
  const channels = [
    ...inputNames.map((name, i) => ({ name, column: columnOf(inputs, i) })),
    ...EIGHT_LEADS.map((name, i) => ({ name: `Reference lead ${name}`, column: columnOf(reference, i) })),
  ];
  for (const { name, column } of channels) {
    const fault = channelFault(name, column, rateHz);
    if (fault) return fault;
  }
  const rows = completeRows(inputs, reference);
  if (!isEnough(rows.length, rateHz)) {
    return `All channels were present together for only ${seconds(rows.length / rateHz)} s, ${need}. Check the links`;
  }
  return collinearity(inputs, inputNames, rows);
}
