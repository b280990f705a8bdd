import { range } from '../algebra.js';
import type { BeatSpan } from '../beats/dominant.js';
import { type Block, rowsOf } from '../block.js';
import { squaredDistance } from '../signal/numeric.js';
import { median } from '../signal/statistics.js';
import { zeros } from '../signal/vectors.js';
import { BEAT_ROWS, BeatTracker, ST_T, slopeEnergyOf } from './beat-tracker.js';
import { typicalPeak } from './codebook.js';
import { MOST_TEMPLATE_BEATS, type Template } from './schema.js';
import type { Snapshot } from './snapshots.js';
import { FEATURES_PER_INPUT, InputWindow, type Scaling, timingAt } from './window.js';

/** A QRS that differs from the template's by more than this share of its size is another kind of beat. */
export const OTHER_KIND = 0.7;
const FEWEST_BEATS = 2;
const MOST_BEATS = 64;
/** Two views of one QRS complex put its middle less far apart than this. */
const PAIRING_S = 0.1;

export interface MeasuredBeat {
  /** The middle of the QRS. */
  readonly row: number;
  readonly measured: Float32Array;
  /** The same as soon as it was found, when a wide QRS is not over yet. */
  readonly early: Float32Array;
  readonly baselineUv: number[];
}

/** Finds and measures a calibration's beats just as they will be in the stream. */
export function measureBeats(
  inputs: Block,
  snapshots: readonly Snapshot[],
  scaling: Scaling,
  rateHz: number,
): { beats: MeasuredBeat[]; slopeEnergy: number } {
  const { width } = inputs;
  const { stepRows, centreRows } = timingAt(rateHz);
  const slopeEnergy = typicalPeak(snapshots, rateHz, (features) => slopeEnergyOf(features, width));
  const window = new InputWindow(scaling, rateHz);
  const tracker = new BeatTracker(window, slopeEnergy, (1000 * stepRows) / rateHz);
  const features = new Float32Array(FEATURES_PER_INPUT * width);
  const early = new Float32Array(BEAT_ROWS * width);
  const beats: MeasuredBeat[] = [];
  for (let end = stepRows; end <= rowsOf(inputs); end += stepRows) {
    window.push(inputs.data, end - stepRows, end);
    window.writeFeatures(features);
    const event = tracker.step(features);
    if (event === 'found') tracker.measure(early);
    if (event !== 'complete') continue;
    const row = Math.round(end - 1 - centreRows - (tracker.sinceBeatMs * rateHz) / 1000);
    const beat = {
      row,
      early: early.slice(),
      measured: new Float32Array(BEAT_ROWS * width),
      baselineUv: zeros(width),
    };
    tracker.measure(beat.measured);
    tracker.writeBaseline(beat.baselineUv);
    beats.push(beat);
  }
  return { beats, slopeEnergy };
}

const qrsLength = (beat: Float32Array): number => (beat.length / BEAT_ROWS) * (BEAT_ROWS - 1);

export function qrsEnergy(beat: Float32Array): number {
  let energy = 0;
  for (let i = qrsLength(beat) - 1; i >= 0; i--) energy += beat[i] * beat[i];
  return energy;
}

/** The squared difference of two measured QRS complexes, as a share of the second's energy or of a larger one. */
export function qrsDifference(beat: Float32Array, template: Float32Array, leastEnergy = 0): number {
  return squaredDistance(beat, template, qrsLength(beat)) / Math.max(leastEnergy, qrsEnergy(template));
}

export function isSameKind(beat: Float32Array, template: Float32Array): boolean {
  return qrsDifference(beat, template) < OTHER_KIND ** 2;
}

/** The median of the dominant beats. `residual` is what the model's regression misses of the eight leads. */
export function templateOf(
  all: readonly MeasuredBeat[],
  dominant: readonly BeatSpan[],
  slopeEnergy: number,
  inputs: Block,
  residual: Block,
  rateHz: number,
): Template | undefined {
  const some = all.filter((_, i) => i % Math.ceil(all.length / MOST_BEATS) === 0);
  const beats = some.filter((beat) => dominant.some(({ row }) => Math.abs(row - beat.row) < PAIRING_S * rateHz));
  if (beats.length < FEWEST_BEATS) return undefined;
  const medianOf = (pick: (beat: MeasuredBeat) => number): number =>
    median(beats.map(pick).filter(Number.isFinite)) || 0;
  const knots = ({ width, data }: Block, baselineOf: (beat: MeasuredBeat, channel: number) => number): number[][] =>
    range(ST_T.knots).map((knot) => {
      const after = Math.round(((ST_T.fromMs + knot * ST_T.stepMs) * rateHz) / 1000);
      return range(width).map((i) => medianOf((beat) => data[(beat.row + after) * width + i] - baselineOf(beat, i)));
    });
  return {
    slopeEnergy,
    intervalMs: (1000 * median(all.slice(1).map(({ row }, i) => row - all[i].row))) / rateHz,
    beats: beats.slice(-MOST_TEMPLATE_BEATS).map(({ measured }) => [...measured]),
    early: some.slice(-2 * MOST_TEMPLATE_BEATS).map(({ early }) => [...early]),
    inputsUv: knots(inputs, ({ baselineUv }, input) => baselineUv[input]),
    residualUv: knots(residual, () => 0),
  };
}
