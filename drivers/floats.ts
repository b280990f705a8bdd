const SLAB_FLOATS = 8192;

let slab = new ArrayBuffer(0);
let usedBytes = 0;

/**
 * Zeros for a short-lived block. Small arrays are cut from a shared slab, as `Buffer` does it, since a buffer of its
 * own costs a block more than its arithmetic. Copy a block that is kept for long: it holds on to its whole slab.
 */
export function allocateFloats(length: number): Float32Array {
  if (length > SLAB_FLOATS / 8) return new Float32Array(length);
  if (usedBytes + 4 * length > slab.byteLength) {
    slab = new ArrayBuffer(4 * SLAB_FLOATS);
    usedBytes = 0;
  }
  const floats = new Float32Array(slab, usedBytes, length);
  usedBytes += 4 * length;
  return floats;
}

/** A short-lived copy of the first `length` values. */
export function copyFloats(source: Float32Array, length: number = source.length): Float32Array {
  const copy = allocateFloats(length);
  for (let i = 0; i < length; i++) copy[i] = source[i];
  return copy;
}
