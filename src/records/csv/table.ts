import { isStatus } from '../format.js';
import type { Acquisition } from '../record.js';
import { TREND_ROWS } from '../trend.js';
import { Cells } from './cells.js';
import { parseClockTime } from './clock-time.js';
import { type Column, describeColumns, isUnitRow, namesTime, splitQuantity } from './columns.js';
import { type DecimalMark, isMissing, marksOf } from './numbers.js';
import { statedRate, statedScale, statedStart } from './titles.js';

/** How a text file is laid out. */
export interface Table {
  readonly delimiter: string;
  /** Undefined while no cell has shown it. */
  readonly mark?: DecimalMark;
  readonly columns: readonly Column[];
  /** The rows of names and of units, which may come again further down. */
  readonly headings?: readonly (readonly string[])[];
  /** The number of the last line before the samples. */
  readonly headLines: number;
  /** Where the lines above the samples state them. */
  readonly rateHz?: number;
  readonly startMs?: number;
  readonly acquisition?: Acquisition;
  readonly notes?: readonly string[];
  /** Its times are those of arrival at a computer, and say nothing of the rate. */
  readonly hasArrivalTimes?: boolean;
}

interface Row {
  readonly line: number;
  readonly cells: string[];
  readonly kind: 'blank' | 'comment' | 'text' | 'values';
}

const DELIMITERS = ['\t', ';', ',', '|', ' ', ''];
/** Reading stops after this many rows of values in a row. */
const ENOUGH_ROWS = 60;

const isValue = (cell: string): boolean => /\d/.test(cell) && (marksOf(cell).length > 0 || !!parseClockTime(cell));

export function splitRows(head: string, delimiter: string, enough = ENOUGH_ROWS): Row[] {
  const scanner = new Cells(delimiter);
  scanner.feed(head);
  const rows: Row[] = [];
  for (let run = 0; run < enough && rows.length < enough + 2000 && scanner.next(); ) {
    const { line, isComment } = scanner;
    const cells = scanner.all();
    while (cells.at(-1) === '') cells.pop();
    const hasValues = cells.some(isValue) || cells.every((cell) => isValue(splitQuantity(cell)[0]));
    const isTitle = /^\p{L}/u.test(cells[0] ?? '') && isStatement(cells);
    let kind: Row['kind'] = hasValues && !isTitle && !namesTime(cells[0] || '?') ? 'values' : 'text';
    if (cells.every(isMissing)) kind = 'blank';
    if (isComment) kind = 'comment';
    if (kind === 'values') run++;
    rows.push({ line, cells, kind });
  }
  return rows;
}

interface Candidate {
  readonly delimiter: string;
  readonly names: string[];
  readonly units: string[];
  readonly headLines: number;
  readonly values: string[][];
}

/** Such as `Gain: 200` or `Unit,mV`: a line about the samples, not the names of their columns. */
const isStatement = (cells: readonly string[]): boolean =>
  cells.some((cell) => /[:=]\s/.test(cell) && !namesTime(cell)) ||
  (cells.length <= 2 && (statedScale(cells.join()).unit !== '' || statedRate(cells.join()) !== undefined));

/** Whether rows such as `-21,026` are one number each. No whole number is written `026` or `-0`. */
function hasOneColumnWithCommas(values: readonly string[][]): boolean {
  const rows = values.map((cells) => cells.join());
  return rows.every((row) => /^-?\d+(,\d+)?$/.test(row)) && rows.some((row) => /^-0,|,0\d/.test(row));
}

/** The row of names above a row of values, and the row of units between them. */
function headerAbove(above: readonly Row[], values: string[], delimiter: string): Candidate | undefined {
  const fits = (names: string[]): boolean =>
    // Under another delimiter than its own, a row of samples is text.
    !/^[-+.,;|\s]*\d[-+.,;|\s\de]*$/i.test(names.join()) &&
    (delimiter === '' || names.length > 1) &&
    (delimiter !== ' ' || names.length === values.length) &&
    values.every((cell, column) => column === 0 || !isValue(cell) || names[column]);
  const texts = above.filter(({ kind }) => kind === 'text');
  // NumPy writes the names as a comment.
  const comments = above.filter(({ kind }) => kind === 'comment').map((row) => uncommented(row, delimiter));
  for (const rows of [texts, comments]) {
    const [last, before] = [rows.at(-1), rows.at(-2)];
    if (!last) continue;
    // Dashes right below the names are a rule or a row without units, and no missing sample.
    const rule = above.find(({ line, cells }) => line === last.line + 1 && /^,*-[-,]*$/.test(cells.join()));
    const found = { delimiter, headLines: (rule ?? last).line, values: [] };
    if (before && isUnitRow(last.cells) && fits(before.cells) && !isStatement(before.cells))
      return { ...found, names: before.cells, units: last.cells };
    if (fits(last.cells) && !isStatement(last.cells)) {
      return { ...found, names: last.cells, units: [] };
    }
  }
  return undefined;
}

