/** A number from 0 up to 1 that depends only on its arguments, so that any beat can be drawn without those before it. */
export function draw(seed: number, index: number): number {
  let bits = Math.imul(seed ^ Math.imul(index, 0x9e3779b1), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 15), 0xc2b2ae35);
  bits = Math.imul(bits ^ (bits >>> 13), 0x27d4eb2f);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** Draws the next number of a sequence, evenly between two bounds. */
export type Between = (low: number, high: number) => number;

export function sequence(seed: number): Between {
  let index = 0;
  return (low, high) => low + (high - low) * draw(seed, ++index);
}

/** The 32-bit FNV-1a hash of a text. */
export function seedOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}
