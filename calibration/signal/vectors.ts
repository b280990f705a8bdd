/**
 * Zeros for a kernel's own state and weights. V8 reads a plain array of doubles up to three times as fast as a typed
 * one, which it must check for a detached buffer each time. A negative zero is what makes it an array of doubles.
 */
export function zeros(length: number): number[] {
  const values: number[] = [];
  for (let i = 0; i < length; i++) values.push(-0);
  return values.slice().fill(0);
}

/** A copy of some values, as fast to read as `zeros`. */
export function doubles(values: ArrayLike<number>): number[] {
  const copy = zeros(values.length);
  for (let i = 0; i < values.length; i++) copy[i] = values[i];
  return copy;
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(highest, Math.max(lowest, value));
}

/** Interpolates: `from` at a share of 0, and `to` at 1. */
export function between(from: number, to: number, share: number): number {
  return from + share * (to - from);
}

/** Where the parabola through three evenly spaced values turns, in steps from the middle one. */
export function vertex(before: number, middle: number, after: number): number {
  const shift = (before - after) / (2 * (before - 2 * middle + after));
  return Number.isFinite(shift) ? clamp(shift, -0.5, 0.5) : 0;
}

/** The sum of `a[i] * b[offset + i]` over all of `a`. */
export function dot(a: Float32Array, b: Float32Array, offset = 0): number {
  // Two sums, so that each addition need not wait for the one before.
  let even = 0;
  let odd = 0;
  let i = 1;
  for (const { length } = a; i < length; i += 2) {
    even += a[i - 1] * b[offset + i - 1];
    odd += a[i] * b[offset + i];
  }
  return even + odd + (i === a.length ? a[i - 1] * b[offset + i - 1] : 0);
}

/** Where the least of evenly spaced values lies, to a fraction of a step. */
export function placeOfLeast(values: readonly number[]): number {
  const at = values.indexOf(Math.min(...values));
  return at + vertex(values[at - 1], values[at], values[at + 1]);
}

/** An orthonormal basis of what the vectors span, together with a basis to start from. */
export function basisOf(vectors: readonly Float32Array[], start: readonly Float32Array[] = []): Float32Array[] {
  const basis = [...start];
  for (const original of vectors) {
    const vector = original.slice();
    for (const unit of basis) addScaled(vector, unit, -dot(unit, vector));
    const rest = dot(vector, vector);
    if (!(rest > 1e-7 * dot(original, original))) continue;
    const unit = new Float32Array(vector.length);
    addScaled(unit, vector, 1 / Math.sqrt(rest));
    basis.push(unit);
  }
  return basis;
}

/** The part of a vector that an orthonormal basis spans. */
export function projection(vector: Float32Array, basis: readonly Float32Array[]): Float32Array {
  const part = new Float32Array(vector.length);
  for (const unit of basis) addScaled(part, unit, dot(unit, vector));
  return part;
}

export function addScaled(sum: Float32Array, vector: Float32Array, factor: number): void {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * vector[i];
}

/** The first of the items with the least cost. */
export function leastBy<T>(items: readonly T[], costOf: (item: T) => number): T {
  let best = items[0];
  let least = Number.POSITIVE_INFINITY;
  for (const item of items) {
    const cost = costOf(item);
    if (cost < least) {
      best = item;
      least = cost;
    }
  }
  return best;
}

/** The correlation about zero of `a` with the values of `b` from `offset` on, where both have one. */
export function correlation(a: Float32Array, b: Float32Array, offset = 0): number {
  let both = 0;
  let ofA = 0;
  let ofB = 0;
  for (let i = 0; i < a.length; i++) {
    const product = a[i] * b[offset + i];
    if (Number.isNaN(product)) continue;
    both += product;
    ofA += a[i] ** 2;
    ofB += b[offset + i] ** 2;
  }
  return both / Math.sqrt(ofA * ofB) || 0;
}
