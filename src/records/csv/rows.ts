import { stepsOf } from '../trend.js';
import { Cells } from './cells.js';
import { parseClockTime } from './clock-time.js';
import { namesTime, splitQuantity } from './columns.js';
import { isMissing, marksOf } from './numbers.js';
import { statedRate, statedScale } from './titles.js';

/** One of the first lines of a file, under some delimiter. */
export interface Row {
  readonly line: number;
  /** Without the empty ones at its end, which `width` counts too. */
  readonly cells: string[];
  readonly width: number;
  /** A `setting`, such as `Range=,2 mV,2 mV` or `Gain 200`, is neither a sample nor a row of names. */
  readonly kind: 'blank' | 'comment' | 'text' | 'setting' | 'values';
}

/** Reading stops after this many rows of values. */
export const ENOUGH_ROWS = 60;

export const isValue = (cell: string): boolean =>
  /\d/.test(cell) && (marksOf(cell).length > 0 || !!parseClockTime(cell));

/** Such as `Gain: 200` or `Unit,mV`: a line about the samples, not the names of their columns. */
export const isStatement = (cells: readonly string[]): boolean =>
  cells.some((cell) => /[:=]\s/.test(cell) && !namesTime(cell)) ||
  (cells.length <= 2 && (statedScale(cells.join()).unit !== '' || statedRate(cells.join()) !== undefined));

const isWord = (cell: string): boolean => /^\p{L}/u.test(cell) && !isMissing(cell) && !parseClockTime(cell);

/** A key and its values, or the length of each channel in words. `Time:,ECG:` is a row of names. */
function isSetting(cells: readonly string[]): boolean {
  const isKey = (cell: string): boolean => /^\p{L}.*[:=]$/u.test(cell);
  if (isKey(cells[0])) return !namesTime(cells[0].slice(0, -1)) && !cells.slice(1).some(isKey);
  return cells.every((cell) => /^(\d+ (samples|points))?$/i.test(cell));
}

function kindOf(cells: readonly string[]): Row['kind'] {
  if (cells.every(isMissing)) return 'blank';
  const hasValues = cells.some(isValue) || cells.every((cell) => isValue(splitQuantity(cell)[0]));
  const isTitle = /^\p{L}/u.test(cells[0]) && isStatement(cells);
  if (hasValues && !isTitle && !namesTime(cells[0] || '?')) return 'values';
  return isSetting(cells) ? 'setting' : 'text';
}

/** Marks as a setting any row that has a word in a column where the last rows have numbers. */
function withSettings(rows: readonly Row[]): Row[] {
  const last = rows.filter(({ kind }) => kind === 'values').slice(-5);
  const holdsNumbers = (column: number): boolean =>
    2 * last.filter(({ cells }) => isValue(cells[column] ?? '')).length > last.length;
  return rows.map((row) =>
    row.kind === 'values' && row.cells.some((cell, column) => isWord(cell) && holdsNumbers(column))
      ? { ...row, kind: 'setting' }
      : row,
  );
}

export function splitRows(head: string, delimiter: string, enough = ENOUGH_ROWS): Row[] {
  const scanner = new Cells(delimiter);
  scanner.feed(head);
  const rows: Row[] = [];
  for (let run = 0; run < enough && rows.length < enough + 2000 && scanner.next(); ) {
    const cells = scanner.all();
    while (cells.at(-1) === '') cells.pop();
    const kind = scanner.isComment ? 'comment' : kindOf(cells);
    if (kind === 'values' && !isWord(cells[0])) run++;
    rows.push({ line: scanner.line, cells, width: scanner.count, kind });
  }
  return withSettings(rows);
}

/** A first step that is this many times the largest later one is not part of a signal. */
const LEAP = 5;
const FEWEST_STEPS = 8;
const MOST_NUMERIC_TITLES = 3;

/**
 * Whether the first row is a setting, such as each channel's length or the rate. It must hold positive whole numbers.
 * Either one could be the number of rows, and the times begin at 0 in the next row. Or it could be that number or
 * stands above fractions, and every column leaps from it to the samples.
 */
function beginsWithSetting(columns: readonly (readonly number[])[], timeColumn: number): boolean {
  const filled = columns.filter(([first]) => Number.isFinite(first));
  if (!filled.every(([first]) => Number.isInteger(first) && first > 0)) return false;
  const couldCount = filled.some((values) => values[0] >= values.length - 1);
  const [firstTime, secondTime] = columns[timeColumn] ?? [];
  if (couldCount && Number.isNaN(firstTime) && secondTime === 0) return true;
  const isAboveFractions = filled.some((values) => 2 * values.filter((value) => value % 1).length > values.length);
  const leaps = (values: readonly number[]): boolean => {
    const [leap, ...steps] = stepsOf(values.filter(Number.isFinite)).map(Math.abs);
    return steps.length >= FEWEST_STEPS && leap > LEAP * Math.max(...steps);
  };
  return (couldCount || isAboveFractions) && filled.every(leaps);
}

/** How many of a table's first rows of numbers are no samples. */
export function countNumericTitles(columns: readonly (readonly number[])[], timeColumn: number): number {
  let count = 0;
  const below = (values: readonly number[]): readonly number[] => values.slice(count);
  while (count < MOST_NUMERIC_TITLES && beginsWithSetting(columns.map(below), timeColumn)) count++;
  return count;
}
