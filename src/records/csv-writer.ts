import { type Block, rowsOf } from '../../calibration/block.js';
import { fillFileAtomic } from './atomic.js';

interface CsvLayout {
  /** The names after `time_s`, one for each channel of the blocks. */
  readonly columns: readonly string[];
  readonly rateHz: number;
  readonly firstTimeS: number;
  /** At most this many decimals a value. Default 2. */
  readonly decimals?: number;
  /** Marks every column as derived. */
  readonly isDerived?: boolean;
}

const MAX_CELL_BYTES = 24;
const [COMMA, NEWLINE, MINUS, POINT, ZERO] = [...',\n-.0'].map((character) => character.charCodeAt(0));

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

/** Writes `scaled` / 10^decimals, several times faster than `toFixed`. Returns the next free place. */
function putDecimal(bytes: Uint8Array, start: number, scaled: number, decimals: number): number {
  let at = start;
  if (scaled < 0) bytes[at++] = MINUS;
  let rest = Math.abs(scaled);
  let digits = 1;
  for (let limit = 10; rest >= limit || digits <= decimals; limit *= 10) digits++;
  const end = at + digits + (decimals > 0 ? 1 : 0);
  for (let to = end - 1, place = 1; to >= at; place++) {
    const tenth = Math.floor(rest / 10);
    bytes[to--] = ZERO + rest - tenth * 10;
    rest = tenth;
    if (place === decimals) bytes[to--] = POINT;
  }
  return end;
}

/** Three decimals where they give every row's time exactly, else six. */
function timeDecimals({ rateHz, firstTimeS }: CsvLayout): number {
  const isWholeMs = (seconds: number): boolean => Number(seconds.toFixed(3)) === seconds;
  return isWholeMs(1 / rateHz) && isWholeMs(firstTimeS) ? 3 : 6;
}

function putRows(bytes: Uint8Array, { data, width }: Block, firstRow: number, layout: CsvLayout): number {
  const { rateHz, firstTimeS, decimals = 2 } = layout;
  const places = timeDecimals(layout);
  const [timeScale, scale] = [10 ** places, 10 ** decimals];
  let at = 0;
  for (let from = 0, row = firstRow; from < data.length; row++) {
    at = putDecimal(bytes, at, Math.round((firstTimeS + row / rateHz) * timeScale), places);
    if (row === 0 && layout.isDerived) at += DERIVED_MARK.copy(bytes, at);
    for (const end = from + width; from < end; from++) {
      bytes[at++] = COMMA;
      const scaled = Math.round(data[from] * scale);
      if (!(Math.abs(scaled) <= Number.MAX_SAFE_INTEGER)) continue;
      at = putDecimal(bytes, at, scaled, decimals);
      if (decimals === 0) continue;
      while (bytes[at - 1] === ZERO) at--;
      if (bytes[at - 1] === POINT) at--;
    }
    bytes[at++] = NEWLINE;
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
