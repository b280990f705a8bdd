import { averageBeat, repeatBeat, usualBeats } from '../../../calibration/beats/average.js';
import type { BeatSpan } from '../../../calibration/beats/dominant.js';
import { type Block, differenced, minus, rowsOf } from '../../../calibration/block.js';
import { applyLinear, completeRows, fitLinear } from '../../../calibration/regression.js';
import { median } from '../../../calibration/signal/statistics.js';
import { correlation } from '../../../calibration/signal/vectors.js';

const SLOPE_S = 0.016;
/** Two views of one QRS complex put its middle less far apart than this. */
const PAIRING_S = 0.1;

/** The least `sharedVariation` that proves the same beats. Other beats, even of the same heart, rarely reach it. */
export const SHARED_VARIATION = 0.45;

type Timed = Pick<BeatSpan, 'row'>;

/** By how much each interval between two beats differs between two views of them. */
export function intervalDifferencesMs(beats: readonly Timed[], others: readonly Timed[], rateHz: number): number[] {
  const lags = others.flatMap(({ row }) =>
    beats.filter((beat) => Math.abs(beat.row - row) < PAIRING_S * rateHz).map((beat) => beat.row - row),
  );
  return lags.slice(1).map((lag, i) => (1000 * Math.abs(lag - lags[i])) / rateHz);
}

/** By how much the usual interval between two beats differs between the inputs and the file; NaN with too few beats. */
export function intervalMismatchMs(inputs: Block, leadBeats: readonly BeatSpan[], rateHz: number): number {
  return median(intervalDifferencesMs(usualBeats(inputs, rateHz), leadBeats, rateHz));
}

/**
 * How well the file's departures from its averaged beat predict those of the inputs. Breathing and muscle make every
 * beat a little different, so this is high only for the very same beats, however regular the rhythm.
 */
export function sharedVariation(inputs: Block, leads: Block, beats: readonly BeatSpan[], rateHz: number): number {
  const [inputSlopes, leadSlopes] = [inputs, leads].map((block) => differenced(block, Math.ceil(SLOPE_S * rateHz)));
  const rows = completeRows(inputSlopes, leadSlopes);
  const predicted = applyLinear(fitLinear(leadSlopes, inputSlopes, rows), leadSlopes);
  const [seen, expected] = [inputSlopes, predicted].map((block) => {
    const usual = repeatBeat(averageBeat(block, beats, rateHz), beats, rowsOf(block), rateHz);
    return minus(block, usual).data;
  });
  return correlation(seen, expected);
}
