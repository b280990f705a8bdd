import { range } from '../algebra.js';
import type { Block } from '../block.js';
import { medianBlock } from '../signal/averages.js';
import { quantile } from '../signal/statistics.js';
import { decimationAt } from './decimator.js';
import type { Beat } from './findings.js';
import { qrsEndsOf, stLevelsOf } from './waves.js';

/** From the middle of the QRS complex: the stretch that holds it and the ST segment. */
export const QRS_ST_S = { before: 0.16, after: 0.23 };
/** Each beat is levelled on this stretch before its middle, so that wander does not decide the median. */
const LEVELLING_S = { from: 0.1, to: 0.06 };
const MEDIAN_BEATS = 15;
const FEWEST_BEATS = 7;
const OLDEST_S = 40;
/** The median moves slowly, and is the dearest part of the analysis. */
const REMEASURE_S = 4;

/** A whole beat has room for a PR of 360 ms and a QT of 700. */
const WHOLE_S = { before: 0.48, after: 0.76 };
/** The whole beat is the median of those in this time, as a cart's is of 10 s. The last 2 s have not been reported. */
const HELD_S = 14;
const FEWEST_WHOLE_BEATS = 3;

/** The median beat from before its P wave to after its T wave. A channel that has too few beats is missing. */
export interface WholeBeat {
  readonly median: Block;
  /** The beats that it is the median of. */
  readonly beats: readonly Block[];
  readonly rateHz: number;
  /** The middle of the QRS complex. */
  readonly qrsRow: number;
  /** Between all the beats of that time, of whatever kind. */
  readonly rrsMs: readonly number[];
  /** Whether any of those followed a pacing spike. */
  readonly hasSpikes: boolean;
}

/** The ST levels of some channels on their median beat. NaN where a channel has too few beats. */
export interface StLevels {
  readonly levelsUv: readonly number[];
  /** The standard error of each level, from the spread between beats. */
  readonly errorsUv: readonly number[];
  /** Whether the median has its full number of beats. */
  readonly isFull: boolean;
}

/** The averaged beat of a stream. It is the median of the last beats, since a stream cannot sort out artefacts first. */
export class MedianBeat {
  readonly #rowsAStep: number;
  readonly #stepsHz: number;
  /** A ring of the last steps, each the mean of a few rows. */
  readonly #ring: Float32Array;
  #pushedRows = 0;
  readonly #qrsRow: number;
  readonly #rows: number;
  #beats: { readonly timeS: number; readonly block: Block }[] = [];
  /** All that the ring holds. */
  #reported: { readonly timeS: number; readonly beat: Beat }[] = [];
  #measured: { levels?: StLevels; atS: number } = { atS: 0 };

  constructor(
    private readonly rateHz: number,
    private readonly width: number,
  ) {
    this.#rowsAStep = decimationAt(rateHz);
    this.#stepsHz = rateHz / this.#rowsAStep;
    this.#ring = new Float32Array(Math.ceil(HELD_S * this.#stepsHz) * width);
    this.#qrsRow = Math.round(QRS_ST_S.before * this.#stepsHz);
    this.#rows = this.#qrsRow + Math.round(QRS_ST_S.after * this.#stepsHz);
  }

