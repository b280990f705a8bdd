import { z } from 'zod';
import type { Block } from '../block.js';
import { vectors } from './numeric.js';

/**
 * The window is cut into boxes at these times from the sample being synthesized. They are narrow where detail
 * matters and wide in the past, where a mean holds less noise than a sample. Being times, they suit any rate.
 * Stored models depend on them and on the other constants of `describe`, so a change needs a new file version.
 */
const EDGES_MS = [32, 21, 11, 3, -3, -11, -21, -35, -55, -85, -125, -175, -235, -300];
const BOXES = EDGES_MS.length - 1;
/** A shape holds this many values for each input: the boxes, then the level. */
export const SHAPE_LENGTH = BOXES + 1;
/** The level's weight in a shape, against a box's. */
const LEVEL_WEIGHT = 1.5;

/** The first box, and one step to interpolate across. */
const LOOK_AHEAD_MS = 40;
const STEP_MS = 8;

/** A straight line across a gap this short is as good as the samples. */
const HARMLESS_GAP_MS = 8;
const NEAR_GAP_MS = 50;

/** A level this far from the baseline is an electrode's offset, and not wander. */
const OFFSET_UV = 1000;
const BASELINE_MS = 4000;

export const scalingSchema = z.object({
  meanUv: z.array(z.number()),
  whitening: z.array(z.array(z.number())).describe('Makes the inputs uncorrelated and of about unit size'),
});
export type Scaling = z.infer<typeof scalingSchema>;

interface Timing {
  /** The window is described once in this many rows. */
  readonly stepRows: number;
  /** How far the window's centre lies behind the newest row. */
  readonly centreRows: number;
  readonly lookAheadRows: number;
}

export function timingAt(rateHz: number): Timing {
  const lookAheadRows = Math.floor((LOOK_AHEAD_MS * rateHz) / 1000);
  const stepRows = Math.max(1, Math.round((STEP_MS * rateHz) / 1000));
  return { stepRows, centreRows: lookAheadRows - stepRows + 1, lookAheadRows };
}

/** The last third of a second of the inputs, kept as running sums so that a box of any width costs the same. */
export class InputWindow {
  readonly #width: number;
  readonly #rowsPerMs: number;
  readonly #capacity: number;
  /** A ring, one row for each input row: the sum of all samples up to it. */
  readonly #sums: Float64Array;
  readonly #lastUv: Float64Array;
  readonly #missingRows: Float64Array;
  readonly #edgeRows: Int32Array;
  readonly #edgeFractions: Float64Array;
  readonly #perRow: Float64Array;
  readonly #whitening: Float64Array;
  readonly #baselineUv: Float64Array;
  readonly #boxesUv: Float64Array;
  #newest = 0;
  #rowsSinceGap = 0;
  #rowsSinceDescribed = 0;

  constructor({ meanUv, whitening }: Scaling, rateHz: number) {
    const width = meanUv.length;
    const { centreRows } = timingAt(rateHz);
    const back = EDGES_MS.map((ms) => Math.max(0, centreRows + 0.5 - (ms * rateHz) / 1000));
    this.#width = width;
    this.#rowsPerMs = rateHz / 1000;
    this.#capacity = Math.floor(back[BOXES]) + 2;
    this.#sums = new Float64Array(this.#capacity * width);
    this.#lastUv = Float64Array.from(meanUv);
    this.#missingRows = new Float64Array(width).fill(Number.POSITIVE_INFINITY);
    this.#edgeRows = Int32Array.from(back, Math.floor);
    this.#edgeFractions = Float64Array.from(back, (rows) => rows % 1);
    this.#perRow = Float64Array.from(back.slice(1), (rows, box) => 1 / (rows - back[box]));
    this.#whitening = Float64Array.from(whitening.flat());
    this.#baselineUv = Float64Array.from(meanUv);
    this.#boxesUv = new Float64Array(SHAPE_LENGTH * width);
  }

  /** Whether some of the window stands in for missing samples. */
  get isBridged(): boolean {
    return this.#rowsSinceGap < this.#capacity;
  }

  /** Whether that is so close to the centre that no detail can be drawn from the window. */
  get isBridgedAtCentre(): boolean {
    return this.#rowsSinceGap < NEAR_GAP_MS * this.#rowsPerMs;
  }

