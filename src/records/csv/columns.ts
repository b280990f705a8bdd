import { canonicalName, isStandardLead } from '../../../calibration/lead-names.js';
import { isStatus } from '../format.js';
import type { Counts } from '../gain.js';
import { trendOf } from '../trend.js';
import { microvoltsPer, secondsPer } from '../units.js';
import { parseClockTime } from './clock-time.js';
import { isMissing, marksOf } from './numbers.js';

export interface Column {
  readonly index: number;
  readonly label: string;
  readonly alias?: string;
  /** Empty where the file states none. */
  readonly unit: string;
  /** A `time` is a number, a `clock` reads like 12:30:05.002, and a `counter` counts samples. */
  readonly kind: 'signal' | 'time' | 'clock' | 'counter' | 'other';
  /** Its kind was told by its values, not by its name. */
  readonly isInferred?: boolean;
  /** Why it is no channel, or probably none, as a `Signal` says it. */
  readonly problem?: string;
  readonly doubt?: string;
  /** Its cells end in their unit, as `0.002 s` does. */
  readonly hasUnitInCells?: boolean;
  readonly counts?: Counts;
  /** For a counter: the value at which it starts again from zero. */
  readonly modulus?: number;
}

const MAX_NAME_LENGTH = 200;
const OTHER_UNITS =
  /^(counts?|ad[cu]|lsb|a\.?u\.?|nu|%|bpm|1\/min|k?ohms?|Ω|mmhg|m?g|°c|hz|h+:mm.*|[\d.]+ sec|no_units|m\/\(?s\^?2\)?|deg\/s|local_flux|y+\W.*)$/i;
