import { dot, range } from '../../../calibration/algebra.js';
import { averageBeat, LEAST_BEATS, partOf, qrsRowAt, usualBeats } from '../../../calibration/beats/average.js';
import type { BeatSpan } from '../../../calibration/beats/dominant.js';
import { beatsOf } from '../../../calibration/beats/find-beats.js';
import {
  type Block,
  concatRows,
  differenced,
  fromColumns,
  pickColumns,
  rowsOf,
  sliceRows,
  toColumns,
} from '../../../calibration/block.js';
import { regressOn } from '../../../calibration/decompositions.js';
import { completeRows } from '../../../calibration/regression.js';
import { Explainer, lagOf, runningPower } from '../../../calibration/signal/explained.js';
import { rowsFrom } from '../../../calibration/signal/resample.js';
import { mean, median } from '../../../calibration/signal/statistics.js';
import { leastBy, placeOfLeast } from '../../../calibration/signal/vectors.js';
import { columnsOf, type InputDevice, type LinkDelays } from '../clock/alignment.js';

/** Inputs that have been timed against an averaged beat. */
export interface TimedInputs {
  /** With every device in step. */
  readonly channels: Block;
  readonly beats: readonly BeatSpan[];
  readonly average: Block;
  /** How late each device was, give or take a constant. */
  readonly lagsMs: readonly number[];
}

const QRS_S = [-0.1, 0.1] as const;
const SLOPE_S = 0.004;
/**
 * With large weights, eight leads can imitate a shift in time. This ridge penalty prevents that. A stronger one would
 * also lose the fine detail that times a notched QRS complex.
 */
const TIMING_RIDGE = 1e-4;
/** The penalty for fitting the T wave's stretch. It is stronger, as a smooth wave is easier to imitate. */
const STRETCH_RIDGE = 1e-2;
/** In a wide QRS complex, the middles that two leads show may be 100 ms apart. */
const REACH_S = 0.12;
const STEP_S = 0.00025;
/** A part of a QRS complex is easier to imitate than the whole, so a lag must keep this share of its power in view. */
const LEAST_IN_VIEW = 0.7;
/** What follows this time after the middle of the QRS complex shortens as the heart speeds up. */
const REPOLARISATION_S = 0.05;
/**
 * The stretch is the ratio of RR intervals to a power of at most this: a little over Bazett's, whose QT includes the
 * QRS.
 */
const MOST_EXPONENT = 0.6;

/** The weights, by ridge regression, that give each channel of `target` from `basis`, and the share of it that they miss. */
export function ridgeFit(basis: Block, target: Block, ridge: number): { weights: number[]; misfit: number }[] {
  const rows = completeRows(basis, target);
  const columns = [basis, target].flatMap(({ width, data }) =>
    range(width).map((column) => {
      const values = rows.map((row) => data[row * width + column]);
      const centre = mean(values);
      return values.map((value) => value - centre);
    }),
  );
  const gram = columns.map((one) => columns.map((other) => dot(one, other)));
  const [known, sought] = [range(basis.width), range(target.width, basis.width)];
  const penalty = ridge * known.reduce((sum, i) => sum + gram[i][i], 0);
  for (const i of known) gram[i][i] += penalty;
  return regressOn(gram, known, sought).map((weights, i) => {
    const own = gram[sought[i]];
    return { weights, misfit: 1 - (dot(weights, own) / own[sought[i]] || 0) };
  });
}

/**
 * How many rows one averaged beat is late against another, whose channels explain it. Each channel counts by the log of
 * its misfit, so that the one which is explained best decides.
 */
function lagRowsOf(beat: Block, against: Block, rateHz: number): number {
  const [slopes, known] = [beat, against].map((block) => differenced(block, Math.ceil(SLOPE_S * rateHz)));
  const qrs = partOf(known, QRS_S, rateHz);
  const explainer = new Explainer(toColumns(qrs), TIMING_RIDGE);
  const [first, reach] = [qrsRowAt(rateHz) + Math.round(QRS_S[0] * rateHz), Math.round(REACH_S * rateHz)];
  const lags = { from: first - reach, to: first + reach, steps: Math.ceil(1 / (STEP_S * rateHz)) };
  const shares = toColumns(slopes).map((slope) => explainer.shares([slope], lags));
  const powers = runningPower(toColumns(slopes), rowsOf(qrs)).subarray(lags.from, lags.to + 1);
  const least = LEAST_IN_VIEW * Math.max(...powers);
  const costs = Array.from(shares[0], (_, place) =>
    powers[Math.round(place / lags.steps)] >= least ? mean(shares.map((each) => Math.log(1 - each[place]))) : 0,
  );
  return lagOf(lags, placeOfLeast(costs)) - first;
}

