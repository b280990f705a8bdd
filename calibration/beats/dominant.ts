import { range } from '../algebra.js';
import { type Block, differenced, rowsOf } from '../block.js';
import { meanBlock } from '../signal/averages.js';
import { rowsFrom } from '../signal/resample.js';
import { correlation, placeOfLeast } from '../signal/vectors.js';
import { beatsOf } from './find-beats.js';

const QRS_HALF_S = 0.07;
const MOST_SHIFT_S = 0.03;
/** A beat's rows begin this long before the middle of its QRS complex, or in a fast rhythm this share of the interval. */
export const LEAD_IN = { longestS: 0.3, share: 0.35 };
/** QRS complexes of one origin correlate at least so well. */
const ALIKE = 0.9;
/** The commonest shape is sought among so many beats. */
const CANDIDATES = 24;

/** The rows that belong to one heartbeat. */
export interface BeatSpan {
  /** The middle of its QRS complex, to a fraction of a row. */
  readonly row: number;
  readonly from: number;
  readonly to: number;
}

/** The beats whose QRS complex has the commonest shape, each timed against their average. */
export function dominantBeats(block: Block, rateHz: number): BeatSpan[] {
  const slopes = differenced(block, Math.max(1, Math.round(0.016 * rateHz)));
  const [half, reach] = [QRS_HALF_S, MOST_SHIFT_S].map((s) => Math.round(s * rateHz));
  const rows = beatsOf(block, rateHz).map(({ timeS }) => Math.round(timeS * rateHz));
  const startOf = (i: number): number =>
    Math.round(
      rows[i] -
        Math.min(LEAD_IN.longestS * rateHz, LEAD_IN.share * (rows[i] - rows[i - 1]) || Number.POSITIVE_INFINITY),
    );
  const all = rows
    .map((row, i) => ({ row, from: startOf(i), to: i + 1 < rows.length ? startOf(i + 1) : row + 0.45 * rateHz }))
    .filter(({ row }) => row >= half + reach && row + half + reach < rowsOf(block));
  const qrsAt = (row: number): Block => rowsFrom(slopes, row - half, 2 * half);
  const matching = ({ data, width }: Block, beats: readonly BeatSpan[]): BeatSpan[] =>
    beats.flatMap((beat) => {
      const costs = range(2 * reach + 1, beat.row - reach).map(
        (row) => -correlation(data, slopes.data, (row - half) * width),
      );
      return -Math.min(...costs) >= ALIKE ? { ...beat, row: beat.row - reach + placeOfLeast(costs) } : [];
    });
  const candidates = all.slice(0, CANDIDATES);
  const groups: BeatSpan[][] = [];
  for (const { row, from } of candidates) {
    if (!groups.flat().some((beat) => beat.from === from)) groups.push(matching(qrsAt(row), candidates));
  }
  // In bigeminy the two shapes are as common, and the premature one has the shorter time before it.
  const weightOf = (beats: BeatSpan[]): number => beats.reduce((sum, { row, from }) => sum + row - from, 0);
  const [commonest = []] = groups.sort((a, b) => weightOf(b) - weightOf(a));
  return commonest.length === 0 ? [] : matching(meanBlock(commonest.map(({ row }) => qrsAt(row))), all);
}
