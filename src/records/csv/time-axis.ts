import { because } from '../../messages/causes.js';
import { medianStep, stepsOf } from '../trend.js';
import { secondsPer } from '../units.js';
import { parseClockTime } from './clock-time.js';
import type { Column } from './columns.js';
import { Lines, type TextFile } from './lines.js';
import { fitTiming, looseTiming, meanRate, type Timing } from './timing.js';

/** When the rows of a text file were sampled. */
export interface TimeAxis {
  readonly rateHz: number;
  readonly firstTimeS: number;
  readonly startMs?: number;
  readonly time?: { readonly column: Column; readonly unitS: number; readonly timing: Timing };
  readonly counter?: { readonly column: Column; readonly stride: number };
}

/** Over this many rows, times in whole ms give the rate to a few parts in a million. */
export const SURVEY_ROWS = 100_000;
/** Less than a factor of 1000 wide, so that at most one unit of time puts a rate inside it. */
export const ECG_RATES_HZ = [25, 20_000];
const UNIX_YEARS_S = [1e9, 4e9];

interface Survey {
  readonly column: Column;
  readonly values: number[];
  readonly lines: number[];
  readonly firstCell: string;
  /** The rows of samples above its first value. */
  readonly rowsBefore: number;
}

async function survey(file: TextFile, column: Column, rows: number): Promise<Survey> {
  const found = { column, values: [] as number[], lines: [] as number[], firstCell: '', rowsBefore: 0 };
  const lines = new Lines(file);
  for await (const _ of lines.pieces()) {
    while (found.values.length < rows && lines.next()) {
      const value = lines.value(column);
      if (Number.isNaN(value) && found.values.length === 0 && !lines.isEmpty) found.rowsBefore++;
      if (Number.isNaN(value)) continue;
      found.firstCell ||= lines.cells.cell(column.index);
      found.values.push(value);
      found.lines.push(lines.cells.line);
    }
    if (found.values.length >= rows) break;
  }
  return found;
}

/** Seconds in one unit of a time column. Where it states none, the only unit that gives an ECG's rate. */
function unitOf({ column, values }: Survey, knownHz: number | undefined): number | undefined {
  if (column.kind === 'clock') return 1;
  const stated = secondsPer(column.unit) ?? Number(/^([\d.]+) sec$/.exec(column.unit)?.[1]);
  if (stated) return stated;
  const step = medianStep(values);
  // Steps of one may be milliseconds or sample numbers.
  const countsRows = step === 1 && values.every((value, i) => value !== values[i - 1]);
  if (countsRows) return knownHz && 1 / knownHz;
  const meanStep = Math.min(step, (values[values.length - 1] - values[0]) / (values.length - 1));
  return [1, 1e-3, 1e-6, 1e-9].find((unitS) => {
    const rateHz = 1 / (meanStep * unitS);
    return rateHz >= ECG_RATES_HZ[0] && rateHz <= ECG_RATES_HZ[1];
  });
}

const unixMsOf = (timeS: number): number | undefined =>
  timeS > UNIX_YEARS_S[0] && timeS < UNIX_YEARS_S[1] ? timeS * 1000 : undefined;

/** The axis that one column gives. Otherwise why it gives none. */
function axisOf(path: string, found: Survey, knownHz: number | undefined, mayBeLoose: boolean): TimeAxis | Error {
  const { column, values, lines } = found;
  const name = column.label || 'the first column';
  const back = values.findIndex((value, i) => i > 0 && value < values[i - 1]);
  if (back >= 0)
    return new Error(`${path}, line ${lines[back]}: ${name} runs backwards. Sort the rows, or cut the file there.`);
  const unitS = unitOf(found, knownHz);
  if (!unitS) {
    const cure = 'Pass --rate, or name the column time_s or time_ms.';
    return new Error(`${path} does not state the unit of ${name}. ${cure}`, because({ kind: 'rate-unknown' }));
  }
  const timesS = values.map((value) => (value - values[0]) * unitS);
  let timing = fitTiming(timesS, knownHz);
  if (typeof timing === 'number') {
    const uneven = `${path}, line ${lines[timing] ?? lines[0]}: ${name} is not evenly spaced`;
    if (!knownHz || !mayBeLoose) {
      const cure = 'Remove any repeated row; if the samples were taken evenly, pass --rate.';
      return new Error(`${uneven}. ${cure}`, because({ kind: 'times-uneven' }));
    }
    timing = looseTiming(knownHz, medianStep(timesS) || 0);
    const { rateHz, slackHz, runs } = meanRate(stepsOf(timesS), timing.toleranceS);
    if (Math.abs(rateHz - knownHz) > runs * slackHz + 0.02 * knownHz) {
      return new Error(
        `${uneven}, and gives about ${Math.round(rateHz)} Hz, not ${knownHz} Hz. Correct --rate.`,
        because({ kind: 'rate-contradicted', rateHz: Math.round(rateHz) }),
      );
    }
  }
  const firstTimeS = column.kind === 'clock' ? 0 : values[0] * unitS - found.rowsBefore / timing.rateHz;
  return { rateHz: timing.rateHz, firstTimeS, startMs: unixMsOf(firstTimeS), time: { column, unitS, timing } };
}

