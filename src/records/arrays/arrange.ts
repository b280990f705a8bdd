import { canonicalName, isStandardLead } from '../../../calibration/lead-names.js';
import { because } from '../../messages/causes.js';
import type { Numbers } from '../binary.js';
import { type Column, describeColumn } from '../csv/columns.js';
import { axisOfTimes, SURVEY_ROWS } from '../csv/time-axis.js';
import { GapFinder } from '../csv/timing.js';
import { countsByGain } from '../gain.js';
import { type HeldFile, type HeldSignal, notRead, Refusal } from '../in-memory.js';
import type { RecordHints } from '../record.js';
import { TREND_ROWS } from '../trend.js';
import { Settings } from './settings.js';
import { cutIntoChannels } from './stretches.js';
import { nameTwelveLeads, twelveLeadsNote } from './twelve-leads.js';
import { fieldOf, firstOf, isNumeric, MAX_CHANNELS, type NumericVariable, type Variable } from './variables.js';

/** A shorter array is a setting, so no warning says that it was left out of the channels. */
const MIN_SAMPLES = 16;
const GAIN_NAMES = /^(adc_?)?gains?$/i;

interface Channel {
  readonly column: Column;
  readonly values: Numbers;
}

const lengthOf = ({ shape, values }: NumericVariable): number => Math.min(values.length, Math.max(1, ...shape));
const ownerOf = (variable: Variable): string => variable.name.slice(0, -fieldOf(variable).length);
const isLead = (name: string): boolean => isStandardLead(canonicalName(name));

function longestOf(variables: readonly Variable[]): NumericVariable[] {
  const numeric = variables.filter(isNumeric);
  const length = numeric.reduce((most, variable) => Math.max(most, lengthOf(variable)), 0);
  return numeric.filter((variable) => lengthOf(variable) === length);
}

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

/** A lone vector beside a list of several leads may be all of them, one after another or in turns. */
function refuseJoinedLeads(vector: NumericVariable, { labels }: Settings): void {
  const leads = labels.find((list) => list.filter(isLead).length > 1 && vector.values.length % list.length === 0);
  if (!leads || isLead(fieldOf(vector))) return;
  const cure = 'Save it as a matrix of samples by channels, or name it after its lead';
  throw new Refusal(
    `names ${leads.length} channels, and does not say how its one vector ${vector.name} holds them. ${cure}`,
  );
}

/** Gives a channel the unit and the gain that the file states for it. */
function inUnits({ column, values }: Channel, statedUnit: string, gain = 0, zero = 0): Channel {
  if (column.kind !== 'signal') return { column, values };
  const unit = column.unit || statedUnit;
  const counts = countsByGain(gain, zero, unit, firstOf(values, TREND_ROWS));
  const at = counts ? (row: number) => (values.at(row) - counts.zero) * counts.perCount : values.at;
  return { column: { ...column, unit, counts }, values: { length: values.length, at } };
}

function nameChannels(arrays: readonly NumericVariable[], variables: readonly Variable[], notes: string[]): Channel[] {
  const split = arrays.map(channelsOf);
  const matrices = split.filter(({ length }) => length > 1).length;
  const isOnly = (array: NumericVariable, partOf: (each: Variable) => string): boolean =>
    arrays.filter((other) => partOf(other) === partOf(array)).length === 1;
  // The vectors of one cell array share their names and units, as the columns of a matrix do.
  const isCell = matrices === 0 && arrays.every(({ name }, i) => name === `${arrays[0].name.slice(0, -3)}{${i + 1}}`);
  const channels = arrays.flatMap((array, place) => {
    const parts = split[place];
    const [count, first] = isCell ? [arrays.length, place] : [parts.length, 0];
    const settings = new Settings(variables, array);
    const own = isOnly(array, fieldOf) ? fieldOf(array) : array.name;
    const isAlone = count > 1 || isOnly(array, ownerOf);
    const stated = isAlone ? settings.labels.find(({ length }) => length === count) : undefined;
    if (arrays.length === 1 && count === 1 && !stated) refuseJoinedLeads(array, settings);
    const units = settings.units(count);
    const [gains, zeros] = [GAIN_NAMES, /^(baseline|adc_?zero)$/i].map((names) => settings.numbers(names, count));
    return parts.map((values, i) => {
      const numbered = parts.length === 1 && own ? own : `${matrices > 1 ? `${own}.` : ''}ch${i + 1}`;
      const at = first + i;
      const column = describeColumn({ index: i, name: stated?.[at] || numbered, values: firstOf(values, TREND_ROWS) });
      return inUnits({ column: { ...column, alias: numbered }, values }, units[at], gains?.[at], zeros?.[at]);
    });
  });
  const nameless = channels.filter(({ column }) => column.kind === 'signal' && /^ch\d+$/.test(column.label));
  const leads = nameTwelveLeads(nameless.map(({ values }) => values));
  if (!leads) return channels;
  notes.push(twelveLeadsNote(leads));
  return channels.map((each) => ({
    ...each,
    column: { ...each.column, label: leads[nameless.indexOf(each)] ?? each.column.label },
  }));
}

