import type { Numbers } from '../binary.js';
import { type Column, describeColumn } from '../csv/columns.js';
import { axisOfTimes, SURVEY_ROWS } from '../csv/time-axis.js';
import { GapFinder } from '../csv/timing.js';
import { type HeldFile, type HeldSignal, notRead, Refusal } from '../in-memory.js';
import type { RecordHints } from '../record.js';
import { TREND_ROWS } from '../trend.js';
import { secondsPer } from '../units.js';
import { nameTwelveLeads } from './twelve-leads.js';
import type { NumericVariable, Variable } from './variables.js';

const MAX_CHANNELS = 128;
/** A shorter array is a setting, and not missed among the channels. */
const MIN_SAMPLES = 16;
const RATE_NAMES = /^(f_?s|s[fr]|sfreq|srate|sampl(e|ing)_?(rate|freq(uency)?))(_?hz)?$/i;
const LABEL_NAMES = /^(labels?|leads?|channels?|((lead|ch|chan|channel|sig|signal)_?)?(names?|labels?))$/i;

interface Channel {
  readonly column: Column;
  readonly values: Numbers;
}

interface Settings {
  readonly rateHz?: number;
  /** Lists of which one may fit an array's channels. */
  readonly labels: readonly (readonly string[])[];
  readonly units: readonly (readonly string[])[];
}

const isNumeric = (variable: Variable): variable is NumericVariable => 'values' in variable;
const fieldOf = ({ name }: Variable): string => name.slice(name.lastIndexOf('.') + 1);
const lengthOf = ({ shape, values }: NumericVariable): number => Math.min(values.length, Math.max(1, ...shape));
const firstOf = ({ length, at }: Numbers, count: number): number[] =>
  Array.from({ length: Math.min(length, count) }, (_, i) => at(i));

/** Time runs along an array's longer side. */
function channelsOf(variable: NumericVariable): Numbers[] {
  const { name, shape, values, isColumnMajor } = variable;
  const sides = shape.filter((size) => size > 1);
  const length = lengthOf(variable);
  const width = values.length / length;
  if (sides.length > 2 || width > MAX_CHANNELS) {
    const cure = 'If it holds many ECGs, save one to a file, as samples by channels';
    throw notRead(`holds an array ${name} of ${shape.join(' × ')}`.replace('  ', ' '), cure);
  }
  const isTimeFastest = (sides[0] === length) === isColumnMajor;
  const [step, stride] = isTimeFastest ? [1, length] : [width, 1];
  return Array.from({ length: width }, (_, i) => ({ length, at: (row) => values.at(row * step + i * stride) }));
}

/** What the small arrays beside the samples state. BIOPAC gives the interval between samples as `isi`. */
function settingsOf(variables: readonly Variable[]): Settings {
  const scalar = (pattern: RegExp): number | undefined =>
    variables
      .filter(isNumeric)
      .find((each) => each.values.length === 1 && pattern.test(fieldOf(each)))
      ?.values.at(0);
  const lists = (pattern: RegExp): (readonly string[])[] =>
    variables.flatMap((each) => ('texts' in each && pattern.test(fieldOf(each)) ? [each.texts] : []));
  const intervalS = (scalar(/^isi$/) ?? 0) * (secondsPer(lists(/^isi_units$/)[0]?.[0] ?? '') ?? 0);
  const rateHz = scalar(RATE_NAMES) ?? (intervalS ? Number((1 / intervalS).toPrecision(10)) : undefined);
  return { rateHz, labels: lists(LABEL_NAMES), units: lists(/^units?$/i) };
}

function nameChannels(arrays: readonly NumericVariable[], settings: Settings, notes: string[]): Channel[] {
  const split = arrays.map(channelsOf);
  const matrices = split.filter(({ length }) => length > 1).length;
  const isField = (array: NumericVariable): boolean =>
    arrays.filter((other) => fieldOf(other) === fieldOf(array)).length === 1;
  return arrays.flatMap((array, place) => {
    const channels = split[place];
    const own = isField(array) ? fieldOf(array) : array.name;
    const isAlone = channels.length > 1 || arrays.length === 1;
    const stated = isAlone ? settings.labels.find(({ length }) => length === channels.length) : undefined;
    const inferred = stated || matrices > 1 ? undefined : nameTwelveLeads(channels);
    if (inferred) notes.push(`names no leads. Its limb leads fit together, so it is read as ${inferred.join(', ')}`);
    const units = settings.units.find(({ length }) => length === channels.length || length === 1) ?? [];
    return channels.map((values, i) => {
      const numbered = channels.length === 1 && own ? own : `${matrices > 1 ? `${own}.` : ''}ch${i + 1}`;
      const name = (stated ?? inferred)?.[i];
      const column = describeColumn({ index: i, name: name || numbered, values: firstOf(values, TREND_ROWS) });
      const takesUnit = column.kind === 'signal' && !column.unit;
      return { column: takesUnit ? { ...column, unit: units[i] ?? units[0] ?? '' } : column, values };
    });
  });
}

