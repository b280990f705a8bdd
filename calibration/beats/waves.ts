import { range } from '../algebra.js';
import { type Block, rowsOf } from '../block.js';
import { between, leastBy } from '../signal/vectors.js';

// Where the waves of an averaged beat lie, over all its channels together, and the one definition of its ST level.

export const ST_AFTER_J_MS = 60;
/** Slopes are taken across this time, and a level is the mean of three points that lie so far apart. */
const STEP_S = 0.008;
/** The QRS complex ends where the channels' joint slope stays below this share of its highest, or failing that the next. */
const QUIET_SLOPES = [0.08, 0.2];
const STEEPEST_WITHIN_S = 0.06;
/** From the onset of the QRS complex. */
const EARLIEST_T_PEAK_S = 0.18;

/** In rows. */
export interface QrsEnds {
  readonly onset: number;
  readonly j: number;
}

const stepRowsAt = (rateHz: number): number => Math.max(1, Math.round(STEP_S * rateHz));

/** The distance between two rows. A channel that is missing adds nothing. */
export function distance({ width, data }: Block, a: number, b: number): number {
  let sum = 0;
  for (let i = 0; i < width; i++) sum += (data[a * width + i] - data[b * width + i]) ** 2 || 0;
  return Math.sqrt(sum);
}

/** `qrsRow` is about the middle of the QRS complex. Undefined where that has no clear ends. */
export function qrsEndsOf(beat: Block, qrsRow: number, rateHz: number): QrsEnds | undefined {
  const step = stepRowsAt(rateHz);
  const slopes = range(rowsOf(beat) - step).map((row) => distance(beat, row, row + step));
  const near = Math.round(STEEPEST_WITHIN_S * rateHz);
  const peak = leastBy(range(2 * near, qrsRow - near), (row) => -slopes[row]);
  const lastJ = slopes.length - Math.ceil((ST_AFTER_J_MS / 1000) * rateHz);
  const firstQuiet = (direction: number, last: number): number | undefined => {
    // A steep ST segment or a P wave close by never gets as quiet as the first limit.
    for (const share of QUIET_SLOPES) {
      const isQuiet = (row: number): boolean => slopes[row] < share * slopes[peak];
      for (let row = peak; row !== last; row += direction) {
        if (isQuiet(row) && range(2 * step, 1).every((away) => isQuiet(row + direction * away))) return row;
      }
    }
    return undefined;
  };
  const [before, j] = [firstQuiet(-1, 2 * step - 1), firstQuiet(1, lastJ)];
  return before === undefined || j === undefined ? undefined : { onset: before + step, j };
}

/** One channel's level at a row, which may lie between two. */
function levelAround({ width, data }: Block, channel: number, row: number, step: number): number {
  const fraction = row % 1;
  let sumUv = 0;
  for (let away = -step; away <= step; away += step) {
    sumUv += between(
      data[(Math.floor(row) + away) * width + channel],
      data[(Math.ceil(row) + away) * width + channel],
      fraction,
    );
  }
  return sumUv / 3;
}

/** Each channel's level at the end of the PR segment. */
export function isoelectricLevelsOf(beat: Block, { onset }: QrsEnds, rateHz: number): number[] {
  const step = stepRowsAt(rateHz);
  return range(beat.width).map((channel) => levelAround(beat, channel, onset - 2 * step, step));
}

/** Each channel's level 60 ms after the J point, against its isoelectric level. */
export function stLevelsOf(beat: Block, ends: QrsEnds, rateHz: number): number[] {
  const [row, step] = [ends.j + (ST_AFTER_J_MS / 1000) * rateHz, stepRowsAt(rateHz)];
  const levelsUv = isoelectricLevelsOf(beat, ends, rateHz);
  for (let i = 0; i < beat.width; i++) levelsUv[i] = levelAround(beat, i, row, step) - levelsUv[i];
  return levelsUv;
}

/** Where a wave levels out: the row at which its size lies furthest below the chord from its peak to `far`. */
export function kneeOf(peak: number, far: number, sizeAt: (row: number) => number): { row: number; sag: number } {
  const sagAt = (row: number): number => between(sizeAt(peak), sizeAt(far), (row - peak) / (far - peak)) - sizeAt(row);
  const rows = range(Math.abs(far - peak)).map((away) => peak + Math.sign(far - peak) * away);
  const row = leastBy(rows, (each) => -sagAt(each));
  return { row, sag: sagAt(row) };
}

/** The knee of the T wave's fall, or `lastRow` where it has none. It bounds a complex for the studies, and gives no QT. */
export function tEndOf(beat: Block, { onset }: QrsEnds, lastRow: number, rateHz: number): number {
  const sizes = range(lastRow + 1).map((row) => distance(beat, row, onset));
  const first = Math.min(onset + Math.round(EARLIEST_T_PEAK_S * rateHz), lastRow - 1);
  const peak = leastBy(range(lastRow - first, first), (row) => -sizes[row]);
  const knee = kneeOf(peak, lastRow, (row) => sizes[row]);
  return knee.sag > 0.05 * sizes[peak] ? knee.row : lastRow;
}
