import { columnsOf, type Field } from '../../../drivers/text/layout.js';
import { type Line, parseLine, quote } from '../../../drivers/text/line.js';
import { trendOf } from '../../records/trend.js';
import { rateOf } from './arrivals.js';
import { changesOften, clockOf, scaleOf } from './columns.js';
import type { Finding } from './finding.js';

export interface Heard {
  readonly text: string;
  readonly timeMs: number;
}

/** One column of all the lines. */
interface Series {
  readonly field: Field;
  readonly values: number[];
}

type Parsed = Heard & Line;

const FEWEST_SAMPLES = 20;
/**
 * The fewest values that can show a counter. A default scan hears no more from a device that sends one message a
 * second.
 */
const FEWEST_TICKS = 3;
/** No driver takes a lower rate, so the values in messages that come more seldom are successive samples. */
const LOWEST_RATE_HZ = 50;

const isLeadOff = ({ values }: Line): boolean => Number.isNaN(values.at(-1)) && values.length <= 2;

/** Finds the keys that read a device's lines or messages. Undefined where they are no text at all. */
export function recogniseText(
  heard: readonly Heard[],
  address: string,
  keys: Readonly<Record<string, unknown>>,
): Finding | undefined {
  if (heard.filter(({ text }) => /[^ -~\s]/.test(text)).length >= heard.length / 2) return undefined;
  const isMessage = keys.driver === 'mqtt';
  const parsed = heard.flatMap((each) => {
    const line = parseLine(each.text);
    return line && line.values.length > 0 ? { ...each, ...line } : [];
  });
  const lines = usualOf(longestUnbroken(parsed), isMessage);
  const example = (lines.at(-1) ?? heard[heard.length - 1]).text;
  const sends = `${address} sends ${isMessage ? 'messages' : 'lines'} like ${quote(example)}`;
  if (parsed.length < heard.length / 4) return { note: `${sends}. Send numbers, label:number or JSON` };

  const series = seriesOf(lines, isMessage);
  const samples = Math.max(0, ...series.map(({ values }) => values.length));
  let index = 0;
  const arrivals = lines.map((line) => {
    index += samplesIn(line, series);
    return { index, timeMs: line.timeMs };
  });
  const rateHz = rateOf(arrivals);
  if (samples < FEWEST_SAMPLES || !rateHz) {
    const cure = parsed.some(isLeadOff) ? 'Its lead is off: put the electrodes on' : 'They are too few: listen longer';
    return { note: `${sends}. ${cure}, and scan again` };
  }

  const rising = series.filter(({ values }) => trendOf(values, FEWEST_TICKS));
  const clocks = rising.flatMap((each) => {
    const clock = clockOf(each.values, samples / each.values.length, rateHz);
    return clock ? { ...each, clock } : [];
  });
  // A timestamp also follows a loop that changes its pace.
  const timing = clocks.find(({ clock }) => 'timestamp' in clock) ?? clocks[0];
  const full = series.filter((each) => !rising.includes(each) && each.values.length === samples);
  const lively = full.filter(({ values }) => changesOften(values));
  const channels = lively.length > 0 ? lively : full;
  if (channels.length === 0) return { note: `${sends}, which hold only times or counts` };

  const fields = channels.map(({ field }) => field);
  const leftOut = series
    .map(({ field }) => field)
    .filter((field) => !fields.includes(field) && field !== timing?.field);
  const scale = scaleOf(channels.map(({ values }) => values.filter(Number.isFinite)));
  const timed = { rateHz, ...timing?.clock };
  const isNamed = leftOut.length > 0 || fields.some((field) => typeof field === 'string');
  return {
    note: sends,
    remarks: [scale.note, ...leftOut.map((field) => `the field ${field} does not look like an ECG, and is left out`)],
    device: {
      ...keys,
      ...timed,
      rateHz: Math.round(timed.rateHz),
      clockField: timing?.field === 1 ? undefined : timing?.field,
      fields: isNamed ? fields : undefined,
      ...scale.keys,
      packetMs: isMessage ? Math.ceil((1000 * samples) / lines.length / timed.rateHz) : undefined,
    },
    unnamed: channels.length,
  };
}

/** A lead-off says nothing of the rate, so it must not lie among the lines that are counted. */
function longestUnbroken(lines: readonly Parsed[]): Parsed[] {
  const runs: Parsed[][] = [[]];
  for (const line of lines) {
    if (isLeadOff(line)) runs.push([]);
    else runs[runs.length - 1].push(line);
  }
  return runs.reduce((longest, run) => (run.length > longest.length ? run : longest));
}

/** The lines of the commonest shape. */
function usualOf(lines: readonly Parsed[], isMessage: boolean): Parsed[] {
  const byShape = new Map<string, Parsed[]>();
  for (const line of lines) {
    const shape = JSON.stringify(isMessage ? [...new Set(line.labels)] : line.labels);
    if (!byShape.get(shape)?.push(line)) byShape.set(shape, [line]);
  }
  return [...byShape.values()].sort((a, b) => b.length - a.length)[0] ?? [];
}

function seriesOf(lines: readonly Parsed[], isMessage: boolean): Series[] {
  const seconds = ((lines.at(-1)?.timeMs ?? 0) - (lines[0]?.timeMs ?? 0)) / 1000;
  if (isMessage && lines.length < LOWEST_RATE_HZ * seconds && lines[0].labels.every((label) => label === '')) {
    return [{ field: 1, values: lines.flatMap(({ values }) => values) }];
  }
  const series: Series[] = [];
  for (const { labels, values } of lines) {
    for (const [at, { label, places }] of columnsOf(labels).entries()) {
      series[at] ??= { field: /^\d*$/.test(label) ? at + 1 : label, values: [] };
      for (const place of places) series[at].values.push(values[place]);
    }
  }
  return series;
}

function samplesIn({ labels }: Line, series: readonly Series[]): number {
  return series.length === 1 ? labels.length : Math.max(...columnsOf(labels).map(({ places }) => places.length));
}
