import { canonicalName, isStandardLead } from '../../../calibration/lead-names.js';
import { isStatus } from '../format.js';
import { microvoltsPer, secondsPer } from '../units.js';
import { parseClockTime } from './clock-time.js';
import { isMissing, marksOf } from './numbers.js';

export interface Column {
  readonly index: number;
  readonly label: string;
  /** Empty where the file states none. */
  readonly unit: string;
  /** A `time` is a number, a `clock` reads like 12:30:05.002, and a `counter` counts samples. */
  readonly kind: 'signal' | 'time' | 'clock' | 'counter' | 'other';
  /** For a column of text: one of its cells. */
  readonly example?: string;
  /** For a converter's counts: the value in `unit` is (cell - zero) * perCount. */
  readonly counts?: { readonly zero: number; readonly perCount: number };
  /** For a counter: the value at which it starts again from zero. */
  readonly modulus?: number;
}

const MAX_NAME_LENGTH = 200;
const OTHER_UNITS = /^(counts?|ad[cu]|lsb|a\.?u\.?|nu|%|bpm|1\/min|k?ohms?|Ω|mmhg|m?g|°c|hz|h+:mm.*|[\d.]+ sec)$/i;
const TIME_NAMES = /time|elapsed|^(zeit|temps|tiempo|tempo|tijd|tid|czas|clock|sample interval)\b/i;
const COUNTER_NAMES =
  /^(#|n|no\.?|nr\.?|row|idx|index|counter|n?seq|unnamed: 0|samples?[ _]?(#|no\.?|number|index)?)$/i;

const unquoted = (cell: string): string =>
  cell
    .normalize('NFKC')
    .replace(/[\u200b\ufeff]/g, '')
    .replace(/^'(.*)'$/, '$1');
const isUnit = (text: string): boolean => Boolean(microvoltsPer(text) ?? secondsPer(text)) || OTHER_UNITS.test(text);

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

function kindOf(index: number, label: string, unit: string, cells: readonly string[]): Column['kind'] {
  const filled = cells.filter((cell) => !isMissing(cell));
  const mostly = (test: (cell: string) => unknown): boolean => 2 * filled.filter(test).length > filled.length;
  if (mostly(parseClockTime)) return 'clock';
  if (mostly((cell) => marksOf(cell).length === 0) && !isStandardLead(canonicalName(label))) return 'other';
  if (microvoltsPer(unit) && label !== '') return 'signal';
  if (COUNTER_NAMES.test(label) && index < 2) return 'counter';
  // The index that pandas and R write has no name.
  if (label === '') return index > 0 ? 'other' : filled.every((cell) => /^\d+$/.test(cell)) ? 'counter' : 'time';
  const isTimeUnit = secondsPer(unit) || (secondsPer(label) && label !== 'S');
  return TIME_NAMES.test(label) || (index < 2 && /^t$/i.test(label)) || (index === 0 && isTimeUnit) ? 'time' : 'signal';
}

/** What each column holds, from its name, its cell in the row of units and its first values. */
export function describeColumns(names: readonly string[], units: readonly string[], rows: string[][]): Column[] {
  const hasUnits = [...names.map((name) => splitUnit(name).unit), ...units.map(bareUnit)].some(microvoltsPer);
  return names.map((name, index) => {
    const { label, unit: named } = splitUnit(name);
    const unit = named || bareUnit(units[index] ?? '').replace(/^units?:?$/i, '');
    const cells = rows.map((row) => row[index] ?? '');
    // Where the leads state their unit, an empty column without one is for notes.
    const isNotes = hasUnits && !unit && cells.every((cell) => cell === '') && !isStatus(label);
    const kind = isNotes ? 'other' : kindOf(index, label, unit, cells);
    const example = kind === 'other' && label ? cells.find((cell) => !isMissing(cell))?.slice(0, 40) : undefined;
    return { index, label, kind, example, unit: unit || (kind === 'time' && secondsPer(label) ? label : '') };
  });
}
