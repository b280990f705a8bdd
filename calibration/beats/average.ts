import { type Block, missingBlock, sliceRows } from '../block.js';
import { meanBlock } from '../signal/averages.js';
import { rowsFrom } from '../signal/resample.js';
import { median } from '../signal/statistics.js';
import { type BeatSpan, dominantBeats, LEAD_IN } from './dominant.js';

/** An averaged beat runs from this long before the middle of its QRS complex to this long after. */
const BEAT_S = { before: LEAD_IN.longestS, after: 0.7 };
/** Fewer beats make no average. */
export const LEAST_BEATS = 3;
/** A beat that is this many times further from the average than usual, by power, holds an artefact. */
const OUTLIER = 4;

export const qrsRowAt = (rateHz: number): number => Math.round(BEAT_S.before * rateHz);

/** The part of an averaged beat between two times from the middle of its QRS complex. */
export function partOf(beat: Block, [fromS, toS]: readonly [number, number], rateHz: number): Block {
  return sliceRows(beat, qrsRowAt(rateHz) + Math.round(fromS * rateHz), qrsRowAt(rateHz) + Math.round(toS * rateHz));
}

/** One beat on the rows of an averaged beat, without those that belong to its neighbours. */
function cutOut(block: Block, { row, from, to }: BeatSpan, rateHz: number): Block {
  const start = row - qrsRowAt(rateHz);
  const cut = rowsFrom(block, start, Math.round((BEAT_S.before + BEAT_S.after) * rateHz));
  sliceRows(cut, 0, Math.max(0, Math.round(from - start))).data.fill(Number.NaN);
  sliceRows(cut, Math.round(to - start)).data.fill(Number.NaN);
  return cut;
}

function meanSquareDifference(a: Block, b: Block): number {
  let sum = 0;
  let count = 0;
  for (let i = 0; i < a.data.length; i++) {
    const difference = a.data[i] - b.data[i];
    if (Number.isNaN(difference)) continue;
    sum += difference * difference;
    count++;
  }
  return sum / count;
}

/** The beats to average: those of the commonest shape, but for any with an artefact. */
export function usualBeats(block: Block, rateHz: number): BeatSpan[] {
  const beats = dominantBeats(block, rateHz);
  if (beats.length === 0) return [];
  const cuts = beats.map((beat) => cutOut(block, beat, rateHz));
  const average = meanBlock(cuts);
  const powers = cuts.map((cut) => meanSquareDifference(cut, average));
  const limit = OUTLIER * median(powers);
  return beats.filter((_, i) => powers[i] <= limit);
}

export function usualIntervalMs(beats: readonly BeatSpan[], rateHz: number): number {
  return (1000 * median(beats.map(({ from, to }) => to - from))) / rateHz;
}

export function averageBeat(block: Block, beats: readonly BeatSpan[], rateHz: number): Block {
  return meanBlock(beats.map((beat) => cutOut(block, beat, rateHz)));
}

/** Repeats an averaged beat at each of the beats, and holds its ends level to fill a long pause. Other rows are missing. */
export function repeatBeat(average: Block, beats: readonly BeatSpan[], rows: number, rateHz: number): Block {
  const { width } = average;
  const held = { width, data: Float32Array.from({ length: 2 * average.data.length }, (_, i) => average.data[i]) };
  const { data } = held;
  for (let i = width; i < data.length; i++) if (Number.isNaN(data[i])) data[i] = data[i - width];
  for (let i = data.length - width - 1; i >= 0; i--) if (Number.isNaN(data[i])) data[i] = data[i + width];
  const repeated = missingBlock(rows, width);
  for (const beat of beats) {
    const [from, to] = [Math.max(0, beat.from), Math.min(rows, Math.round(beat.to))];
    const position = from - beat.row + qrsRowAt(rateHz);
    const part = rowsFrom(held, position, to - from);
    for (let i = 0; i < Math.ceil(-position) * width; i++) part.data[i] = data[i % width];
    repeated.data.set(part.data, from * width);
  }
  return repeated;
}
