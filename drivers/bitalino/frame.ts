/**
 * A frame has no mark at its start. Read as one little-endian number it holds, from the top: a 4-bit counter, a 4-bit
 * CRC, four digital bits, and then the inputs in ascending order, the first four in 10 bits and any others in 6.
 */

/** The sensor gives ±1.5 mV over the converter's range: 3.3 V at a gain of 1100. */
export const SPAN_UV = 3000;

/** Where one input's value lies, in bits from the frame's start. */
interface Field {
  readonly bit: number;
  readonly bits: number;
}

export function layoutOf(inputs: number): { frameBytes: number; fields: Field[] } {
  const widths = Array.from({ length: inputs }, (_, place): number => (place < 4 ? 10 : 6));
  const frameBytes = Math.ceil(widths.reduce((sum, bits) => sum + bits, 12) / 8);
  let bit = 8 * frameBytes - 12;
  const fields = widths.map((bits): Field => {
    bit -= bits;
    return { bit, bits };
  });
  return { frameBytes, fields };
}

/** Multiplication by x⁴, modulo x⁴ + x + 1. */
const CRC_STEP = [0, 3, 6, 5, 12, 15, 10, 9, 11, 8, 13, 14, 7, 4, 1, 2];

/** The CRC of the frame from `at` to `end`, whose own place counts as 0. */
export function crcOf(bytes: Uint8Array, at: number, end: number): number {
  let crc = 0;
  for (let i = at; i < end; i++) {
    crc = CRC_STEP[crc] ^ (bytes[i] >> 4);
    crc = CRC_STEP[crc] ^ (i === end - 1 ? 0 : bytes[i] & 15);
  }
  return crc;
}
