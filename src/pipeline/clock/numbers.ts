export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(highest, Math.max(lowest, value));
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Where the parabola through three evenly spaced values turns, in steps from the middle one. */
export function vertex(before: number, middle: number, after: number): number {
  const shift = (before - after) / (2 * (before - 2 * middle + after));
  return Number.isFinite(shift) ? clamp(shift, -0.5, 0.5) : 0;
}

/** The sum of `a[i] * b[offset + i]` over all of `a`. */
export function dot(a: Float32Array, b: Float32Array, offset = 0): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[offset + i];
  return sum;
}
