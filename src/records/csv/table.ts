import { canonicalName } from '../../../calibration/lead-names.js';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import { MAX_CHANNELS } from '../arrays/variables.js';
import type { Acquisition } from '../record.js';
import { TREND_ROWS } from '../trend.js';
import { type Column, describeColumns, isUnitRow } from './columns.js';
import { type DecimalMark, isMissing, marksOf, NumberReader } from './numbers.js';
import { countNumericTitles, ENOUGH_ROWS, isStatement, isValue, type Row, splitRows } from './rows.js';
import { statedColumns } from './stated-columns.js';
import { statedRate, statedStart } from './titles.js';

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
  /** A column that says which lead each row is of, and the first row's. */
  readonly leadColumn?: { readonly index: number; readonly lead: string };
  /** Its times are those of arrival at a computer, and say nothing of the rate. */
  readonly hasArrivalTimes?: boolean;
}

const DELIMITERS = ['\t', ';', ',', '|', ' ', ''];
/** A wide table with fewer rows has its leads along the rows. A body-surface map is wide too, but has more rows. */
const FEWEST_WIDE_ROWS = 32;
/** Many numbers inside one pair of quotes or brackets. */
const LIST_IN_A_CELL = /["[] *(?:[-+]?\d[\d.e-]*[,; ]+){100}/;

interface Candidate {
  readonly delimiter: string;
  readonly names: string[];
  readonly units: string[];
  readonly headLines: number;
  readonly values: string[][];
}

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
    const setting = above.findLast(({ kind, line }) => kind === 'setting' && line > last.line);
    const found = { delimiter, headLines: (setting ?? rule ?? last).line, values: [] };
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
  const numeric = rows.filter(({ kind }) => kind === 'values');
  // A line of numbers that is narrower than the table, such as its size or its rate, is a title.
  const usualWidth = Math.min(...numeric.slice(numeric.length >> 1).map(({ cells }) => cells.length));
  const first = numeric.find((row) => row.width >= usualWidth);
  if (!first) return undefined;
  const hasTitles = rows.some(({ kind, line }) => kind !== 'blank' && line < first.line);
  const headLines = numbersItsColumns(first.cells) ? first.line : hasTitles ? first.line - 1 : 0;
  const values = numeric.filter(({ line }) => line > headLines).map(({ cells }) => cells);
  const width = Math.max(0, ...values.map(({ length }) => length));
  // A row of names can be as short as half the cells, where decimal commas have split each number in two.
  const isTitle = (cells: string[]): boolean =>
    isStatement(cells) ||
    (cells.length === 1 && width > 1) ||
    2 * cells.length < width ||
    (delimiter === ' ' && cells.length > width);
  const hasNames = rows.some(({ kind, cells, line }) => kind === 'text' && (line > first.line || !isTitle(cells)));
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

function leadColumnOf(columns: readonly Column[], cells: readonly string[]): Table['leadColumn'] {
  const namesLead = ({ kind, label, index }: Column): boolean =>
    kind === 'other' &&
    !!cells[index] &&
    (/^(lead|channel)([ _]?name)?$/i.test(label) || TWELVE_LEADS.some((lead) => lead === canonicalName(cells[index])));
  const index = columns.find(namesLead)?.index;
  return index === undefined ? undefined : { index, lead: cells[index] };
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
  const expected =
    'Expected a row that names every column, such as time_s,I,II, and below it a row of numbers for each sample.';
  if (LIST_IN_A_CELL.test(head)) throw new Error(`${path} holds its samples as a list in one cell. ${expected}`);
  if (!best || best.values.length < 2) throw new Error(`${path} holds no table of samples. ${expected}`);
  const { delimiter, names, units, headLines: titleLines } = best;
  if (names.length > MAX_CHANNELS && best.values.length < FEWEST_WIDE_ROWS && names[0] === 'ch1') {
    throw new Error(`${path} has ${names.length} nameless columns, as if each row were a lead. ${expected}`);
  }
  const titles = head.split(/\r*\n|\r/, titleLines || 100).join('\n');
  const rows = splitRows(head, delimiter, TREND_ROWS).filter(
    ({ kind, line }) => kind === 'values' && line > titleLines,
  );
  const cells = rows.map((row) => row.cells);
  const plain = describeColumns(names, units, cells);
  const mark = decimalMark(best, plain);
  const reader = new NumberReader(mark);
  const numbers = plain.map(({ index }) => cells.map((row) => reader.parse(row[index] ?? '') ?? Number.NaN));
  const timeColumn = plain.findIndex(({ kind }) => kind === 'time' || kind === 'counter');
  const from = countNumericTitles(numbers, timeColumn);
  const samples = { cells: cells.slice(from), numbers: numbers.map((values) => values.slice(from)) };
  const { columns, notes } = statedColumns(best, titles, samples);
  // One damaged cell makes a first sample look like a setting.
  const last = splitRows(head, delimiter).find(({ line }) => line === titleLines);
  if (
    last?.kind === 'setting' &&
    last.cells.length === names.length &&
    last.cells.filter((cell) => !isValue(cell)).length === 1 &&
    !/[:=]$/.test(last.cells[0])
  ) {
    notes.push(`has a word in line ${last.line}, which is read as a title and not as a sample`);
  }
  for (const { line } of rows.slice(0, from))
    notes.push(`has a length or another setting in line ${line}, and no sample`);
  return {
    delimiter,
    headLines: rows[from - 1]?.line ?? titleLines,
    headings: [names, units],
    columns,
    notes,
    leadColumn: leadColumnOf(columns, samples.cells[0] ?? []),
    mark,
    rateHz: statedRate(titles),
    startMs: statedStart(titles),
  };
}
