import { microvoltsPer } from '../units.js';
import { parseClockTime } from './clock-time.js';
import type { Column } from './columns.js';

const NUMBER = String.raw`(\d+(?:[.,]\d+)?)`;
const IS = String.raw`[\s"=:;,]+`;
const END = String.raw`["\s;,]*$`;
const RATE_NAMES = String.raw`(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|abtast\w+|messrate|[ée]chantillonnage|muestreo)`;
const RATE = new RegExp(String.raw`${RATE_NAMES}(?:\W{0,2}hz[)\]]?)?${IS}${NUMBER} ?(khz|hz|hertz|sps)?${END}`, 'im');
const COUNT = '(?:digits?|counts?|ad[cu](?: ?units?)?|lsb|bits?|units?|steps?)';
const RATIO = new RegExp(String.raw`(?:${COUNT} ?(?:/|per) ?(\p{L}+)|(\p{L}+) ?(?:/|per) ?${COUNT})`, 'iu');

/** A number with a decimal point or comma. Undefined for `1,000`, whose comma may part thousands. */
const numberOf = (text = ''): number | undefined =>
  /^[1-9]\d{0,2},\d{3}$/.test(text) ? undefined : Number(text.replace(',', '.')) || undefined;

/** The rate that a line such as `%Sample Rate = 250 Hz` states. */
export function statedRate(titles: string): number | undefined {
  const [, value, unit] = RATE.exec(titles) ?? [];
  const rate = numberOf(value);
  return rate && rate * (unit?.toLowerCase() === 'khz' ? 1000 : 1);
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
