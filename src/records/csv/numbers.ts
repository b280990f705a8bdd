import type { Cells } from './cells.js';

export type DecimalMark = '.' | ',';

const [MINUS, ZERO] = [...'-0'].map((character) => character.charCodeAt(0));
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, exponent) => 10 ** exponent);

const NOTATIONS: Record<DecimalMark, RegExp> = {
  '.': /^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i,
  ',': /^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d+)?|,\d+)(?:e[-+]?\d+)?$/i,
};

/** Undoes what word processors and spreadsheets do to a number: other dashes and spaces, a leading apostrophe. */
function tidy(cell: string): string {
  return cell
    .normalize('NFKC')
    .replace(/[\u200b-\u200f\ufeff]|^'|'$/g, '')
    .replace(/^[−–]/, '-')
    .replaceAll('’', "'")
    .replace(/^="(.*)"$/, '$1');
}

export function isMissing(cell: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: DOS ends a file with 0x1a, and a power cut with zeros.
  return /^(|[-–—]+|[.,;]|!|-?nan|#?n\/?a|<na>|null|none|missing|\\n|[\x00\x1a]+)$/i.test(tidy(cell));
}

/** The decimal marks with which a cell is a number: both for `12` and `1,234`, none for text. */
export function marksOf(cell: string): DecimalMark[] {
  const text = tidy(cell);
  return (['.', ','] as const).filter((mark) => NOTATIONS[mark].test(text));
}

/** A cell's number, NaN if it is missing, or undefined if it is neither. */
function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  const text = tidy(cell);
  if (!NOTATIONS[mark].test(text)) return isMissing(cell) ? Number.NaN : undefined;
  return Number(mark === '.' ? text.replace(/[, ']/g, '') : text.replace(/[. ']/g, '').replace(',', '.'));
}

/** Reads the numbers of one file, in one notation. */
export class NumberReader {
  /** The mark that a cell has proved, if any has. */
  #mark: DecimalMark | undefined;
  #markCode = -1;

  constructor(mark: DecimalMark | undefined) {
    if (mark) this.#settle(mark);
  }

  /** As `parseNumber`, without making a string of an ordinary cell. */
  at(cells: Cells, column: number): number | undefined {
    if (column >= cells.count) return Number.NaN;
    const { text } = cells;
    const end = cells.ends[column];
    let at = cells.starts[column];
    if (at === end) return Number.NaN;
    const isNegative = text.charCodeAt(at) === MINUS;
    if (isNegative) at++;
    let mantissa = 0;
    let digits = 0;
    let wholeDigits = -1;
    for (; at < end; at++) {
      const code = text.charCodeAt(at);
      if (code >= ZERO && code <= ZERO + 9) {
        mantissa = mantissa * 10 + (code - ZERO);
        digits++;
      } else if (code === this.#markCode && wholeDigits < 0) wholeDigits = digits;
      else break;
    }
    if (at < end || digits === 0 || digits > EXACT_DIGITS) return this.parse(cells.cell(column));
    const value = wholeDigits < 0 ? mantissa : mantissa / POWERS[digits - wholeDigits];
    return isNegative ? -value : value;
  }

  /** A cell's number, NaN if it is missing, or undefined if it is neither. */
  parse(cell: string): number | undefined {
    if (this.#mark === '.' && /^[-+]?\d[\d.]*(e[-+]?\d+)?$/i.test(cell) && !Number.isNaN(+cell)) return +cell;
    if (!this.#mark) {
      const marks = marksOf(cell);
      if (marks.length === 1) this.#settle(marks[0]);
      else if (/\d[.,]\d/.test(cell)) return undefined;
    }
    return parseNumber(cell, this.#mark ?? '.');
  }

  #settle(mark: DecimalMark): void {
    this.#mark = mark;
    this.#markCode = mark.charCodeAt(0);
  }
}
