import { range } from '../algebra.js';
import { type Block, rowsOf, sliceRows } from '../block.js';
import { rowsFrom } from '../signal/resample.js';
import { mean, median, quantile, sum } from '../signal/statistics.js';
import { clamp } from '../signal/vectors.js';
import { pWaveOf, tWaveOf } from './boundaries.js';
import type { RhythmName } from './findings.js';
import { QRS_ST_S, type WholeBeat } from './median-beat.js';
import { bazett, fridericia } from './qt-correction.js';
import { type QrsEnds, qrsEndsOf } from './waves.js';

/** The median beat is read at this many times its rate, which gives steps of about 2 ms. */
const FINER = 4;
/**
 * A slope dies away before the eye sees the wave end. These are the mean distances to cardiologists' marks in LUDB,
 * where the earliest onset and the latest end over 12 leads count.
 */
const MARGINS_MS = { qrsOnset: -3, qrsEnd: 11, tEnd: 15 };
/** A wave counts if it is so many times as large as the difference between a single beat and the median. */
const LEAST_CLARITY = { qrs: 2, t: 1.4, p: 1.4, pIfIrregular: 6 };
const CLARITY_WITHIN_MS = { qrs: 60, t: 120, p: 60 };
/** The usual change from one interval to the next, as a share of it. Above it, fibrillation waves may pass for a P. */
const IRREGULAR = 0.12;
const FLAT_T_UV = 60;
export const WIDE_QRS_MS = 120;
/** Stands in for a QT that is not known, in the search for the P wave. */
const USUAL_QT_MS = 400;
/** Longer than the interval after a ventricular beat, and than the usual one of a slow heart. */
const PAUSE = { leastMs: 2000, timesUsual: 1.8 };
const PACED = 'The beats are paced, so their intervals cannot be measured well.';

/** In ms from the middle of the QRS complex. Null where there is no clear one. */
interface Boundaries {
  readonly pOnset: number | null;
  readonly qrsOnset: number | null;
  readonly qrsEnd: number | null;
  readonly tEnd: number | null;
}

/** In whole ms. Null where one cannot be measured, and then `reason` says why. */
export interface Intervals {
  readonly prMs: number | null;
  readonly qrsMs: number | null;
  readonly qtMs: number | null;
  /** Fridericia's. */
  readonly qtcMs: number | null;
  readonly qtcBazettMs: number | null;
  /** The mean interval between beats, for which QT is corrected. */
  readonly rrMs: number | null;
  readonly reason?: string;
}

export interface Delineation {
  readonly intervals: Intervals;
  readonly boundaries: Boundaries;
}

export const unmeasured = (reason: string): Delineation => ({
  intervals: { prMs: null, qrsMs: null, qtMs: null, qtcMs: null, qtcBazettMs: null, rrMs: null, reason },
  boundaries: { pOnset: null, qrsOnset: null, qrsEnd: null, tEnd: null },
});

/** The size of what is left of some rows without their level and their tilt. With `less`, of their difference from it. */
function swing({ width, data }: Block, from: number, to: number, less?: Block): number {
  const at = (i: number): number => (less ? data[i] - less.data[i] : data[i]);
  let power = 0;
  for (let channel = 0; channel < width; channel++) {
    const firstUv = at(from * width + channel);
    const tiltUv = (at(to * width + channel) - firstUv) / (to - from);
    let sumUv = 0;
    let squares = 0;
    for (let row = from; row <= to; row++) {
      const leftUv = at(row * width + channel) - firstUv - (row - from) * tiltUv;
      sumUv += leftUv;
      squares += leftUv * leftUv;
    }
    power += squares - (sumUv * sumUv) / (to - from + 1) || 0;
  }
  return Math.sqrt(power);
}

/** How many times larger the median beat is between two times than the usual difference of a single beat from it. */
function clarityOf({ median: middle, beats, qrsRow, rateHz }: WholeBeat, fromMs: number, toMs: number): number {
  const [from, to] = [fromMs, toMs].map((ms) =>
    clamp(qrsRow + Math.round((ms * rateHz) / 1000), 0, rowsOf(middle) - 1),
  );
  return swing(middle, from, to) / median(beats.map((beat) => swing(beat, from, to, middle)));
}

/** In the stretch that ST is measured on. In a longer one, a paced beat first gets quiet at the top of its T wave. */
function qrsEndsIn(beat: Block, qrsRow: number, rateHz: number): QrsEnds | undefined {
  const [from, to] = [-QRS_ST_S.before, QRS_ST_S.after].map((seconds) => qrsRow + Math.round(seconds * rateHz));
  const ends = qrsEndsOf(sliceRows(beat, from, to), qrsRow - from, rateHz);
  return ends && { onset: from + ends.onset, j: from + ends.j };
}