function uncommented(row: Row, delimiter: string): Row {
  const cells = [row.cells[0].replace(/^[#%]+\s*/, ''), ...row.cells.slice(1)];
  return { ...row, cells: delimiter === ' ' && cells[0] === '' ? cells.slice(1) : cells };
}

/** Every header in the rows, each with the values below it. Title lines may look like a small table of their own. */
function candidates(rows: readonly Row[], delimiter: string): Candidate[] {
  const found: Candidate[] = [];
  let above: Row[] = [];
  for (const row of rows) {
    if (row.kind !== 'values') {
      if (row.kind !== 'comment' || (found.at(-1)?.values.length ?? 0) === 0 || above.length > 0) above.push(row);
      continue;
    }
    const header = headerAbove(above, row.cells, delimiter);
    const current = found.at(-1);
    const isNote = current && above.every(({ kind }) => kind !== 'text') && current.names.length >= row.cells.length;
    if (header && !isNote && `${header.names}` !== `${current?.names}`) found.push(header);
    found.at(-1)?.values.push(row.cells);
    above = [];
  }
  return found;
}

/** pandas heads nameless columns with `0,1,2`, after an empty cell if it writes its index. */
function numbersItsColumns(cells: readonly string[]): boolean {
  const numbers = cells[0] === '' ? cells.slice(1) : cells;
  return (cells.length > 2 || cells[0] === '') && numbers.every((cell, i) => cell === `${i}`);
}

function withoutHeader(rows: readonly Row[], delimiter: string): Candidate | undefined {
  const numbering = rows.find(({ kind }) => kind === 'values');
  const isNumbered = numbering && numbersItsColumns(numbering.cells);
  const headLines = (isNumbered ? numbering : rows.findLast(({ kind }) => kind === 'text'))?.line ?? 0;
  const values = rows.filter(({ kind, line }) => kind === 'values' && line > headLines).map(({ cells }) => cells);
  const width = Math.max(0, ...values.map(({ length }) => length));
  // Above several columns, a line of one cell is a title.
  const isTitle = (cells: string[]): boolean => isStatement(cells) || (cells.length === 1 && width > 1);
  const firstLine = numbering?.line ?? 0;
  const hasNames = rows.some(({ kind, cells, line }) => kind === 'text' && (line > firstLine || !isTitle(cells)));
  if (hasNames || width < (delimiter === '' ? 1 : 2) || (delimiter === ',' && hasOneColumnWithCommas(values))) {
    return undefined;
  }
  const names = Array.from({ length: width }, (_, column) => `ch${column + 1}`);
  return { delimiter, names, units: [], headLines, values };
}

/** The mark that most cells prove. Failing that, a point, unless semicolons suggest that it may part thousands. */
function decimalMark({ values, delimiter }: Candidate, columns: readonly Column[]): DecimalMark | undefined {
  const cells = values.flatMap((row) => row.filter((_, index) => columns[index]?.kind !== 'other'));
  const proved = cells.map(marksOf).filter(({ length }) => length === 1);
  const commas = proved.filter(([mark]) => mark === ',').length;
  if (proved.length > 0) return 2 * commas > proved.length ? ',' : '.';
  const isAllFractions = (mark: string): boolean => cells.every((cell) => isMissing(cell) || cell.includes(mark));
  if (isAllFractions(',')) return ',';
  return isAllFractions('.') || delimiter === ',' || delimiter === ' ' ? '.' : undefined;
}

/** Finds the delimiter, the header and the notation in the first lines of a file. */
export function findTable(path: string, head: string): Table {
  const present = DELIMITERS.filter((delimiter) => head.includes(delimiter));
  let best: Candidate | undefined;
  for (const delimiter of present) {
    for (const candidate of candidates(splitRows(head, delimiter), delimiter)) {
      if (candidate.values.length > (best?.values.length ?? 0)) best = candidate;
    }
    if (best && best.values.length > ENOUGH_ROWS / 2) break;
  }
  for (const delimiter of present) best ??= withoutHeader(splitRows(head, delimiter), delimiter);
  if (!best) {
    throw new Error(
      `${path} holds no table of samples. Expected a row that names every column, such as time_s,I,II, ` +
        'and below it a row of numbers for each sample.',
    );
  }
  const titles = head.split(/\r*\n|\r/, best.headLines || 100).join('\n');
  const scale = statedScale(titles);
  const { delimiter, headLines } = best;
  const rows = splitRows(head, delimiter, TREND_ROWS).filter(({ kind, line }) => kind === 'values' && line > headLines);
  const cells = rows.map((row) => row.cells);
  const columns = describeColumns(best.names, best.units, cells).map((column) =>
    column.kind === 'signal' && !column.unit && !isStatus(column.label) ? { ...column, ...scale } : column,
  );
  return {
    delimiter,
    headLines,
    headings: [best.names, best.units],
    columns,
    mark: decimalMark(best, columns),
    rateHz: statedRate(titles),
    startMs: statedStart(titles),
  };
}
