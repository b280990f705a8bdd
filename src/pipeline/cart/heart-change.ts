import { dot } from '../../../calibration/algebra.js';
import { partOf, qrsRowAt } from '../../../calibration/beats/average.js';
import { isoelectricLevelsOf, qrsEndsOf, stLevelsOf } from '../../../calibration/beats/waves.js';
import { type Block, columnOf, minus } from '../../../calibration/block.js';
import { mean } from '../../../calibration/signal/statistics.js';
import { ridgeFit } from './beat-alignment.js';

type Span = readonly [fromS: number, toS: number];

/** From the middle of the QRS complex. */
const QRS_S: Span = [-0.07, 0.06];
const T_S: Span = [0.14, 0.36];

/** The most that a lead at rest changes by: `uv`, plus `share` of the RMS size of its QRS complex. */
const LIMITS = {
  qrs: { uv: 15, share: 0.2 },
  st: { uv: 10, share: 0.02 },
  t: { uv: 30, share: 0.12 },
  /** The ST level of a moved input, against what the stored beat predicts for it. */
  predictedSt: { uv: 25, share: 0.05 },
};
const RIDGE = 1e-4;

interface Comparison {
  readonly leads: Block;
  /** The averaged beat of the input channels at the calibration, and now. */
  readonly before: Block;
  readonly now: Block;
  readonly names: readonly string[];
  /** The channels that are known to have been moved or replaced. Without any, the one that changed most is taken. */
  readonly moved: readonly string[];
  readonly rateHz: number;
}

const CURE = 'The heart itself may have changed, and a refit would hide that. Take a new 12-lead ECG';
const listOf = (names: readonly string[]): string => new Intl.ListFormat('en-GB').format(names);
const rms = (values: Float32Array): number => Math.sqrt(mean(values.map((value) => value ** 2)));

/** For each channel, how far each part of its beat has changed, as a multiple of its limit. */
function changesOf({ leads, before, now, rateHz }: Comparison): Record<keyof typeof LIMITS, number>[] {
  const change = minus(now, before);
  const ends = qrsEndsOf(leads, qrsRowAt(rateHz), rateHz);
  if (!ends) throw new Error('The stored beat has no clear ST segment to compare. Take a new 12-lead ECG');
  const [leadLevels, levels, changes] = [leads, now, change].map((beat) => stLevelsOf(beat, ends, rateHz));
  const sizeOf = (beat: Block, column: number, span: Span): number => {
    const baselineUv = isoelectricLevelsOf(beat, ends, rateHz)[column];
    return rms(
      columnOf(partOf(beat, span, rateHz), column)
        .filter(Number.isFinite)
        .map((uv) => uv - baselineUv),
    );
  };
  // The QRS complex shows where a lead lies, and so what ST level it would have had on the stored beat.
  const views = ridgeFit(partOf(leads, QRS_S, rateHz), partOf(now, QRS_S, rateHz), RIDGE);
  return views.map(({ weights }, column) => {
    const sizeUv = sizeOf(now, column, QRS_S);
    const over = (part: keyof typeof LIMITS, uv: number): number =>
      Math.abs(uv) / (LIMITS[part].uv + LIMITS[part].share * sizeUv);
    return {
      qrs: over('qrs', sizeOf(change, column, QRS_S)),
      st: over('st', changes[column]),
      t: over('t', sizeOf(change, column, T_S)),
      predictedSt: over('predictedSt', levels[column] - dot(weights, leadLevels)),
    };
  });
}

/**
 * The channels that were moved. Throws unless the others, as witnesses, show that the heart is as it was. A beat alone
 * cannot tell a moved input from a changed heart.
 */
export function movedInputs(comparison: Comparison): string[] {
  const { names } = comparison;
  const changes = changesOf(comparison);
  const most = Math.max(1, ...changes.map(({ qrs }) => qrs));
  const moved = comparison.moved.length > 0 ? [...comparison.moved] : names.filter((_, i) => changes[i].qrs === most);
  if (names.every((name) => moved.includes(name))) {
    throw new Error('No input was left in place to show that the heart is unchanged. Take a new 12-lead ECG');
  }
  const parts = { st: 'ST segment', qrs: 'QRS complex', t: 'T wave' } as const;
  for (const part of ['st', 'qrs', 't'] as const) {
    const changed = names.filter((name, i) => !moved.includes(name) && !(changes[i][part] <= 1));
    if (changed.length === 0) continue;
    const besides = moved.length > 0 ? `Besides ${listOf(moved)}, the` : 'No input seems to have moved, but the';
    throw new Error(`${besides} ${parts[part]} has changed in ${listOf(changed)}. ${CURE}`);
  }
  const shifted = names.filter((name, i) => moved.includes(name) && !(changes[i].predictedSt <= 1));
  if (shifted.length > 0) {
    throw new Error(`The ST segment of ${listOf(shifted)} is not what the stored beat gives at its new place. ${CURE}`);
  }
  return moved;
}
