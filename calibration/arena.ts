const SLAB_BYTES = 32 * 1024;

let slab = new ArrayBuffer(0);
let usedBytes = 0;

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

/**
 * Zeros for the state of a stream, cut from a slab that is never reused. Arrays that are made together so lie together and
 * share one buffer object. With hundreds of beds, each page and each such object is a wait for memory at every frame.
 * Hand none to a caller: its buffer holds other beds' state.
 */
export function stateArray<T>(Type: ArrayType<T>, length: number): T {
  const bytes = 8 * Math.ceil((length * Type.BYTES_PER_ELEMENT) / 8);
  if (bytes > SLAB_BYTES / 2) return new Type(new ArrayBuffer(bytes), 0, length);
  if (usedBytes + bytes > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    usedBytes = 0;
  }
  usedBytes += bytes;
  return new Type(slab, usedBytes - bytes, length);
}

/** The same, holding these values. */
export function stateFrom<T extends Float32Array | Float64Array>(Type: ArrayType<T>, values: ArrayLike<number>): T {
  const array = stateArray(Type, values.length);
  array.set(values);
  return array;
}
