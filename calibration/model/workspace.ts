import type { Rows } from '../algebra.js';
import { type Kernel, simdKernel } from './simd.js';

// All the models of a thread compute in one stretch of memory, which so stays in the processor's cache. Each keeps
// its 32-bit weights in one block, and copies it in when its turn comes. Nothing in here outlasts a turn.

/** Room for the largest model that the schema admits. */
const FLOATS = 2 ** 15;
export const WEIGHTS_AT = 1024;

export function plainKernel(floatCount: number): Kernel {
  const floats = new Float32Array(floatCount);
  return {
    floats,
    // The sums of four rows do not wait for one another, and share each load of the vector.
    multiply(matrixAt, rows, columns, vectorAt, productAt) {
      for (let row = productAt, at = matrixAt; row < productAt + rows; row += 4) {
        let a = floats[at++];
        let b = floats[at++];
        let c = floats[at++];
        let d = floats[at++];
        for (let cell = vectorAt; cell < vectorAt + columns; cell++, at += 4) {
          const value = floats[cell];
          a += floats[at] * value;
          b += floats[at + 1] * value;
          c += floats[at + 2] * value;
          d += floats[at + 3] * value;
        }
        floats[row] = a;
        floats[row + 1] = b;
        floats[row + 2] = c;
        floats[row + 3] = d;
      }
    },
  };
}

export const { floats: workspace, multiply } = simdKernel(FLOATS) ?? plainKernel(FLOATS);

/** Lays a matrix out for `multiply`: four rows at a time, their offsets first, then column by column. */
export function pack(rows: Rows, offsets: readonly number[] = []): number[] {
  const cells: number[] = [];
  for (let top = 0; top < rows.length; top += 4) {
    for (let row = top; row < top + 4; row++) cells.push(offsets[row] ?? 0);
    for (let column = 0; column < rows[0].length; column++) {
      for (let row = top; row < top + 4; row++) cells.push(rows[row][column]);
    }
  }
  return cells;
}

let loaded: Float32Array | undefined;

/** Puts a block of weights at `WEIGHTS_AT`. */
export function load(weights: Float32Array): void {
  if (weights === loaded) return;
  workspace.set(weights, WEIGHTS_AT);
  loaded = weights;
}
