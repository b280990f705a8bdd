import { z } from 'zod';
import { range } from '../algebra.js';
import { between, clamp, doubles, zeros } from '../signal/vectors.js';

/**
 * The window is cut into boxes at these times from the sample being synthesized. They are narrow where detail
 * matters and wide in the past, where a mean holds less noise than a sample. Being times, they suit any rate.
 * Stored models depend on them and on the other constants of `writeFeatures`, so a change needs a new file version.
 */
const EDGES_MS = [32, 21, 11, 3, -3, -11, -21, -35, -55, -85, -125, -175, -235, -300];
const BOXES = EDGES_MS.length - 1;
/** The boxes, then the level. */
export const FEATURES_PER_INPUT = BOXES + 1;
export const MOST_INPUTS = 16;
/** The level's weight among the features, against a box's. */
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
/** After a pause, one window must not stand for all of it. */
const LONGEST_STEP_MS = 100;

export const scalingSchema = z.object({
  meanUv: z.array(z.number()),
  whitening: z.array(z.array(z.number())).describe('Makes the inputs uncorrelated and of about unit size'),
});
export type Scaling = z.infer<typeof scalingSchema>;

interface Timing {
  /** The features are taken once in this many rows. */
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

/** Where a box ends: so many rows behind the newest, which is a fraction beyond one of the ring's rows. */
interface Edge {
  readonly rowsBack: number;
  readonly row: number;
  readonly fraction: number;
}

/** The last third of a second of the inputs, kept as running sums so that a box of any width costs the same. */
export class InputWindow {
  readonly width: number;
  /** Each input's mean over the window, as of the last features. */
  readonly meansUv: number[];
  readonly #rowsPerMs: number;
  readonly #centreRows: number;
  readonly #capacity: number;
  readonly #edges: readonly Edge[];
  /** Row by row. */
  readonly #whitening: number[];
  /** A ring with a row for each input row: the sum of all samples up to it. */
  readonly #sums: number[];
  /** For each input, its last sample, the rows that it has missed since, and its baseline. */
  readonly #lastUv: number[];
  readonly #missedRows: number[];
  readonly #baselinesUv: number[];
  readonly #boxesUv: number[];
  readonly #edgeSums: number[];
  #newest = 0;
  #rowsSinceGap = 0;
  #rowsSinceFeatures = 0;

  constructor({ meanUv, whitening }: Scaling, rateHz: number) {
    this.width = meanUv.length;
    this.#rowsPerMs = rateHz / 1000;
    this.#centreRows = timingAt(rateHz).centreRows;
    this.#capacity = Math.floor(this.#rowsBackTo(EDGES_MS[BOXES])) + 2;
    this.#edges = EDGES_MS.map((ms) => this.#edgeAt(Math.max(0, this.#rowsBackTo(ms))));
    this.#whitening = doubles(whitening.flat());
    this.#sums = zeros(this.#capacity * this.width);
    this.#lastUv = doubles(meanUv);
    this.#missedRows = zeros(this.width).fill(Number.POSITIVE_INFINITY);
    this.#baselinesUv = doubles(meanUv);
    this.#boxesUv = zeros(FEATURES_PER_INPUT * this.width);
    this.#edgeSums = zeros(this.width);
    this.meansUv = zeros(this.width);
  }

  /** Whether some of the window stands in for missing samples. */
  get isBridged(): boolean {
    return this.#rowsSinceGap < this.#capacity;
  }

  /** Whether that is so close to the centre that no detail can be drawn from the window. */
  get isBridgedAtCentre(): boolean {
    return this.#rowsSinceGap < NEAR_GAP_MS * this.#rowsPerMs;
  }

