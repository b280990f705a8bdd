// Apart from algebra.ts, as loading ml-matrix takes longer than starting Node does.
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from 'ml-matrix';
import { dot, multiply, type Rows, submatrix } from './algebra.js';

/** Directions weaker than this share of the strongest are rounding, not signal. */
const RANK_TOLERANCE = 1e-11;

/** Moore and Penrose's, by SVD. Where columns depend on one another it gives the solution of least norm. */
export function pseudoInverse(a: Rows): number[][] {
  const svd = new SingularValueDecomposition(new Matrix(a as number[][]), { autoTranspose: true });
  const inverted = svd.diagonal.map((value) => (value > RANK_TOLERANCE * svd.norm2 ? 1 / value : 0));
  return svd.rightSingularVectors.mulRowVector(inverted).mmul(svd.leftSingularVectors.transpose()).to2DArray();
}

/** The eigenvalues of a symmetric matrix, the largest first, and an eigenvector for each. */
export function eigenOf(symmetric: Rows): { values: number[]; vectors: number[][] } {
  const eigen = new EigenvalueDecomposition(new Matrix(symmetric as number[][]), { assumeSymmetric: true });
  return {
    values: eigen.realEigenvalues.toReversed(),
    vectors: eigen.eigenvectorMatrix.transpose().to2DArray().reverse(),
  };
}

/** Least squares from a Gram matrix: the weights (outputs × inputs) that best give some of its channels from others. */
export function regressOn(gram: Rows, inputs: readonly number[], outputs: readonly number[]): number[][] {
  return multiply(submatrix(gram, outputs, inputs), pseudoInverse(submatrix(gram, inputs, inputs)));
}

/** The share of a channel's power that the other channels cannot explain. */
export function unexplainedShare(gram: Rows, channel: number, others: readonly number[]): number {
  const power = gram[channel][channel];
  if (!(power > 0)) return 0;
  if (others.length === 0) return 1;
  return 1 - dot(regressOn(gram, others, [channel])[0], submatrix(gram, [channel], others)[0]) / power;
}
