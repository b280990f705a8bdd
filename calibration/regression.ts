import { Matrix, QrDecomposition, SingularValueDecomposition } from 'ml-matrix';
import { type Block, rowsOf } from './block.js';

/** Each output is a constant plus a weighted sum of the inputs. */
export interface LinearFit {
  /** Outputs x inputs. */
  readonly weights: number[][];
  readonly offsetsUv: number[];
}

/** Directions this much weaker than the strongest are the rounding of 32-bit samples, not signal. */
const RANK_TOLERANCE = 1e-6;

export function isCompleteRow({ width, data }: Block, row: number): boolean {
  for (let i = row * width; i < (row + 1) * width; i++) if (!Number.isFinite(data[i])) return false;
  return true;
}

/** The rows in which no block has a missing sample. */
export function completeRows(...blocks: Block[]): number[] {
  const rows: number[] = [];
  const count = Math.min(...blocks.map(rowsOf));
  for (let row = 0; row < count; row++) if (blocks.every((block) => isCompleteRow(block, row))) rows.push(row);
  return rows;
}

/** Some rows as a matrix, less the mean of each column. */
export function centredRows({ width, data }: Block, rows: readonly number[]): { matrix: Matrix; means: number[] } {
  const matrix = new Matrix(rows.length, width);
  rows.forEach((row, i) => {
    for (let column = 0; column < width; column++) matrix.set(i, column, data[row * width + column]);
  });
  const means = matrix.mean('column');
  return { matrix: matrix.subRowVector(means), means };
}

function solveLeastSquares(x: Matrix, y: Matrix): Matrix {
  const qr = new QrDecomposition(x);
  const pivots = qr.upperTriangularMatrix.diag().map(Math.abs);
  if (Math.min(...pivots) > RANK_TOLERANCE * Math.max(...pivots)) return qr.solve(y);
  // Some input repeats the others. The solution of least norm shares the weight among them.
  const svd = new SingularValueDecomposition(x);
  const gains = svd.diagonal.map((value) => (value > RANK_TOLERANCE * svd.norm2 ? 1 / value : 0));
  return svd.rightSingularVectors.mmul(svd.leftSingularVectors.transpose().mmul(y).mulColumnVector(gains));
}

/** Multivariate linear regression by least squares: the method of Tomasic, Trobec and Avbelj (2010). */
export function fitLinear(
  inputs: Block,
  outputs: Block,
  rows: readonly number[] = completeRows(inputs, outputs),
): LinearFit {
  if (rows.length <= inputs.width) {
    throw new Error(`${rows.length} complete samples cannot fit ${inputs.width} inputs. Use a longer interval.`);
  }
  const x = centredRows(inputs, rows);
  const y = centredRows(outputs, rows);
  return throughMeans(solveLeastSquares(x.matrix, y.matrix).transpose().to2DArray(), x.means, y.means);
}

/** Adds the constants that take the inputs' means to the outputs' means. */
export function throughMeans(
  weights: number[][],
  inputMeans: ArrayLike<number>,
  outputMeans: ArrayLike<number>,
): LinearFit {
  const offsetsUv = weights.map((row, i) =>
    row.reduce((rest, weight, j) => rest - weight * inputMeans[j], outputMeans[i]),
  );
  return { weights, offsetsUv };
}

export function applyLinear({ weights, offsetsUv }: LinearFit, inputs: Block): Block {
  const rows = rowsOf(inputs);
  const width = weights.length;
  const data = new Float32Array(rows * width);
  for (let output = 0; output < width; output++) {
    const gains = weights[output];
    for (let row = 0; row < rows; row++) {
      let sum = offsetsUv[output];
      for (let i = 0; i < inputs.width; i++) sum += gains[i] * inputs.data[row * inputs.width + i];
      data[row * width + output] = sum;
    }
  }
  return { width, data };
}
