import { type Command, InvalidArgumentError } from 'commander';
import type { RecordHints, Unit } from '../records/record.js';
import { microvoltsPer } from '../records/units.js';

export interface RecordOptions {
  readonly unit?: Unit;
  readonly rate?: number;
  readonly pick?: string[];
}

const UNITS: readonly Unit[] = ['uV', 'mV', 'V'];

/** A number that may be followed by its unit, or NaN. */
function quantity(text: string, unit: string): number {
  return Number(new RegExp(`^\\s*(\\d+\\.?\\d*|\\.\\d+)\\s*(${unit})?\\s*$`, 'i').exec(text)?.[1]);
}

function parseUnit(text: string): Unit {
  const unit = UNITS.find((each) => microvoltsPer(each) === microvoltsPer(text));
  if (!unit) throw new InvalidArgumentError('Expected uV, mV or V.');
  return unit;
}

export function wholeNumber(low: number, high: number): (text: string) => number {
  return (text) => {
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= low && Number(text) <= high) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${low} to ${high}.`);
  };
}

export function parseRate(text: string): number {
  const rateHz = quantity(text, 'Hz');
  if (!(rateHz >= 1 && rateHz <= 1e6)) throw new InvalidArgumentError('Expected samples a second, such as 500.');
  return rateHz;
}

/** Seconds as `90`, `90s`, `1:30` or `0:01:30`. */
export function parseSeconds(text: string): number {
  const parts = text.split(':');
  const seconds = parts.reduce((sum, part) => sum * 60 + quantity(part, 's'), 0);
  if (parts.length > 3 || Number.isNaN(seconds)) {
    throw new InvalidArgumentError('Expected seconds from the start, such as 12.5 or 1:30.');
  }
  return seconds;
}

/** An instant in a record, for a command that takes no clock time. So `03:12` is refused, and not taken for 192 s. */
export function parseInstant(text: string): number {
  const seconds = parseSeconds(text);
  if (!/^([01]\d|2[0-3]):[0-5]\d(:|$)/.test(text) || text.startsWith('00:')) return seconds;
  throw new InvalidArgumentError(
    `It looks like a clock time. Write ${seconds} for seconds from the start, or cut the record by the clock with "leadgate export".`,
  );
}

/** Names between commas. */
export function parseList(text: string): string[] {
  const names = text.split(',').flatMap((name) => name.trim() || []);
  if (names.length === 0) throw new InvalidArgumentError('Expected names between commas, such as P1,P2,P3.');
  return names;
}

/** Adds the flags that every command takes which reads records. */
export function withRecordOptions(command: Command): Command {
  return command
    .option('--unit <unit>', 'uV, mV or V, for a file that does not state its unit', parseUnit)
    .option('--rate <hz>', 'samples a second, for a file that does not state its rate', parseRate)
    .option('--pick <channels>', 'read only these channels, under these names, such as ES=R,AS=M,AI=L', parseList);
}

/** A database of like records would repeat one warning for each. */
const MAX_WARNINGS = 10;
const warnings = new Set<string>();

export function warn(text: string): void {
  if (warnings.has(text) || warnings.size > MAX_WARNINGS) return;
  warnings.add(text);
  console.error(warnings.size > MAX_WARNINGS ? 'Further warnings about records are not shown.' : `Warning: ${text}`);
}

export function hintsOf({ unit, rate, pick }: RecordOptions): RecordHints & { warn: typeof warn } {
  return { unit, rateHz: rate, pick, warn };
}