/** For each row of the even grid, the index of its sample, or -1 in a gap. */
function gridOf({ length, at }: Numbers, unitS: number, finder: GapFinder): Int32Array {
  const rows = new Float64Array(length);
  for (let i = 0, row = -1; i < length; i++) {
    const absent = finder.absentBefore(at(i) * unitS);
    row += absent + 1;
    if (absent < 0 || row > 10 * length) throw new Refusal(`has a jump in its time at sample ${i + 1}. Cut it there`);
    rows[i] = row;
  }
  const grid = new Int32Array(rows[length - 1] + 1).fill(-1);
  rows.forEach((row, i) => {
    grid[row] = i;
  });
  return grid;
}

/** The record in a file of arrays: its longest arrays are the channels, and a time among them gives the rate. */
export function arrangeVariables(
  variables: readonly Variable[],
  unread: readonly string[],
  hints: RecordHints,
): HeldFile {
  const numeric = variables.filter(isNumeric);
  const length = Math.max(0, ...numeric.map(lengthOf));
  const others = unread.length > 0 ? `${unread.slice(0, 10).join(', ')}, of a kind such as a table or an object` : '';
  if (length < MIN_SAMPLES) {
    throw new Refusal(`holds no array of samples${others && `, only ${others}`}. Save them as a plain numeric array`);
  }
  const settings = settingsOf(variables);
  const notes = others ? [`also holds ${others}, which is not read`] : [];
  // PhysioNet names its counts `val`, and keeps their gain in a header.
  if (numeric.some((variable) => /^(val|(adc_?)?gain)$/i.test(fieldOf(variable)))) {
    notes.push(
      "may hold a converter's counts, to which no gain is applied. Keep its WFDB header beside it, if it has one",
    );
  }
  const arrays = numeric.filter((variable) => lengthOf(variable) === length);
  if (arrays.length > MAX_CHANNELS)
    throw new Refusal(`holds ${arrays.length} arrays of samples. Save one ECG to a file`);
  const channels = nameChannels(arrays, settings, notes);
  const knownHz = settings.rateHz ?? hints.rateHz;
  const times = channels.filter(({ column }) => column.kind === 'time');
  const clock = times.find(({ column }) => !column.isInferred) ?? times.at(0);
  const axis = clock && axisOfTimes(clock.column, firstOf(clock.values, SURVEY_ROWS), knownHz);
  if (typeof axis === 'string') throw new Refusal(`has no usable time: ${axis}`);
  const rateHz = axis?.rateHz ?? knownHz;
  if (!rateHz) throw new Refusal('does not state its rate. Pass its samples a second, such as --rate 500');
  const grid = clock && axis?.time && gridOf(clock.values, axis.time.unitS, new GapFinder(axis.time.timing));
  const signals = channels.flatMap(({ column, values }): HeldSignal[] => {
    const { label, unit, kind, doubt } = column;
    if (column === clock?.column) return [];
    const problem = kind === 'signal' ? undefined : (column.problem ?? 'is a time or a count');
    const at = grid ? (row: number) => (grid[row] < 0 ? Number.NaN : values.at(grid[row])) : values.at;
    return [{ label, unit, doubt, problem, length: (grid ?? values).length, at }];
  });
  const shorter = numeric.filter((variable) => lengthOf(variable) >= MIN_SAMPLES && lengthOf(variable) < length);
  const unused = shorter.map(({ name }) => ({
    label: name,
    unit: '',
    problem: 'is shorter than the others',
    length: 0,
    at: Number,
  }));
  return { signals: [...signals, ...unused], rateHz, firstTimeS: axis?.firstTimeS, startMs: axis?.startMs, notes };
}
