import { Matrix } from 'ml-matrix';
import type { Rows } from '../algebra.js';

/** A matrix laid out for the products that run on every block. */
export class PackedMatrix {
  readonly #columns: number;
  readonly #cells: Float64Array;
  readonly #offsets: Float64Array;

  /** The number of rows must be a multiple of four. `offsets` are added to every product. */
  constructor(rows: Rows, offsets: readonly number[] = rows.map(() => 0)) {
    this.#offsets = Float64Array.from(offsets);
    this.#columns = rows[0].length;
    const cells: number[] = [];
    for (let top = 0; top < rows.length; top += 4) {
      for (let column = 0; column < this.#columns; column++) {
        for (let row = top; row < top + 4; row++) cells.push(rows[row][column]);
      }
    }
    this.#cells = Float64Array.from(cells);
  }

  /** Takes four rows at a time: their sums do not wait for one another, and share each load of the vector. */
  multiply(vector: Float64Array, product: Float64Array): void {
    const cells = this.#cells;
    const columns = this.#columns;
    const offsets = this.#offsets;
    for (let row = 0, at = 0; row < offsets.length; row += 4) {
      let a = offsets[row];
      let b = offsets[row + 1];
      let c = offsets[row + 2];
      let d = offsets[row + 3];
      for (let column = 0; column < columns; column++, at += 4) {
        const value = vector[column];
        a += cells[at] * value;
        b += cells[at + 1] * value;
        c += cells[at + 2] * value;
        d += cells[at + 3] * value;
      }
      product[row] = a;
      product[row + 1] = b;
      product[row + 2] = c;
      product[row + 3] = d;
    }
  }
}

/** Sums the products of every pair of columns over the rows added. */
export class Gram {
  readonly #size: number;
  readonly #upper: Float64Array;
  /** Rows are taken four at a time, which saves three quarters of the writes. */
  readonly #batch: Float64Array;
  #batched = 0;

  constructor(size: number) {
    this.#size = size;
    this.#upper = new Float64Array(size * size);
    this.#batch = new Float64Array(4 * size);
  }

  add(row: Float64Array): void {
    for (let i = 0; i < this.#size; i++) this.#batch[4 * i + this.#batched] = row[i];
    if (++this.#batched === 4) this.#flush();
  }

  toMatrix(): Matrix {
    this.#flush();
    const size = this.#size;
    const matrix = new Matrix(size, size);
    for (let i = 0; i < size; i++) {
      for (let j = i; j < size; j++) matrix.set(i, j, this.#upper[i * size + j]).set(j, i, this.#upper[i * size + j]);
    }
    return matrix;
  }

  #flush(): void {
    const size = this.#size;
    const upper = this.#upper;
    const batch = this.#batch;
    for (let i = 0; i < size; i++) {
      const a = batch[4 * i];
      const b = batch[4 * i + 1];
      const c = batch[4 * i + 2];
      const d = batch[4 * i + 3];
      for (let j = 4 * i, at = i * size + i; j < batch.length; j += 4, at++) {
        upper[at] += a * batch[j] + b * batch[j + 1] + (c * batch[j + 2] + d * batch[j + 3]);
      }
    }
    batch.fill(0);
    this.#batched = 0;
  }
}

/** A first-order low-pass over vectors, which starts settled on the first. */
export class Smoother {
  readonly #gain: number;
  #state: Float64Array | undefined;

  constructor(cornerHz: number, rateHz: number) {
    this.#gain = 1 - Math.exp((-2 * Math.PI * cornerHz) / rateHz);
  }

  /** Replaces the values by their slow part. */
  lowPass(values: Float64Array): Float64Array {
    values.set(this.#follow(values));
    return values;
  }

  /** Takes the slow part off the values. */
  highPass(values: Float64Array): Float64Array {
    const slow = this.#follow(values);
    for (let i = 0; i < values.length; i++) values[i] -= slow[i];
    return values;
  }

  #follow(values: Float64Array): Float64Array {
    this.#state ??= values.slice();
    const state = this.#state;
    for (let i = 0; i < state.length; i++) state[i] += this.#gain * (values[i] - state[i]);
    return state;
  }
}

/** Vectors of zeros in one buffer, as thousands of small buffers would keep the collector busy. */
export function vectors(count: number, length: number): Float64Array[] {
  const all = new Float64Array(count * length);
  return Array.from({ length: count }, (_, i) => all.subarray(i * length, (i + 1) * length));
}

/** Of the first `length` values. */
export function squaredLength(vector: Float64Array, length: number = vector.length): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += vector[i] * vector[i];
  return sum;
}
