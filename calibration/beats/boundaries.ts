import { range } from '../algebra.js';
import { type Block, rowsOf } from '../block.js';
import { between, leastBy } from '../signal/vectors.js';
import { distance, kneeOf, type QrsEnds } from './waves.js';

// Where the P wave begins and the T wave ends: as with the QRS complex, where the channels' joint slope dies away.

/** In rows. `edge` is the onset of a P wave or the end of a T wave, and is undefined where there is no clear one. */
interface SlowWave {
  readonly peak: number;
  /** Over all channels together. */
  readonly sizeUv: number;
  readonly edge: number | undefined;
}

/** A wave is over where the slope across `spanS` stays, for `holdS`, below a share of the steepest on that flank. */
interface Flank {
  readonly spanS: number;
  readonly steepestWithinS: number;
  readonly quietShare: number;
  readonly holdS: number;
}

const T_FALL: Flank = { spanS: 0.04, steepestWithinS: 0.12, quietShare: 0.35, holdS: 0 };
const P_RISE: Flank = { spanS: 0.024, steepestWithinS: 0.06, quietShare: 0.25, holdS: 0.016 };
const T_WAVE = { earliestAfterJS: 0.04, longestQtcS: 0.72 };
/** The T wave is sought up to the next P wave, which has this time before its beat, or in a fast rhythm this share. */
const NEXT_P = { longestS: 0.16, share: 0.25 };
const P_WAVE = { halfWidthS: 0.05, longestRiseS: 0.1, longestPrS: 0.4, leastSearchS: 0.14, afterTS: 0.03 };

/** How far a row lies from the straight line between two others, which wander does not change. */
function bulge({ width, data }: Block, row: number, from: number, to: number, share: number): number {
  let sum = 0;
  for (let i = 0; i < width; i++)
    sum += (data[row * width + i] - between(data[from * width + i], data[to * width + i], share)) ** 2 || 0;
  return Math.sqrt(sum);
}

/** Walks from a wave's peak towards `limit`. */
function edgeOf(beat: Block, peak: number, limit: number, flank: Flank, rateHz: number): number | undefined {
  const half = Math.round((flank.spanS / 2) * rateHz);
  const rows = range(Math.abs(limit - peak) + 1).map((away) => peak + Math.sign(limit - peak) * away);
  const slopes = rows.map((row) => distance(beat, row - half, row + half));
  const steepest = leastBy(range(Math.min(rows.length, Math.round(flank.steepestWithinS * rateHz))), (i) => -slopes[i]);
  const hold = Math.round(flank.holdS * rateHz);
  const isQuiet = (slope: number): boolean => slope < flank.quietShare * slopes[steepest];
  return rows.find((_, i) => i > steepest && slopes.slice(i, i + hold + 1).every(isQuiet));
}

/** `rrS` is the time to the next beat. Undefined where that leaves no room for a T wave. */
export function tWaveOf(beat: Block, { onset, j }: QrsEnds, rrS: number, rateHz: number): SlowWave | undefined {
  const reachS = Math.min(rrS - Math.min(NEXT_P.longestS, NEXT_P.share * rrS), T_WAVE.longestQtcS * Math.sqrt(rrS));
  const first = j + Math.round(T_WAVE.earliestAfterJS * rateHz);
  const last = Math.min(onset + Math.round(reachS * rateHz), rowsOf(beat) - Math.round(T_FALL.spanS * rateHz));
  if (last <= first) return undefined;
  const sizeAt = (row: number): number => bulge(beat, row, first, last, (row - first) / (last - first));
  const peak = leastBy(range(last - first, first), (row) => -sizeAt(row));
  return { peak, sizeUv: sizeAt(peak), edge: edgeOf(beat, peak, last, T_FALL, rateHz) };
}

/** `sinceTS` is the time from the end of the T wave before to the onset of this QRS complex. */
export function pWaveOf(beat: Block, { onset }: QrsEnds, sinceTS: number, rateHz: number): SlowWave {
  const rows = (seconds: number): number => Math.round(seconds * rateHz);
  const searchS = Math.min(P_WAVE.longestPrS, Math.max(P_WAVE.leastSearchS, sinceTS - P_WAVE.afterTS));
  const [first, last] = [Math.max(rows(P_RISE.spanS), onset - rows(searchS)), onset - rows(P_RISE.holdS)];
  const half = rows(P_WAVE.halfWidthS);
  const sizeAt = (row: number): number =>
    bulge(beat, row, Math.max(first, row - half), Math.min(last, row + half), 1 / 2);
  const earliest = first + rows(P_RISE.spanS);
  const peak = leastBy(range(last - earliest, earliest), (row) => -sizeAt(row));
  const limit = Math.max(first, peak - rows(P_WAVE.longestRiseS));
  // The fall of a U wave can keep the slope from ever getting quiet.
  const edge =
    edgeOf(beat, peak, limit, P_RISE, rateHz) ?? kneeOf(peak, limit, (row) => distance(beat, row, limit)).row;
  return { peak, sizeUv: sizeAt(peak), edge };
}
