import type { Line } from './line.js';

/**
 * The bytes of a line, with 0 in place of each number. Nearly every line differs from the last only in its numbers,
 * whatever its syntax, and is read straight from the bytes by that line's template.
 */
export type Template = Uint8Array;

export const MOST_TEMPLATE_VALUES = 256;

const SPACE = 32;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
/** So many digits are exact in a double, which makes the division by a power of ten round as `Number` does. */
const MOST_DIGITS = 15;
/** A decimal that is no part of a label. */
const DECIMAL = /(?<![\w.+])-?\d+(\.\d*)?(?![\w.]|"?[:=])/g;

/** The template of a line that was parsed in full, unless reading by it would give other values. */
export function templateOf(text: string, { values }: Line): Template | undefined {
  const parts = text.replace(DECIMAL, '\0').split('\0');
  if (parts.length !== values.length + 1) return undefined;
  // Spaces in front of a number may be padding. One stays where nothing else parts two numbers.
  const trimmed = parts.map((part, at) => (at === values.length ? part : part.replace(/ +$/, '') || (at ? ' ' : '')));
  const template = Uint8Array.from(Buffer.from(`${trimmed.join('\0')}\n`, 'latin1'));
  const read = new Float64Array(values.length);
  const fits = readByTemplate(template, Buffer.from(`${text}\n`, 'latin1'), 0, read) > 0;
  return fits && values.every((value, at) => value === read[at]) ? template : undefined;
}

/** Reads the line at `from` into `values` and returns where the next starts, or returns -1. */
export function readByTemplate(template: Template, bytes: Uint8Array, from: number, values: Float64Array): number {
  const end = bytes.length;
  let at = from;
  let field = 0;
  for (let place = 0; place < template.length; place++) {
    if (at === end) return -1;
    const expected = template[place];
    let byte = bytes[at];
    if (expected !== 0) {
      if (byte !== expected) return -1;
      at++;
      continue;
    }
    while (byte === SPACE && at + 1 < end) byte = bytes[++at];
    const negative = byte === MINUS;
    if (negative) at++;
    const first = at;
    let point = -1;
    let value = 0;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) value = value * 10 + digit;
      else if (digit === POINT - ZERO && point < 0 && at > first) point = at;
      else break;
    }
    if (at === first || at - first > MOST_DIGITS) return -1;
    if (point >= 0) value /= POWERS_OF_TEN[at - point - 1];
    values[field++] = negative ? -value : value;
  }
  return at;
}

const POWERS_OF_TEN = Array.from({ length: MOST_DIGITS }, (_, power) => Number(`1e${power}`));