/** The axis of an array's times. Otherwise why they give none. */
export function axisOfTimes(column: Column, values: number[], knownHz: number | undefined): TimeAxis | Error {
  const lines = values.map((_, i) => i + 1);
  return axisOf('the array', { column, values, lines, firstCell: '', rowsBefore: 0 }, knownHz, true);
}

async function fromTimes(file: TextFile, firsts: readonly Survey[], knownHz: number | undefined): Promise<TimeAxis> {
  // Time since the start is more exact than a clock's reading, so the column that starts lowest is tried first.
  const size = ({ column, values }: Survey): number =>
    column.kind === 'clock' ? Number.MAX_VALUE : Math.abs(values[0]);
  const surveys: Survey[] = [];
  for (const { column } of firsts.toSorted((a, b) => size(a) - size(b))) {
    const found = await survey(file, column, SURVEY_ROWS);
    const axis = axisOf(file.source.name, found, knownHz, false);
    if (!(axis instanceof Error)) return axis;
    surveys.push(found);
  }
  const axes = surveys.map((found) => axisOf(file.source.name, found, knownHz, true));
  const axis = axes.find((each): each is TimeAxis => !(each instanceof Error));
  if (axis) return axis;
  // Whole numbers under another name than a time's may as well number packets.
  const mayCount = surveys.every(({ column, values }) => column.isInferred && values.every(Number.isInteger));
  if (mayCount) return fromRate(file, undefined, knownHz);
  throw axes[0];
}

async function fromRate(file: TextFile, clock: Survey | undefined, rateHz: number | undefined): Promise<TimeAxis> {
  if (!rateHz)
    throw new Error(
      `${file.source.name} has no time column. Pass its samples a second, such as --rate 500.`,
      because({ kind: 'rate-unknown' }),
    );
  const time = clock && { column: clock.column, unitS: 1, timing: looseTiming(rateHz) };
  return {
    rateHz,
    firstTimeS: 0,
    time,
    startMs: clock?.column.kind === 'time' ? unixMsOf(clock.values[0]) : undefined,
  };
}

async function counterOf(file: TextFile): Promise<TimeAxis['counter']> {
  const [column] = preferNamed(file.table.columns.filter(({ kind }) => kind === 'counter'));
  const stride = column && medianStep((await survey(file, column, 1000)).values);
  return stride ? { column, stride } : undefined;
}

function preferNamed(columns: readonly Column[]): readonly Column[] {
  const named = columns.filter(({ isInferred }) => !isInferred);
  return named.length > 0 ? named : columns;
}

/** Finds a file's rate and start from its first rows. */
export async function findTimeAxis(file: TextFile, hintHz: number | undefined): Promise<TimeAxis> {
  const { table } = file;
  const columns = preferNamed(table.columns.filter(({ kind }) => kind === 'time' || kind === 'clock'));
  const firsts = (await Promise.all(columns.map((column) => survey(file, column, 1)))).filter(
    ({ values }) => values.length,
  );
  const knownHz = table.rateHz ?? hintHz;
  const axis =
    firsts.length > 0 && !table.hasArrivalTimes
      ? await fromTimes(file, firsts, knownHz)
      : await fromRate(file, firsts[0], knownHz);
  const dated = firsts
    .map(({ firstCell, rowsBefore }) => Number(parseClockTime(firstCell)?.unixMs) - (1000 * rowsBefore) / axis.rateHz)
    .find(Boolean);
  // Even times show every lost row themselves.
  const counter = axis.time?.timing.isLoose === false ? undefined : await counterOf(file);
  const startMs = dated ?? axis.startMs ?? table.startMs;
  return { ...axis, counter, startMs };
}