function isIrregular(rrsMs: readonly number[]): boolean {
  return median(rrsMs.slice(1).map((ms, i) => Math.abs(ms - rrsMs[i]))) > IRREGULAR * median(rrsMs);
}

/** One pause among the beats would shorten the QTc by 50 ms, and so hide a long one. */
function meanRrMs(rrsMs: readonly number[]): number {
  const longestMs = Math.max(PAUSE.leastMs, PAUSE.timesUsual * median(rrsMs));
  return mean(rrsMs.filter((ms) => ms <= longestMs));
}

/** PR, QRS and QT over all the channels of a median beat together, as a cart measures them. */
export function delineate(whole: WholeBeat, rhythm: RhythmName): Delineation {
  const { rrsMs } = whole;
  const rateHz = FINER * whole.rateHz;
  const beat = rowsFrom(whole.median, 0, FINER * (rowsOf(whole.median) - 1), 1 / FINER);
  const msAt = (row: number): number => (1000 * (row - FINER * whole.qrsRow)) / rateHz;
  const clarityAt = (ms: number, withinMs: number, untilMs = Infinity): number =>
    clarityOf(whole, ms - withinMs, Math.min(untilMs, ms + withinMs));

  const ends = qrsEndsIn(beat, FINER * whole.qrsRow, rateHz);
  if (!ends || !(clarityAt(0, CLARITY_WITHIN_MS.qrs) >= LEAST_CLARITY.qrs))
    return unmeasured('The QRS complex has no clear ends.');
  const qrsOnset = Math.round(msAt(ends.onset) + MARGINS_MS.qrsOnset);
  const qrsEnd = Math.round(msAt(ends.j) + MARGINS_MS.qrsEnd);
  // A paced complex slurs into its spike and its T wave. Spikes may be seen before too few beats to name the rhythm.
  if (rhythm === 'paced' || (whole.hasSpikes && qrsEnd - qrsOnset >= WIDE_QRS_MS)) return unmeasured(PACED);

  // In bigeminy the beat that follows comes early.
  const t = tWaveOf(beat, ends, quantile(rrsMs, 0.25) / 1000, rateHz);
  const noQt =
    (t && t.sizeUv < FLAT_T_UV && 'No QT: the T wave is flat.') ||
    (t && clarityAt(msAt(t.peak), CLARITY_WITHIN_MS.t) < LEAST_CLARITY.t && 'No QT: the T wave is lost in noise.') ||
    (t?.edge === undefined && 'No QT: the T wave runs into the next beat.');
  const tEnd = noQt || t?.edge === undefined ? null : Math.round(msAt(t.edge) + MARGINS_MS.tEnd);
  const qtMs = tEnd === null ? null : tEnd - qrsOnset;

  const p = pWaveOf(beat, ends, (median(rrsMs) - (qtMs ?? USUAL_QT_MS) + MARGINS_MS.tEnd) / 1000, rateHz);
  const pClarity = clarityAt(msAt(p.peak), CLARITY_WITHIN_MS.p, qrsOnset - 16);
  const isPClear = pClarity >= (isIrregular(rrsMs) ? LEAST_CLARITY.pIfIrregular : LEAST_CLARITY.p);
  const noPr =
    (rhythm === 'atrial-fibrillation' && 'No PR in atrial fibrillation.') ||
    (!isPClear && 'No PR: no P wave stands out before each beat.');
  const pOnset = noPr || p.edge === undefined ? null : Math.round(msAt(p.edge));

  const rrMs = Math.round(meanRrMs(rrsMs));
  return {
    intervals: {
      prMs: pOnset === null ? null : qrsOnset - pOnset,
      qrsMs: qrsEnd - qrsOnset,
      qtMs,
      qtcMs: qtMs && fridericia(qtMs, rrMs),
      qtcBazettMs: qtMs && bazett(qtMs, rrMs),
      rrMs,
      reason: [noPr, noQt].filter(Boolean).join(' ') || undefined,
    },
    boundaries: { pOnset, qrsOnset, qrsEnd, tEnd },
  };
}

/** The frontal axis, from the areas of the QRS complex in the first two channels, which are leads I and II. */
export function qrsAxisDeg(
  { median: beat, qrsRow, rateHz }: WholeBeat,
  { qrsOnset, qrsEnd }: Boundaries,
): number | null {
  if (qrsOnset === null || qrsEnd === null) return null;
  const [from, to] = [qrsOnset, qrsEnd].map((ms) => qrsRow + Math.round((ms * rateHz) / 1000));
  const [one, two] = [0, 1].map((lead) =>
    sum(range(to - from, from).map((row) => beat.data[row * beat.width + lead] - beat.data[from * beat.width + lead])),
  );
  const degrees = Math.round((180 / Math.PI) * Math.atan2((2 * two - one) / Math.sqrt(3), one));
  return Number.isNaN(degrees) ? null : degrees || 0;
}
