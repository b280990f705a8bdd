// Philips' XLI compression, as the sierra-ecg-tools project describes it.

import { partOf } from '../binary.js';
import { damaged } from '../in-memory.js';

const CODE_BITS = 10;
const END_CODE = 2 ** CODE_BITS - 1;
const BIAS = 64;

/** LZW with codes of a fixed width. Each entry of its dictionary is a stretch of the output so far. */
function expand(packed: Buffer, maxLength: number): Uint8Array {
  const output = new Uint8Array(maxLength);
  const [starts, lengths] = [new Uint32Array(END_CODE), new Uint32Array(END_CODE)];
  let [filled, entries] = [0, 256];
  for (let bit = 0; bit + CODE_BITS <= 8 * packed.length && filled < maxLength; bit += CODE_BITS) {
    const pair = (packed[bit >> 3] << 8) | packed[(bit >> 3) + 1];
    const code = (pair >> (16 - CODE_BITS - (bit & 7))) & END_CODE;
    if (code === END_CODE) break;
    if (code >= entries) throw damaged('its XLI data holds a code that is not defined');
    const start = filled;
    if (code < 256) output[filled++] = code;
    else for (let i = 0; i < lengths[code]; i++) output[filled++] = output[starts[code] + i];
    // The new entry is what was just written and the byte that will follow it.
    if (entries < END_CODE) [starts[entries], lengths[entries++]] = [start, filled - start + 1];
  }
  return output.subarray(0, filled);
}

/** Each lead is a header of 8 bytes and its second differences: all their high bytes, then all their low bytes. */
export function decodeXli(bytes: Buffer, leads: number, rows: number): Float64Array[] {
  let at = 0;
  return Array.from({ length: leads }, () => {
    const header = partOf(bytes, at, 8, 'its XLI data');
    const packed = partOf(bytes, at + 8, header.readInt32LE(0), 'its XLI data');
    at += 8 + packed.length;
    const halves = expand(packed, 4 * rows);
    // An encoder may drop the last byte, which belongs to a difference that is never used.
    const stored = Math.ceil(halves.length / 2);
    if (stored < rows || stored >= 2 * rows) throw damaged('its XLI data does not have the stated length');
    const words = Int16Array.from({ length: rows }, (_, row) => (halves[row] << 8) | halves[stored + row]);
    const samples = Float64Array.from(words);
    for (let row = 2; row < rows; row++) {
      const difference = row === 2 ? header.readInt16LE(6) : words[row - 1] - BIAS;
      samples[row] = 2 * samples[row - 1] - samples[row - 2] - difference;
    }
    // The format has no checksum, but one wrong difference makes the sum of sums run away.
    if (samples.some((sample) => Math.abs(sample) > 2 ** 15)) throw damaged('its XLI data gives impossible samples');
    return samples;
  });
}
