import { range } from '../../calibration/algebra.js';
import { type Block, rowsOf } from '../../calibration/block.js';
import { fillFileAtomic } from './atomic.js';

interface CsvLayout {
  /** The names after `time_s`, one for each channel of the blocks. */
  readonly columns: readonly string[];
  readonly rateHz: number;
  readonly firstTimeS: number;
  /** Marks every column as derived. */
  readonly isDerived?: boolean;
}

const MAX_CELL_BYTES = 24;
const [COMMA, NEWLINE, MINUS, POINT] = [...',\n-.'].map((character) => character.charCodeAt(0));

/**
 * The header and the columns of `synthesize` are fixed, and leave no place to say that its leads are derived. So the
 * first row's time has six more zeros than the next one's, which changes no number for another program.
 */
const DERIVED_MARK = Buffer.from('000000');

export const hasDerivedMark = (head: string): boolean =>
  /^time_s,.*\s+-?\d+\.(\d{3}){1,2}0{6},.*\s+-?\d+\.(\d{3}){1,2},/.test(head);

/** A cell that a spreadsheet shows as text, and never runs as a formula. */
export function textCell(text: string): string {
  const inert = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** A table to open in Excel, which misreads names and the µ without the byte-order mark. */
export const spreadsheetText = (lines: readonly string[]): string => `\ufeff${lines.join('\r\n')}\r\n`;

// Numbers are written from tables, three digits at a time, as this is a quarter of the time of `synthesize`. Each function
// returns the next free place, and may have written up to three bytes beyond it.

const packed = (text: string): number => Buffer.from(text.padEnd(4)).readInt32LE();
const THREE_DIGITS = Int32Array.from(range(1000), (value) => packed(`${value}`.padStart(3, '0')));
/** What follows a whole number, for each count of hundredths: nothing, `.01`, … `.1`, … */
const FRACTIONS = range(100).map((hundredths) => `${hundredths / 100}`.slice(1));
const FRACTION_TEXTS = Int32Array.from(FRACTIONS, packed);
const FRACTION_LENGTHS = Uint8Array.from(FRACTIONS, ({ length }) => length);

/** The last `count` of the three digits of a number below 1000. */
function putDigits(view: DataView, at: number, value: number, count: number): number {
  view.setInt32(at, THREE_DIGITS[value | 0] >> (8 * (3 - count)), true);
  return at + count;
}

/** The last so many groups of three digits, with zeros in front. */
function putPadded(view: DataView, at: number, value: number, groups: number): number {
  const thousands = Math.floor(value / 1000);
  return putDigits(view, groups > 1 ? putPadded(view, at, thousands, groups - 1) : at, value - 1000 * thousands, 3);
}

function putWhole(view: DataView, at: number, value: number): number {
  if (value < 1000) return putDigits(view, at, value, 1 + +(value >= 10) + +(value >= 100));
  return putPadded(view, putWhole(view, at, Math.floor(value / 1000)), value, 1);
}

/** The minus is always written, and kept only for a negative number. The sign of an ECG is hard on branch prediction. */
function putSign(view: DataView, at: number, value: number): number {
  view.setUint8(at, MINUS);
  return at + +(value < 0);
}

/** With at most two decimals. One that is missing, or too large for that, leaves its cell empty. */
function putValue(view: DataView, start: number, value: number): number {
  const hundredths = Math.floor(100 * value + 0.5);
  const size = Math.abs(hundredths);
  if (!(size <= Number.MAX_SAFE_INTEGER)) return start;
  const whole = Math.floor(size / 100);
  const fraction = (size - 100 * whole) | 0;
  const at = putWhole(view, putSign(view, start, hundredths), whole);
  view.setInt32(at, FRACTION_TEXTS[fraction], true);
  return at + FRACTION_LENGTHS[fraction];
}

/** `ticks` are in units of 1 / `perS` s, which has so many groups of three decimals. */
function putTime(view: DataView, start: number, ticks: number, perS: number, groups: number): number {
  const wholeS = Math.floor(Math.abs(ticks) / perS);
  const at = putWhole(view, putSign(view, start, ticks), wholeS);
  view.setUint8(at, POINT);
  return putPadded(view, at + 1, Math.abs(ticks) - perS * wholeS, groups);
}

/** Three decimals where they give every row's time exactly, else six. */
function timeDecimals({ rateHz, firstTimeS }: CsvLayout): number {
  const isWholeMs = (seconds: number): boolean => Number(seconds.toFixed(3)) === seconds;
  return isWholeMs(1 / rateHz) && isWholeMs(firstTimeS) ? 3 : 6;
}

function putRows(bytes: Uint8Array, { data, width }: Block, firstRow: number, layout: CsvLayout): number {
  const { rateHz, firstTimeS } = layout;
  const groups = timeDecimals(layout) / 3;
  const perS = 1000 ** groups;
  const view = new DataView(bytes.buffer);
  let at = 0;
  for (let from = 0, row = firstRow; from < data.length; row++) {
    at = putTime(view, at, Math.round((firstTimeS + row / rateHz) * perS), perS, groups);
    if (row === 0 && layout.isDerived) at += DERIVED_MARK.copy(bytes, at);
    for (const end = from + width; from < end; from++) {
      view.setUint8(at, COMMA);
      at = putValue(view, at + 1, data[from]);
    }
    view.setUint8(at++, NEWLINE);
  }
  return at;
}

/** A CSV file, piece by piece. Each piece is valid until the next is asked for. A missing sample is an empty cell. */
export async function* csvPieces(layout: CsvLayout, blocks: AsyncIterable<Block>): AsyncIterable<Uint8Array> {
  yield Buffer.from(`${['time_s', ...layout.columns].map(textCell).join(',')}\n`);
  let bytes = new Uint8Array(0);
  let row = 0;
  for await (const block of blocks) {
    const needed = rowsOf(block) * (block.width + 1) * MAX_CELL_BYTES;
    if (bytes.length < needed) bytes = new Uint8Array(needed);
    yield bytes.subarray(0, putRows(bytes, block, row, layout));
    row += rowsOf(block);
  }
}

/** Streams blocks into a CSV file, which appears only when it is whole. */
export function writeCsv(path: string, layout: CsvLayout, blocks: AsyncIterable<Block>): Promise<void> {
  return fillFileAtomic(path, async (file) => {
    for await (const piece of csvPieces(layout, blocks)) await file.writeFile(piece);
  });
}