  /** Adds some rows of a block's data. */
  push(data: Float32Array, fromRow: number, toRow: number): void {
    const { width } = this;
    this.#rowsSinceFeatures += toRow - fromRow;
    for (let from = fromRow * width; from < toRow * width; from += width) {
      const before = this.#newest * width;
      this.#newest = this.#newest + 1 === this.#capacity ? 0 : this.#newest + 1;
      if (this.#rowsSinceGap < this.#capacity) this.#rowsSinceGap++;
      for (let input = 0, at = this.#newest * width; input < width; input++, at++) {
        const uv = data[from + input];
        if (Number.isFinite(uv)) {
          if (this.#missedRows[input] > 0) this.#bridge(input, uv);
          this.#lastUv[input] = uv;
        } else if (++this.#missedRows[input] > HARMLESS_GAP_MS * this.#rowsPerMs) this.#rowsSinceGap = 0;
        this.#sums[at] = this.#sums[before + input] + this.#lastUv[input];
      }
      if (this.#newest === 0) this.#rebase();
    }
  }

  /**
   * Writes the window's features, whitened: each box less the mean of the boxes, then the level, which is that mean
   * less the slow baseline. So an electrode's offset is no part of them.
   */
  writeFeatures(features: Float32Array): void {
    const { width } = this;
    const boxes = this.#boxesUv;
    const means = this.meansUv;
    const pull = Math.min(LONGEST_STEP_MS, this.#rowsSinceFeatures / this.#rowsPerMs) / BASELINE_MS;
    this.#rowsSinceFeatures = 0;
    this.#writeBoxes(this.#edges, boxes);
    for (let input = 0; input < width; input++) {
      let sum = 0;
      for (let box = 0; box < BOXES; box++) sum += boxes[box * width + input];
      means[input] = sum / BOXES;
      const level = means[input] - this.#baselinesUv[input];
      this.#baselinesUv[input] += Math.abs(level) > OFFSET_UV ? level : pull * level;
      boxes[BOXES * width + input] = means[input] + LEVEL_WEIGHT * (means[input] - this.#baselinesUv[input]);
    }
    this.whiten(boxes, means, FEATURES_PER_INPUT, features);
  }

  /** Whitens some rows with one value for each input, less the first row of `originUv`. */
  whiten(rowsUv: number[], originUv: number[], rows: number, whitened: Float32Array): void {
    const { width } = this;
    const whitening = this.#whitening;
    for (let from = 0; from < rows * width; from += width) {
      for (let i = 0, at = 0; i < width; i++) {
        let sum = 0;
        for (let j = 0; j < width; j++) sum += whitening[at++] * (rowsUv[from + j] - originUv[j]);
        whitened[from + i] = sum;
      }
    }
  }

  /** Writes a row of the inputs' means for each of some boxes in time order. The first begins `fromMs` after the centre. */
  writeMeans(fromMs: number, boxMs: number, boxes: number, rowsUv: number[]): void {
    const edges = range(boxes + 1).map((edge) => this.#edgeAt(this.#rowsBackTo(fromMs + edge * boxMs)));
    this.#writeBoxes(edges, rowsUv);
  }

  #rowsBackTo(afterCentreMs: number): number {
    return this.#centreRows + 0.5 - afterCentreMs * this.#rowsPerMs;
  }

  /** Beyond the ring's ends its end rows stand in. */
  #edgeAt(rowsBack: number): Edge {
    const row = clamp(Math.floor(rowsBack), 0, this.#capacity - 2);
    return { rowsBack, row, fraction: rowsBack - row };
  }

  /** Writes a row of means between each two edges. */
  #writeBoxes(edges: readonly Edge[], rowsUv: number[]): void {
    const { width } = this;
    const sums = this.#sums;
    const lastSums = this.#edgeSums;
    for (let edge = 0; edge < edges.length; edge++) {
      const { rowsBack, row, fraction } = edges[edge];
      const at = this.#slot(row);
      const before = (at === 0 ? sums.length : at) - width;
      const perRow = edge > 0 ? 1 / (edges[edge - 1].rowsBack - rowsBack) : 0;
      for (let input = 0; input < width; input++) {
        const sum = between(sums[at + input], sums[before + input], fraction);
        if (edge > 0) rowsUv[(edge - 1) * width + input] = (sum - lastSums[input]) * perRow;
        lastSums[input] = sum;
      }
    }
  }

  #slot(rowsBack: number): number {
    const row = this.#newest - rowsBack;
    return (row < 0 ? row + this.#capacity : row) * this.width;
  }

  /** Redraws a gap that has just ended as a straight line. It feeds the features only, never the output. */
  #bridge(input: number, uv: number): void {
    const slope = (uv - this.#lastUv[input]) / (this.#missedRows[input] + 1);
    for (let back = Math.min(this.#missedRows[input], this.#capacity - 2); back > 0; back--) {
      this.#sums[this.#slot(back) + input] = this.#sums[this.#slot(back + 1) + input] + uv - slope * back;
    }
    this.#missedRows[input] = 0;
  }

  /** Sums that grew for weeks would lose their precision. */
  #rebase(): void {
    for (let at = this.#sums.length - 1; at >= 0; at--) this.#sums[at] -= this.#sums[at % this.width];
  }
}