  /** Takes under a second of rows, whose first has the time `timeMs`, and the beats that have just been reported. */
  push({ data }: Block, timeMs: number, beats: readonly Beat[]): void {
    const { width } = this;
    const ring = this.#ring;
    const rowsAStep = this.#rowsAStep;
    const share = 1 / rowsAStep;
    const firstS = this.#pushedRows / this.rateHz;
    let at = (Math.floor(this.#pushedRows / rowsAStep) * width) % ring.length;
    let summed = this.#pushedRows % rowsAStep;
    for (let from = 0; from < data.length; from += width) {
      for (let i = 0; i < width; i++) ring[at + i] = (summed === 0 ? 0 : ring[at + i]) + share * data[from + i];
      if (++summed < rowsAStep) continue;
      summed = 0;
      at = at + width === ring.length ? 0 : at + width;
    }
    this.#pushedRows += data.length / width;
    for (const beat of beats) this.#add(firstS + (beat.timeMs - timeMs) / 1000, beat);
  }

  #add(timeS: number, beat: Beat): void {
    this.#reported.push({ timeS, beat });
    while (this.#reported[0].timeS < timeS - HELD_S) this.#reported.shift();
    const block = beat.isUsual && this.#cut(timeS, this.#qrsRow, this.#rows);
    if (block && this.#beats.push({ timeS, block }) > MEDIAN_BEATS) this.#beats.shift();
  }

  /** One beat, levelled. Undefined unless the ring holds all of it in some channel. */
  #cut(timeS: number, qrsRow: number, rows: number): Block | undefined {
    const { width } = this;
    const ring = this.#ring;
    const start = (timeS * this.rateHz - (this.#rowsAStep - 1) / 2) / this.#rowsAStep - qrsRow;
    const [first, fraction] = [Math.floor(start) - 1, start % 1];
    const steps = Math.floor(this.#pushedRows / this.#rowsAStep);
    if (first <= Math.max(0, steps - ring.length / width) || first + rows + 3 > steps) return undefined;
    const levelFrom = qrsRow - Math.round(LEVELLING_S.from * this.#stepsHz);
    const levelTo = qrsRow - Math.round(LEVELLING_S.to * this.#stepsHz);
    const data = new Float32Array(rows * width);
    let hasChannel = false;
    for (let channel = 0; channel < width; channel++) {
      const isWhole = this.#smooth(first, fraction, channel, data);
      let sumUv = 0;
      for (let row = levelFrom; row < levelTo; row++) sumUv += data[row * width + channel];
      // A gap anywhere may hide a change of level, so its NaN is spread over the whole beat.
      const levelUv = isWhole ? sumUv / (levelTo - levelFrom) : Number.NaN;
      for (let i = channel; i < data.length; i += width) data[i] -= levelUv;
      hasChannel ||= isWhole;
    }
    return hasChannel ? { width, data } : undefined;
  }

  /** Fills one channel of `data` from a step and a fraction on, and says whether that has no gap. */
  #smooth(first: number, fraction: number, channel: number, data: Float32Array): boolean {
    const { width } = this;
    const ring = this.#ring;
    let oldest = 0;
    let older = 0;
    let old = 0;
    let sumUv = 0;
    let at = ((first * width) % ring.length) + channel;
    // The first three steps only fill the taps.
    for (let to = channel - 3 * width; to < data.length; to += width) {
      const now = ring[at];
      // Smoothing by 1, 2, 1 takes out the mains. The same weights read between two steps.
      if (to >= 0)
        data[to] = ((1 - fraction) * oldest + (2 - fraction) * older + (1 + fraction) * old + fraction * now) / 4;
      sumUv += now;
      oldest = older;
      older = old;
      old = now;
      at = at + width < ring.length ? at + width : channel;
    }
    return Number.isFinite(sumUv);
  }

  /** Made anew at each call, so call it seldom. Undefined while there are too few beats. */
  whole(isLive: (channel: number) => boolean = () => true, spanS: typeof WHOLE_S = WHOLE_S): WholeBeat | undefined {
    const rateHz = this.#stepsHz;
    const qrsRow = Math.round(spanS.before * rateHz);
    const rows = qrsRow + Math.round(spanS.after * rateHz);
    const held = this.#reported.filter(({ timeS }) => timeS > this.#pushedRows / this.rateHz - HELD_S);
    const beats = held.flatMap(({ timeS, beat }) => (beat.isUsual && this.#cut(timeS, qrsRow, rows)) || []);
    const rrsMs = held.flatMap(({ beat }) => beat.intervalMs ?? []);
    if (Math.min(beats.length, rrsMs.length) < FEWEST_WHOLE_BEATS) return undefined;
    const middle = medianBlock(beats, FEWEST_WHOLE_BEATS);
    for (const channel of range(this.width).filter((each) => !isLive(each)))
      for (const { data } of [middle, ...beats])
        for (let i = channel; i < data.length; i += this.width) data[i] = Number.NaN;
    const hasSpikes = held.some(({ beat }) => beat.spikesMs.length > 0);
    return { median: middle, beats, rateHz, qrsRow, rrsMs, hasSpikes };
  }

  /** Undefined while there are too few beats, or their QRS complex has no clear ends. */
  measure(): StLevels | undefined {
    const nowS = this.#pushedRows / this.rateHz;
    if (!this.#measured.levels || nowS - this.#measured.atS >= REMEASURE_S) {
      this.#beats = this.#beats.filter(({ timeS }) => timeS > nowS - OLDEST_S);
      this.#measured = { levels: this.#measureAnew(), atS: nowS };
    }
    return this.#measured.levels;
  }

  #measureAnew(): StLevels | undefined {
    const [rateHz, width] = [this.#stepsHz, this.width];
    const blocks = this.#beats.map(({ block }) => block);
    if (blocks.length < FEWEST_BEATS) return undefined;
    const average = medianBlock(blocks, FEWEST_BEATS);
    const ends = qrsEndsOf(average, this.#qrsRow, rateHz);
    if (!ends) return undefined;
    const byBeat = blocks.map((block) => stLevelsOf(block, ends, rateHz));
    const byChannel = range(width).map((channel) => byBeat.map((levels) => levels[channel]).filter(Number.isFinite));
    return {
      levelsUv: stLevelsOf(average, ends, rateHz),
      // For normal scatter, the median's standard error is 0.93 interquartile ranges over the root of the count.
      errorsUv: byChannel.map((uv) => (0.93 * (quantile(uv, 0.75) - quantile(uv, 0.25))) / Math.sqrt(uv.length)),
      isFull: byChannel.some(({ length }) => length === MEDIAN_BEATS),
    };
  }
}