/** Each device's lag against the one with the steepest signal, to within a QRS complex. */
function roughLagRows(devices: readonly Block[], rateHz: number): number[] {
  if (devices.length === 1) return [0];
  const timesS = devices.map((device) => beatsOf(device, rateHz).map(({ timeS }) => timeS));
  const sizes = devices.map((device) => {
    const slopes = differenced(device, Math.ceil(5 * SLOPE_S * rateHz)).data.filter(Number.isFinite);
    return mean(slopes.map((slope) => slope ** 2)) || 0;
  });
  const anchorS = timesS[sizes.indexOf(Math.max(...sizes))];
  const nearest = (times: number[], toS: number): number =>
    times.reduce((best, atS) => (Math.abs(atS - toS) < Math.abs(best - toS) ? atS : best), Number.POSITIVE_INFINITY);
  return timesS.map((own) => {
    // Only beats that are each other's nearest count, as a weak device misses some and takes T waves for others.
    const paired = own.filter((atS) => nearest(own, nearest(anchorS, atS)) === atS);
    return Math.round(rateHz * median(paired.map((atS) => atS - nearest(anchorS, atS)))) || 0;
  });
}

/** Lays devices side by side, each read from a row of its own. */
export function joinDevices(devices: readonly Block[], fromRows: readonly number[], rows: number): Block {
  const moved = devices.map((device, i) => rowsFrom(device, fromRows[i], rows));
  return fromColumns(moved.flatMap(toColumns));
}

/** Puts each device in step with an averaged beat, to a fraction of a sample. Throws where no beat repeats. */
export function timeAgainst(beat: Block, inputs: Block, devices: readonly InputDevice[], rateHz: number): TimedInputs {
  const columns = columnsOf(devices);
  const parts = columns.map((own) => pickColumns(inputs, own));
  const roughRows = roughLagRows(parts, rateHz);
  const rough = joinDevices(parts, roughRows, rowsOf(inputs));
  const beats = usualBeats(rough, rateHz);
  if (beats.length < LEAST_BEATS) {
    throw new Error(
      `The inputs show ${beats.length} beats that are alike, and ${LEAST_BEATS} are needed. Check their contact, and keep the patient still`,
    );
  }
  const average = averageBeat(rough, beats, rateHz);
  const fineRows = columns.map((own) => lagRowsOf(pickColumns(average, own), beat, rateHz));
  const lagRows = roughRows.map((rows, i) => rows + fineRows[i]);
  const channels = joinDevices(parts, lagRows, rowsOf(inputs));
  const lagsMs = lagRows.map((rows) => (1000 * rows) / rateHz);
  return { channels, beats, average: averageBeat(channels, beats, rateHz), lagsMs };
}

/** The link delays with further lags of the inputs. A file has no link, so a wired reference keeps the delay that it had. */
export function withLags(applied: LinkDelays, lagsMs: readonly number[]): LinkDelays {
  const delaysMs = applied.inputsMs.map((ms, i) => ms + lagsMs[i]);
  return { ...applied, inputsMs: delaysMs.map((ms) => ms - Math.min(...delaysMs)) };
}

/** An averaged beat with its ST segment and T wave drawn out by a factor. */
export function stretched(beat: Block, factor: number, rateHz: number): Block {
  const from = qrsRowAt(rateHz) + Math.round(REPOLARISATION_S * rateHz);
  return concatRows([sliceRows(beat, 0, from), rowsFrom(beat, from, rowsOf(beat) - from, 1 / factor)]);
}

/** The stretch of the leads' beat that best fits the inputs' beat, within what the change of heart rate can explain. */
export function bestStretch(leads: Block, inputs: Block, intervalRatio: number, rateHz: number): number {
  const factors = range(9).map((step) => intervalRatio ** ((MOST_EXPONENT * step) / 8));
  return leastBy(factors, (factor) =>
    mean(ridgeFit(stretched(leads, factor, rateHz), inputs, STRETCH_RIDGE).map(({ misfit }) => Math.log(misfit))),
  );
}
