import type { Rows } from '../algebra.js';

const LEADS = 12;

/**
 * If the other two leave less than this share of a patch unexplained, it repeats them, as the third side of a triangle
 * does.
 */
const LEAST_OWN_SHARE = 1e-6;

interface Triple {
  readonly patches: readonly [number, number, number];
  readonly score: number;
}

/** The mean over the 12 leads of the correlation with their estimates, or of the power that those explain. */
type Measure = 'r' | 'power';

/**
 * Fits on `fit` and scores on `test`, both covariance matrices of the patches followed by the 12 leads. The returned
 * function gives a triple's score, or NaN if it is singular. It is the hot loop: an LDL factorisation written out.
 */
function scorer(fit: Rows, test: Rows, measure: Measure): (i: number, j: number, k: number) => number {
  const isPower = measure === 'power';
  const size = fit.length;
  const first = size - LEADS;
  const [f, t] = [fit, test].map((rows) => Float64Array.from(rows.flat()));
  return (i, j, k) => {
    const ri = i * size;
    const rj = j * size;
    const rk = k * size;
    const d1 = f[ri + i];
    const l21 = f[ri + j] / d1;
    const l31 = f[ri + k] / d1;
    const d2 = f[rj + j] - l21 * l21 * d1;
    const l32 = (f[rj + k] - l21 * l31 * d1) / d2;
    const d3 = f[rk + k] - l31 * l31 * d1 - l32 * l32 * d2;
    if (!(d2 > LEAST_OWN_SHARE * f[rj + j] && d3 > LEAST_OWN_SHARE * f[rk + k])) return Number.NaN;
    let sum = 0;
    for (let lead = first; lead < size; lead++) {
      const z1 = f[ri + lead];
      const z2 = f[rj + lead] - l21 * z1;
      const w3 = (f[rk + lead] - l31 * z1 - l32 * z2) / d3;
      const w2 = z2 / d2 - l32 * w3;
      const w1 = z1 / d1 - l21 * w2 - l31 * w3;
      const product = w1 * t[ri + lead] + w2 * t[rj + lead] + w3 * t[rk + lead];
      const power =
        w1 * (w1 * t[ri + i] + 2 * (w2 * t[ri + j] + w3 * t[ri + k])) +
        w2 * (w2 * t[rj + j] + 2 * w3 * t[rj + k]) +
        w3 * w3 * t[rk + k];
      sum += isPower ? product : product / Math.sqrt(power * t[lead * size + lead]);
    }
    return sum / LEADS;
  };
}

export function triplesOf(patches: number): number {
  return (patches * (patches - 1) * (patches - 2)) / 6;
}

/** Tries every triple of patches and keeps the best, best first. */
export function bestTriples(
  { fit, test, measure }: { fit: Rows; test: Rows; measure: Measure },
  keep: number,
  onProgress?: (fraction: number) => void,
): Triple[] {
  const patches = fit.length - LEADS;
  const scoreOf = scorer(fit, test, measure);
  const best: Triple[] = [];
  let bar = Number.NEGATIVE_INFINITY;
  for (let k = 2; k < patches; k++) {
    for (let j = 1; j < k; j++) {
      for (let i = 0; i < j; i++) {
        const score = scoreOf(i, j, k);
        if (!(score > bar)) continue;
        best.splice(best.findLastIndex((other) => other.score >= score) + 1, 0, { patches: [i, j, k], score });
        if (best.length > keep) best.pop();
        if (best.length === keep) bar = best[keep - 1].score;
      }
    }
    onProgress?.(triplesOf(k + 1) / triplesOf(patches));
  }
  return best;
}