/** Lays samples on the even grid that their times give. It keeps only where each run begins, as a file may be long. */
function gridOf({ length, at }: Numbers, unitS: number, finder: GapFinder): (values: Numbers) => Numbers {
  const [firstRows, firstSamples] = [[0], [0]];
  let rows = 0;
  for (let i = 0; i < length; i++, rows++) {
    const absent = finder.absentBefore(at(i) * unitS);
    rows += absent;
    if (absent < 0 || rows > 10 * length) throw new Refusal(`has a jump in its time at sample ${i + 1}. Cut it there`);
    if (absent === 0) continue;
    firstRows.push(rows);
    firstSamples.push(i);
  }
  return (values) => {
    // Rows are read in order, so the search goes on from the last run.
    let run = 0;
    const sampleAt = (row: number): number => {
      while (firstRows[run] > row) run--;
      while (firstRows[run + 1] <= row) run++;
      const sample = firstSamples[run] + row - firstRows[run];
      return sample < (firstSamples[run + 1] ?? length) ? values.at(sample) : Number.NaN;
    };
    return { length: rows, at: sampleAt };
  };
}

/** The record in a file of arrays: its longest arrays are the channels, and a time among them gives the rate. */
export function arrangeVariables(saved: readonly Variable[], unread: readonly string[], hints: RecordHints): HeldFile {
  const [longest] = longestOf(saved);
  const variables = longest ? cutIntoChannels(longest, saved) : saved;
  const numeric = variables.filter(isNumeric);
  const arrays = longestOf(variables);
  const length = arrays.length > 0 ? lengthOf(arrays[0]) : 0;
  const others = unread.length > 0 ? `${unread.slice(0, 10).join(', ')}, of a kind such as a table or an object` : '';
  if (length < MIN_SAMPLES) {
    throw new Refusal(`holds no array of samples${others && `, only ${others}`}. Save them as a plain numeric array`);
  }
  const notes = others ? [`also holds ${others}, which is not read`] : [];
  if (arrays.length > MAX_CHANNELS)
    throw new Refusal(`holds ${arrays.length} arrays of samples. Save one ECG to a file`);
  const channels = nameChannels(arrays, variables, notes);
  // PhysioNet names its counts `val`, and keeps their gain in a header.
  const mayCount = numeric.some((variable) => fieldOf(variable) === 'val' || GAIN_NAMES.test(fieldOf(variable)));
  if (mayCount && !channels.some(({ column }) => column.counts)) {
    notes.push(
      "may hold a converter's counts, to which no gain is applied. Keep its WFDB header beside it, if it has one",
    );
  }
  const rates = new Set(arrays.flatMap((array) => new Settings(variables, array).rateHz(hints.rateHz) ?? []));
  if (rates.size > 1) throw new Refusal(`holds arrays at ${[...rates].join(' and ')} Hz. Save one rate to a file`);
  const knownHz = rates.size > 0 ? [...rates][0] : undefined;
  const times = channels.filter(({ column }) => column.kind === 'time');
  const clock = times.find(({ column }) => !column.isInferred) ?? times.at(0);
  const axis = clock && axisOfTimes(clock.column, firstOf(clock.values, SURVEY_ROWS), knownHz);
  if (axis instanceof Error) throw new Refusal(`has no usable time: ${axis.message}`, { cause: axis });
  const rateHz = axis?.rateHz ?? knownHz;
  if (!rateHz)
    throw new Refusal(
      'does not state its rate. Pass its samples a second, such as --rate 500',
      because({ kind: 'rate-unknown' }),
    );
  const onGrid = clock && axis?.time && gridOf(clock.values, axis.time.unitS, new GapFinder(axis.time.timing));
  const signals = channels.flatMap(({ column, values }): HeldSignal[] => {
    const { label, alias, unit, kind, doubt } = column;
    if (column === clock?.column) return [];
    const problem = kind === 'signal' ? undefined : (column.problem ?? 'is a time or a count');
    return [{ label, alias, unit, doubt, problem, ...(onGrid?.(values) ?? values) }];
  });
  const shorter = numeric.filter((variable) => lengthOf(variable) >= MIN_SAMPLES && lengthOf(variable) < length);
  const unused = shorter.slice(0, MAX_CHANNELS).map((array) => ({
    label:
      (ownerOf(array) && new Settings(variables, array).labels.find((list) => list.length === 1)?.[0]) || array.name,
    unit: '',
    problem: 'is shorter than the others',
    length: 0,
    at: Number,
  }));
  return { signals: [...signals, ...unused], rateHz, firstTimeS: axis?.firstTimeS, startMs: axis?.startMs, notes };
}