const TIME_NAMES = /time|elapsed|^(zeit|temps|tiempo|tempo|tijd|tid|czas|clock|sample interval)\b/i;
const COUNTER_NAMES =
  /^(#|n|no\.?|nr\.?|row|idx|index|counter|n?seq|unnamed: 0|samples?[ _]?(#|no\.?|number|index)?)$/i;
const OTHER_SIGNALS =
  /(^|[^a-z])(fs|frequency|sampl(e|ing).?rate|hr|rr|bpm|heart.?rate|markers?|events?|annotations?|labels?|status|spo2|ppg|pleth|pulse|trigger|eda|gsr|rsp|resp(iration)?|temp(erature)?|batt(ery)?|acc(el\w*|[xyz])?|gyro\w*|leads?.?off)([^a-z]|$)/i;
const COUNTS = 'counts or rises steadily, and so is no voltage';

const unquoted = (cell: string): string =>
  cell
    .normalize('NFKC')
    .replace(/[\u200b\ufeff]/g, '')
    .replace(/^'(.*)'$/, '$1');
export const isUnit = (text: string): boolean =>
  Boolean(microvoltsPer(text) ?? secondsPer(text)) || OTHER_UNITS.test(text);

/** A cell of a row of units, without its brackets. */
const bareUnit = (cell: string): string => (isMissing(cell) ? '' : unquoted(cell).replace(/^[([]\s*|\s*[)\]]$/g, ''));

/** Whether a cell names a column of times or of sample numbers. */
export function namesTime(cell: string): boolean {
  return /^((elapsed )?time|t)($|[_ ]*[([]|_[mun]?s$)/i.test(unquoted(cell)) || COUNTER_NAMES.test(unquoted(cell));
}

export function isUnitRow(cells: readonly string[]): boolean {
  const filled = cells.map(bareUnit).filter((cell) => cell !== '' && !/^units?:?$/i.test(cell));
  const isName = (cell: string): boolean => namesTime(cell) || isStandardLead(canonicalName(cell));
  return filled.length > 0 && !filled.some(isName) && 2 * filled.filter(isUnit).length >= filled.length;
}

/** Parts `V1 (mV)`, `V1 [µV]`, `V1_mV`, `V1/mV` or `timeMs` into a name and a unit. */
function splitUnit(cell: string): { label: string; unit: string } {
  const name = unquoted(cell).trim();
  const whole = { label: name, unit: '' };
  if (isStatus(name) || name.length > MAX_NAME_LENGTH) return whole;
  const bracketed = /^(.*?)[\s_]*[([]\s*(?:in )?([^()[\]]+?)\s*[)\]]$/s.exec(name);
  if (bracketed) return isUnit(bracketed[2]) ? { label: bracketed[1] || name, unit: bracketed[2] } : whole;
  const [, label, unit] =
    /^(.+?)(?: in |[\s_/,]+)([^\s_/,]+)$/s.exec(name) ?? /^(time\w*?)([A-Z]\w*)$/.exec(name) ?? [];
  // A lone V is a chest lead in `Lead V` and `ECG_V`.
  if (!unit || (/^v$/i.test(unit) && /^(e[ck]g|lead|\s|_)+$/i.test(label))) return whole;
  return microvoltsPer(unit) || (secondsPer(unit) && (TIME_NAMES.test(label) || label === 't'))
    ? { label, unit }
    : whole;
}

/** Parts a cell such as `0.002 s` into its number and its unit, which is empty if it has none. */
export function splitQuantity(cell: string): [number: string, unit: string] {
  const [, number, unit] = /^(.*\d) ?(\p{L}+)$/u.exec(cell.slice(0, MAX_NAME_LENGTH)) ?? [];
  return unit && (secondsPer(unit) ?? microvoltsPer(unit)) ? [number, unit] : [cell, ''];
}

function kindByName(index: number, label: string, unit: string, values: readonly number[]): Column['kind'] {
  if (microvoltsPer(unit) && label !== '') return 'signal';
  // `Sample` names a sample's number in one file and its value in another.
  const falls = values.filter((value, i) => value < 0 || value < values[i - 1]).length;
  if (COUNTER_NAMES.test(label) && index < 2 && falls < 0.15 * values.length) return 'counter';
  // The index that pandas and R write has no name.
  if (label === '') return index > 0 ? 'other' : values.every((value) => !(value % 1)) ? 'counter' : 'time';
  const isTimeUnit = secondsPer(unit) || (secondsPer(label) && label !== 'S');
  return TIME_NAMES.test(label) || (index < 2 && /^t$/i.test(label)) || (index === 0 && isTimeUnit) ? 'time' : 'signal';
}

/** Whether the header vouches for a voltage. In the first place, `i` and `x` may as well be an index. */
function statesVoltage(index: number, label: string, unit: string): boolean {
  const isLead = isStandardLead(canonicalName(label)) && !(index === 0 && /^[ix]$/.test(label));
  return Boolean(microvoltsPer(unit)) || isLead || isStatus(label) || /^(e[ck]g|P\d)$/i.test(label);
}

interface NumberColumn {
  readonly index: number;
  readonly name: string;
  /** A unit that the file states somewhere other than in the column's name. */
  readonly unit?: string;
  /** The column's first values. */
  readonly values: readonly number[];
}

/** What a column of numbers holds, from its name and its first values. */
export function describeColumn({ index, name, unit: statedUnit = '', values }: NumberColumn): Column {
  const { label, unit: named } = splitUnit(name);
  const unit = named || statedUnit;
  const kind = kindByName(index, label, unit, values);
  if (kind === 'other') return { index, label, unit, kind };
  if (kind === 'time') return { index, label, kind, unit: unit || (secondsPer(label) ? label : '') };
  const trend = statesVoltage(index, label, unit) ? undefined : trendOf(values);
  if (kind === 'counter') return { index, label, unit, kind, ...(trend?.kind === 'counter' && trend) };
  if (trend) return { index, label, unit, ...trend, isInferred: true, problem: COUNTS };
  return { index, label, unit, kind, doubt: OTHER_SIGNALS.test(label) ? 'is no ECG, by its name' : undefined };
}

/** The rows whose cells tell a column of numbers from one of text. */
const JUDGED_ROWS = 60;

/** What each column holds, from its name, its cell in the row of units and its first values. */
export function describeColumns(names: readonly string[], units: readonly string[], rows: string[][]): Column[] {
  const hasUnits = [...names.map((name) => splitUnit(name).unit), ...units.map(bareUnit)].some(microvoltsPer);
  return names.map((name, index): Column => {
    const { label, unit: named } = splitUnit(name);
    const cells = rows.map((row) => row[index] ?? '');
    const filled = cells.slice(0, JUDGED_ROWS).filter((cell) => !isMissing(cell));
    const mostly = (test: (cell: string) => unknown): boolean => 2 * filled.filter(test).length > filled.length;
    const inCells = splitQuantity(filled[0] ?? '')[1];
    const hasUnitInCells = inCells !== '' && mostly((cell) => splitQuantity(cell)[1] === inCells);
    const unit = hasUnitInCells ? inCells : named || bareUnit(units[index] ?? '').replace(/^units?:?$/i, '');
    const numberIn = (cell: string): string => (hasUnitInCells ? splitQuantity(cell)[0] : cell);
    // Where the leads state their unit, an empty column without one is for notes.
    if (hasUnits && !unit && cells.every((cell) => cell === '') && !isStatus(label)) {
      return { index, label, unit, kind: 'other', problem: label ? 'is empty and has no unit' : undefined };
    }
    if (mostly(parseClockTime)) return { index, label, unit, kind: 'clock' };
    if (mostly((cell) => marksOf(numberIn(cell)).length === 0) && !isStandardLead(canonicalName(label))) {
      const problem = label ? `holds text such as "${filled[0].slice(0, 40)}", not numbers` : undefined;
      return { index, label, unit: '', kind: 'other', problem };
    }
    const values = cells.map((cell) => Number(numberIn(cell).replace(',', '.') || Number.NaN));
    return { ...describeColumn({ index, name: hasUnitInCells ? label : name, unit, values }), hasUnitInCells };
  });
}
