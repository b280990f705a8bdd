import { microvoltsPer, secondsPer } from '../units.js';
import { parseClockTime } from './clock-time.js';
import type { Column } from './columns.js';

const NUMBER = String.raw`(?<!\d)(\d+(?:[.,]\d+)?)`;
const IS = String.raw`[\s"=:;,]+`;
const END = String.raw`["\s;,]*$`;
const RATE_NAMES = String.raw`(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|abtast\w+|messrate|[ée]chantillonnage|muestreo)`;
const RATE = new RegExp(String.raw`${RATE_NAMES}(?:\W{0,2}hz[)\]]?)?${IS}${NUMBER} ?(khz|hz|hertz|sps)?${END}`, 'im');
const A_SECOND = new RegExp(String.raw`${NUMBER} ?samples ?(?:/|per) ?s(?:ec(?:ond)?)?\b`, 'i');
/** Matches only at the start of a line, so that `PR interval` is not taken for the sampling interval. */
const INTERVAL_NAMES = String.raw`^[^\w\n]*(?:sampl\w*[ _]?(?:interval|period)|interval|dt)`;
const INTERVALS = [
  new RegExp(String.raw`${INTERVAL_NAMES}${IS}${NUMBER} ?(\p{L}+)${END}`, 'imu'),
  new RegExp(String.raw`${NUMBER} ?(\p{L}+) ?(?:/|per) ?sample`, 'iu'),
];
/** A longer interval is that of something else, such as the trend. */
const LONGEST_INTERVAL_S = 0.04;
const COUNT = '(?:digits?|counts?|ad[cu](?: ?units?)?|lsb|bits?|units?|steps?)';
const RATIO = new RegExp(String.raw`(?:${COUNT} ?(?:/|per) ?(\p{L}+)|(\p{L}+) ?(?:/|per) ?${COUNT})`, 'iu');

/** A number with a decimal point or comma. Undefined for `1,000`, whose comma may part thousands. */
const numberOf = (text = ''): number | undefined =>
  /^[1-9]\d{0,2},\d{3}$/.test(text) ? undefined : Number(text.replace(',', '.')) || undefined;

/** The rate that a line such as `%Sample Rate = 250 Hz`, `Interval= 0.004 s` or `4 msec/sample` states. */
export function statedRate(titles: string): number | undefined {
  const [, value, unit] = RATE.exec(titles) ?? A_SECOND.exec(titles) ?? [];
  const rate = numberOf(value);
  if (rate) return rate * (unit?.toLowerCase() === 'khz' ? 1000 : 1);
  const intervalS = INTERVALS.map((pattern) => {
    const [, length, timeUnit = ''] = pattern.exec(titles) ?? [];
    return (numberOf(length) ?? 0) * (secondsPer(timeUnit) ?? 0);
  }).find((seconds) => seconds > 0 && seconds <= LONGEST_INTERVAL_S);
  return intervalS && Number((1 / intervalS).toPrecision(7));
}

/** A title without the quotes and the empty cells that a spreadsheet adds. */
const bare = (text: string): string => text.replaceAll('"', '').replace(/^\s+|(?<![\s,;])[\s,;]+$/g, '');

/** The items of each line whose key matches, such as `ChannelTitle=,I,II` or `# Units: mV, mV`. */
export function statedLists(titles: string, keys: RegExp): string[][] {
  return titles.split('\n').flatMap((line) => {
    const [, key = '', rest = ''] = /^[#% ]*([\w ]{1,40}?) *(?:[:=]+ *[\t;,]?|[\t;,])(.*)$/.exec(bare(line)) ?? [];
    if (!keys.test(key)) return [];
    return [rest.split(['\t', ';'].find((delimiter) => rest.includes(delimiter)) ?? ',').map((item) => item.trim())];
  });
}

/** The name and the unit of each channel, on a line each below one such as `2 channels`. */
export function statedChannels(titles: string): { names: string[]; units: string[] } {
  const lines = titles.split('\n').map(bare);
  const at = lines.findIndex((line) => /^\d+ channels?$/i.test(line));
  const listed = at < 0 ? [] : lines.slice(at + 1, at + 1 + 2 * Number.parseInt(lines[at], 10));
  const [names, units] = [0, 1].map((place) => listed.filter((_, i) => i % 2 === place));
  return units.some(microvoltsPer) ? { names, units } : { names: [], units: [] };
}

/** The time that a line such as `Start time: 2026-03-04 20:59:13` states. */
export function statedStart(titles: string): number | undefined {
  const line = /^\W*(?:start|record|acqui|date(?! of birth))[^\d\n]*(\d{4}\D\d\d\D\d\d[T ][^",;\r\n]+)/im.exec(titles);
  return parseClockTime(line?.[1].trim() ?? '')?.unixMs;
}

/** The scale that a line such as `Units: mV`, `Gain (digit/mV): 2048` or `Resolution: 4.88 µV/LSB` states. */
export function statedScale(titles: string): Pick<Column, 'unit' | 'counts'> {
  const zero = Number(
    new RegExp(String.raw`^\W*(?:baseline|(?:adc[ _]?)?zero)${IS}(-?\d+)${END}`, 'im').exec(titles)?.[1] ?? 0,
  );
  for (const line of titles.split('\n')) {
    const [ratio, under, over] = RATIO.exec(line.slice(0, 200)) ?? [''];
    const numbers = line.replace(ratio, ' ').match(new RegExp(NUMBER, 'g')) ?? [];
    const value = numbers.length === 1 ? numberOf(numbers[0]) : undefined;
    const unit = under ?? over ?? '';
    if (value && microvoltsPer(unit)) return { unit, counts: { zero, perCount: under ? 1 / value : value } };
  }
  const unit =
    new RegExp(String.raw`^\W*(?:units?|einheit|unité|unidad)${IS}([^\s";,]+)${END}`, 'im').exec(titles)?.[1] ?? '';
  return { unit: microvoltsPer(unit) ? unit : '' };
}
