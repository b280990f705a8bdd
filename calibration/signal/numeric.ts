import { type Rows, range, transpose } from '../algebra.js';
import { doubles, zeros } from './vectors.js';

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

  add(row: Float32Array | Float64Array): void {
    for (let i = 0; i < this.#size; i++) this.#batch[4 * i + this.#batched] = row[i];
    if (++this.#batched === 4) this.#flush();
  }

  /** Row by row. */
  toArray(): Float64Array {
    this.#flush();
    const size = this.#size;
    const cells = this.#upper.slice();
    for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) cells[i * size + j] = cells[j * size + i];
    return cells;
  }

  toRows(divisor = 1): number[][] {
    const cells = this.toArray();
    return range(this.#size).map((i) =>
      Array.from(cells.subarray(i * this.#size, (i + 1) * this.#size), (sum) => sum / divisor),
    );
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

/**
 * Solves the normal equations in a Gram matrix, whose last columns are the targets, with `ridgeOf` added to the
 * diagonal. Returns a row of weights for each target. It is Cholesky's method on one typed array, as a fit needs
 * it 21 times over some 130 features.
 */
export function solveRidge(gram: Float64Array, targets: number, ridgeOf: (feature: number) => number): number[][] {
  const size = Math.sqrt(gram.length);
  const count = size - targets;
  // The factor's rows for the targets are the forward substitution.
  const lower = gram.slice();
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i && j < count; j++) {
      let sum = lower[i * size + j];
      for (let a = i * size, b = j * size, end = a + j; a < end; a++, b++) sum -= lower[a] * lower[b];
      lower[i * size + j] = i === j ? Math.sqrt(sum + ridgeOf(i)) : sum / lower[j * size + j];
    }
  }
  return Array.from({ length: targets }, (_, target) => {
    const weights = lower.subarray((count + target) * size, (count + target) * size + count);
    for (let i = count - 1; i >= 0; i--) {
      weights[i] /= lower[i * size + i];
      for (let j = 0; j < i; j++) weights[j] -= weights[i] * lower[i * size + j];
    }
    return [...weights];
  });
}

/** Vectors of zeros in one buffer, as thousands of small buffers would keep the collector busy. */
export function vectors(count: number, length: number): Float64Array[] {
  const all = new Float64Array(count * length);
  return Array.from({ length: count }, (_, i) => all.subarray(i * length, (i + 1) * length));
}

/** Over the first `length` values. */
export function squaredDistance(a: Float32Array, b: Float32Array, length: number = a.length): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

/** Multiplies vectors by a fixed matrix, whose rows come in fours, and adds an offset to each row. */
export class AffineMap {
  /** Four rows at a time: their offsets, then their weights column by column. */
  readonly #cells: readonly number[];
  readonly #product: number[];

  constructor(rows: Rows, offsets: readonly number[] = []) {
    const cells: number[] = [];
    for (let top = 0; top < rows.length; top += 4) {
      const four = rows.slice(top, top + 4).map((row, i) => [offsets[top + i] ?? 0, ...row]);
      cells.push(...transpose(four).flat());
    }
    this.#cells = doubles(cells);
    this.#product = zeros(rows.length);
  }

  /** Valid until the next call. Four sums share each load of the vector, which is twice as fast as row by row. */
  apply(vector: readonly number[]): number[] {
    const cells = this.#cells;
    const product = this.#product;
    for (let row = 0, at = 0; row < product.length; row += 4) {
      let a = cells[at++];
      let b = cells[at++];
      let c = cells[at++];
      let d = cells[at++];
      for (let column = 0; column < vector.length; column++, at += 4) {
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
    return product;
  }
}
