import { dot, multiply, type Rows, range, transpose } from '../algebra.js';
import { type Block, rowsOf, sliceRows } from '../block.js';
import { isCompleteRow } from '../regression.js';

/** All that a linear fit or its score needs to know of a signal. */
export interface Moments {
  readonly rows: number;
  readonly means: readonly number[];
  readonly covariance: Rows;
}

/** Gathers moments block by block, in constant memory. Rows with a missing sample are left out. */
export class MomentSums {
  readonly #width: number;
  readonly #sums: Float64Array;
  readonly #products: Float64Array;
  /** Sums are taken about the first row, so that an electrode's offset costs no precision. */
  #origin: Float32Array | undefined;
  #rows = 0;

  constructor(width: number) {
    this.#width = width;
    this.#sums = new Float64Array(width);
    this.#products = new Float64Array(width * width);
  }

  add(block: Block): this {
    const [width, sums, products] = [this.#width, this.#sums, this.#products];
    const values = new Float64Array(width);
    for (let row = 0; row < rowsOf(block); row++) {
      if (!isCompleteRow(block, row)) continue;
      this.#origin ??= block.data.slice(row * width, (row + 1) * width);
      this.#rows++;
      for (let i = 0; i < width; i++) {
        const value = block.data[row * width + i] - this.#origin[i];
        values[i] = value;
        sums[i] += value;
        for (let j = 0; j <= i; j++) products[i * width + j] += value * values[j];
      }
    }
    return this;
  }

  moments(): Moments {
    const rows = this.#rows;
    const channels = range(this.#width);
    const shifts = channels.map((i) => this.#sums[i] / rows);
    const product = (i: number, j: number): number => this.#products[Math.max(i, j) * this.#width + Math.min(i, j)];
    return {
      rows,
      means: shifts.map((shift, i) => shift + (this.#origin?.[i] ?? 0)),
      covariance: channels.map((i) => channels.map((j) => product(i, j) / rows - shifts[i] * shifts[j])),
    };
  }
}

export function momentsOf(block: Block): Moments {
  return new MomentSums(block.width).add(block).moments();
}

/** Mean products about zero, not about the mean. */
export function gramOf({ means, covariance }: Moments): number[][] {
  return covariance.map((row, i) => row.map((value, j) => value + means[i] * means[j]));
}

/** The Gram or covariance matrix of weighted sums of the channels. */
export function mixGram(gram: Rows, weights: Rows): number[][] {
  return multiply(multiply(weights, gram), transpose(weights));
}

export function mixMoments({ rows, means, covariance }: Moments, weights: Rows): Moments {
  return { rows, means: weights.map((row) => dot(row, means)), covariance: mixGram(covariance, weights) };
}

/** How an estimate from the leading channels, with these weights, agrees with the channel `target`. */
export function agreementIn(
  gram: Rows,
  weights: readonly number[],
  target: number,
): { r: number; squaredError: number } {
  let power = 0;
  let product = 0;
  for (let i = 0; i < weights.length; i++) {
    const row = gram[i];
    product += weights[i] * row[target];
    for (let j = 0; j < weights.length; j++) power += weights[i] * weights[j] * row[j];
  }
  const truth = gram[target][target];
  const squaredError = truth - 2 * product + power;
  // An exact estimate leaves only rounding, of either sign, which a t-test would take for a finding.
  return { r: product / Math.sqrt(power * truth) || 0, squaredError: squaredError > 1e-12 * truth ? squaredError : 0 };
}

/** With less, a half may hold no heartbeat. */
const SHORTEST_SPLIT_S = 4;

interface Halves {
  readonly fit: Block;
  readonly test: Block;
  /** False where the signal is too short to split, so that both are the whole of it. */
  readonly heldOut: boolean;
}

export function splitInHalves(block: Block, rateHz: number): Halves {
  const rows = rowsOf(block);
  if (rows < SHORTEST_SPLIT_S * rateHz) return { fit: block, test: block, heldOut: false };
  const middle = Math.floor(rows / 2);
  return { fit: sliceRows(block, 0, middle), test: sliceRows(block, middle), heldOut: true };
}

/** The moments of one half, which must hold enough complete rows to mean something. */
export function momentsOfHalf(block: Block): Moments {
  const moments = momentsOf(block);
  if (moments.rows < Math.max(50, rowsOf(block) / 4)) {
    throw new Error(
      `Only ${moments.rows} of ${rowsOf(block)} samples hold every channel. Choose a longer interval with fewer gaps.`,
    );
  }
  return moments;
}

/** The channels of two blocks of one length, side by side. */
export function joinColumns(left: Block, right: Block): Block {
  const rows = rowsOf(left);
  if (rowsOf(right) !== rows) {
    throw new Error(`The signals have ${rows} and ${rowsOf(right)} samples. Cut them to one length.`);
  }
  const width = left.width + right.width;
  const data = new Float32Array(rows * width);
  for (let row = 0; row < rows; row++) {
    data.set(sliceRows(left, row, row + 1).data, row * width);
    data.set(sliceRows(right, row, row + 1).data, row * width + left.width);
  }
  return { width, data };
}
