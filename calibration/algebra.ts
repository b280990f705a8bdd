/** A small matrix, row by row. */
export type Rows = readonly (readonly number[])[];

export function dot(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function transpose(a: Rows): number[][] {
  return (a[0] ?? []).map((_, column) => a.map((row) => row[column]));
}

export function multiply(a: Rows, b: Rows): number[][] {
  const columns = transpose(b);
  return a.map((row) => columns.map((column) => dot(row, column)));
}

/** The rows and columns named by their indices. */
export function submatrix(a: Rows, rows: readonly number[], columns: readonly number[]): number[][] {
  return rows.map((row) => columns.map((column) => a[row][column]));
}

export function range(length: number, from = 0): number[] {
  // Several times as fast as Array.from, which counts where a beat is measured.
  const values: number[] = [];
  for (let i = 0; i < Math.floor(length); i++) values.push(from + i);
  return values;
}

/** The sum of matrices of one size, each times its weight. */
export function weightedSum(...terms: (readonly [weight: number, matrix: Rows])[]): number[][] {
  return terms[0][1].map((row, i) => row.map((_, j) => terms.reduce((sum, [weight, a]) => sum + weight * a[i][j], 0)));
}

export function identity(size: number): number[][] {
  return range(size).map((i) => range(size).map((j) => Number(i === j)));
}

export function trace(a: Rows): number {
  return a.reduce((sum, row, i) => sum + row[i], 0);
}