  push(data: Float32Array, from: number): void {
    const width = this.#width;
    const sums = this.#sums;
    const before = this.#newest * width;
    this.#newest = this.#newest + 1 === this.#capacity ? 0 : this.#newest + 1;
    this.#rowsSinceGap++;
    this.#rowsSinceDescribed++;
    for (let input = 0, at = this.#newest * width; input < width; input++, at++) {
      const uv = data[from + input];
      if (Number.isFinite(uv)) {
        if (this.#missingRows[input] > 0) this.#bridge(input, uv);
        this.#lastUv[input] = uv;
      } else if (++this.#missingRows[input] > HARMLESS_GAP_MS * this.#rowsPerMs) {
        this.#rowsSinceGap = 0;
      }
      sums[at] = sums[before + input] + this.#lastUv[input];
    }
    if (this.#newest === 0) this.#rebase();
  }

  /**
   * Writes the window's shape, whitened: each box less the mean of the boxes, then the level, which is that mean less
   * the slow baseline. So an electrode's offset is no part of it.
   */
  describe(shape: Float64Array): void {
    const width = this.#width;
    const boxes = this.#boxesUv;
    const whitening = this.#whitening;
    const pull = Math.min(1, this.#rowsSinceDescribed / (this.#rowsPerMs * BASELINE_MS));
    this.#rowsSinceDescribed = 0;
    for (let input = 0; input < width; input++) {
      const mean = this.#measureBoxes(input);
      for (let at = input; at < BOXES * width; at += width) boxes[at] -= mean;
      const level = mean - this.#baselineUv[input];
      this.#baselineUv[input] += Math.abs(level) > OFFSET_UV ? level : pull * level;
      boxes[BOXES * width + input] = LEVEL_WEIGHT * (mean - this.#baselineUv[input]);
    }
    for (let from = 0; from < boxes.length; from += width) {
      for (let i = 0, at = 0; i < width; i++) {
        let sum = 0;
        for (let j = 0; j < width; j++) sum += whitening[at++] * boxes[from + j];
        shape[from + i] = sum;
      }
    }
  }

  /** Returns the mean of the boxes. */
  #measureBoxes(input: number): number {
    let total = 0;
    let later = 0;
    for (let edge = 0; edge <= BOXES; edge++) {
      const near = this.#sums[this.#slot(this.#edgeRows[edge]) + input];
      const far = this.#sums[this.#slot(this.#edgeRows[edge] + 1) + input];
      const sum = near + this.#edgeFractions[edge] * (far - near);
      if (edge > 0) {
        const mean = (later - sum) * this.#perRow[edge - 1];
        this.#boxesUv[(edge - 1) * this.#width + input] = mean;
        total += mean;
      }
      later = sum;
    }
    return total / BOXES;
  }

  #slot(rowsBack: number): number {
    const row = this.#newest - rowsBack;
    return (row < 0 ? row + this.#capacity : row) * this.#width;
  }

  /** Redraws a gap that has just ended as a straight line. It feeds the description only, never the output. */
  #bridge(input: number, uv: number): void {
    const slope = (uv - this.#lastUv[input]) / (this.#missingRows[input] + 1);
    for (let back = Math.min(this.#missingRows[input], this.#capacity - 2); back > 0; back--) {
      this.#sums[this.#slot(back) + input] = this.#sums[this.#slot(back + 1) + input] + uv - slope * back;
    }
    this.#missingRows[input] = 0;
  }

  /** Sums that grew for weeks would lose their precision. */
  #rebase(): void {
    const sums = this.#sums;
    for (let at = sums.length - 1; at >= 0; at--) sums[at] -= sums[at % this.#width];
  }
}

/** One description of the window, centred on a row. */
export interface Snapshot {
  readonly row: number;
  readonly shape: Float64Array;
  readonly isBridged: boolean;
}

/** Describes the window around each of some rows, which must be in rising order. */
export function snapshotsOf(inputs: Block, rows: readonly number[], scaling: Scaling, rateHz: number): Snapshot[] {
  const window = new InputWindow(scaling, rateHz);
  const { centreRows } = timingAt(rateHz);
  let pushed = 0;
  const shapes = vectors(rows.length, SHAPE_LENGTH * inputs.width);
  return rows.map((row, i) => {
    // Rows past the end read as missing.
    for (; pushed <= row + centreRows; pushed++) window.push(inputs.data, pushed * inputs.width);
    window.describe(shapes[i]);
    return { row, shape: shapes[i], isBridged: window.isBridged };
  });
}
