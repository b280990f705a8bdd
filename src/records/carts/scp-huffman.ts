import { partOf } from '../binary.js';
import { damaged } from '../in-memory.js';

interface Code {
  /** How many bits after the prefix hold the value itself. */
  readonly valueBits: number;
  /** The value, or for a switch the number of the next table, from 1. */
  readonly base: number;
  readonly isSwitch?: boolean;
}

/** Codes by their prefix, with a 1 before it that marks its length. */
export type HuffmanTable = ReadonlyMap<number, Code>;

const DEFAULT_TABLE_MARK = 19_999;
const MAX_PREFIX_BITS = 32;
const CODE_BYTES = 9;

/** The standard's table: 0 for zero, n ones, a zero and a sign for ±1 to ±8, and two escapes to 8 and 16 bits. */
const DEFAULT_TABLE: HuffmanTable = new Map(
  [
    { prefix: '0', base: 0, valueBits: 0 },
    ...[1, 2, 3, 4, 5, 6, 7, 8].flatMap((n) => [
      { prefix: `${'1'.repeat(n)}00`, base: n, valueBits: 0 },
      { prefix: `${'1'.repeat(n)}01`, base: -n, valueBits: 0 },
    ]),
    { prefix: '1111111110', base: 0, valueBits: 8 },
    { prefix: '1111111111', base: 0, valueBits: 16 },
  ].map((code) => [Number.parseInt(`1${code.prefix}`, 2), code]),
);

/** The tables of section 2. */
export function readTables(section: Buffer): HuffmanTable[] {
  const count = section.readUInt16LE(0);
  if (count === DEFAULT_TABLE_MARK) return [DEFAULT_TABLE];
  let at = 2;
  return Array.from({ length: count }, () => {
    const codes = partOf(section, at + 2, CODE_BYTES * section.readUInt16LE(at), 'a Huffman table');
    at += 2 + codes.length;
    const table = new Map<number, Code>();
    for (let from = 0; from < codes.length; from += CODE_BYTES) {
      const [prefixBits, allBits, mode] = codes.subarray(from);
      const valueBits = allBits - prefixBits;
      if (prefixBits > MAX_PREFIX_BITS || valueBits < 0 || valueBits > 32)
        throw damaged('a Huffman code is impossible');
      // A prefix is stored with its first bit lowest.
      let key = 1;
      for (let bit = 0; bit < prefixBits; bit++) key = 2 * key + ((codes.readUInt32LE(from + 5) >>> bit) & 1);
      table.set(key, { valueBits, base: codes.readInt16LE(from + 3), isSwitch: mode === 0 });
    }
    return table;
  });
}

/** Up to `most` values of one lead. */
export function decodeHuffman(bytes: Buffer, tables: readonly HuffmanTable[], most: number): number[] {
  const values: number[] = [];
  const end = 8 * bytes.length;
  let [table] = tables;
  let at = 0;
  const nextBit = (): number => (bytes[at >> 3] >> (7 - (at++ & 7))) & 1;
  for (let key = 1; at < end && values.length < most; ) {
    key = 2 * key + nextBit();
    const code = table?.get(key);
    if (key >= 2 ** (MAX_PREFIX_BITS + 1)) throw damaged('its samples do not fit its Huffman tables');
    if (!code) continue;
    key = 1;
    if (at + code.valueBits > end) break;
    let value = code.valueBits > 0 ? -nextBit() : code.base;
    for (let bit = 1; bit < code.valueBits; bit++) value = 2 * value + nextBit();
    if (code.isSwitch) table = tables[code.base - 1];
    else values.push(value);
  }
  return values;
}
