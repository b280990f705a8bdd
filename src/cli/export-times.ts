import { InvalidArgumentError } from 'commander';
import { instantsOf, isFullTime, isoTime, isZone } from '../messages/clock-time.js';
import type { Span } from '../messages/review.js';
import type { Interval, SignalRecord } from '../records/record.js';
import { parseSeconds } from './record-options.js';

const DAY_MS = 86_400_000;
const NO_SPAN = { fromMs: 0, toMs: 0 };

/** `--from`, `--to` and `--zone` as they were typed. */
export interface Times {
  readonly from?: string;
  readonly to?: string;
  readonly zone?: string;
}

export function parseZone(text: string): string {
  if (isZone(text)) return text;
  throw new InvalidArgumentError('Expected the name of a time zone, such as Europe/Berlin or UTC.');
}

/** What a time means depends on the record, so this only refuses what can mean nothing. */
export function checkTime(text: string): string {
  try {
    if (!instantsOf(text, NO_SPAN)) parseSeconds(text);
    return text;
  } catch {
    throw new InvalidArgumentError(
      'Expected seconds from the start, such as 12.5, or a time such as 03:12 or 2026-03-01T03:12:00+01:00.',
    );
  }
}

export function checkStart(text: string): string {
  if (/^\d{4}-/.test(text) && instantsOf(text, NO_SPAN)) return text;
  throw new InvalidArgumentError('Expected a time such as 2026-03-01T14:30:00Z.');
}

export const spanWords = ({ fromMs, toMs }: Span, zone?: string): string =>
  `from ${isoTime(fromMs, zone)} to ${isoTime(toMs, zone)}`;

function clockTime(flag: string, text: string, whole: Span, zone: string | undefined, afterMs?: number): number {
  // An end is the first such time after the start, also where the stay is over by then.
  const within = afterMs === undefined ? whole : { fromMs: afterMs, toMs: afterMs + DAY_MS };
  const instants = instantsOf(text, within, zone);
  if (!instants) throw new Error(`${flag} ${text} is no clock time. Write it as 03:12, or as seconds from the start.`);
  const possible = afterMs === undefined ? instants : instants.filter((each) => each > afterMs).slice(0, 1);
  if (possible.length === 1) return possible[0];
  if (possible.length > 1) {
    const choices = possible.map((instant) => isoTime(instant, zone));
    throw new Error(`${flag} ${text} came ${choices.length} times. Choose from ${choices.slice(-10).join(', ')}.`);
  }
  if (instants.length > 0) throw new Error(`--to ${text} is not after --from.`);
  throw new Error(`The clocks never showed ${text} ${spanWords(whole, zone)}. Check ${flag} and --zone.`);
}

export function startMsOf(text: string, zone: string | undefined): number {
  const dayMs = Date.parse(text.slice(0, 10));
  return clockTime('--start', text, { fromMs: dayMs, toMs: dayMs + DAY_MS }, zone);
}

/** Reads times with a colon by the clock, and the others as seconds from the start of `whole`. */
export function spanOfTimes({ from, to, zone }: Times, whole: Span): Span {
  const read = (flag: string, text: string, afterMs?: number): number =>
    text.includes(':') ? clockTime(flag, text, whole, zone, afterMs) : whole.fromMs + 1000 * parseSeconds(text);
  const fromMs = from === undefined ? undefined : read('--from', from);
  const toMs = to === undefined ? Infinity : read('--to', to, fromMs);
  if (toMs <= (fromMs ?? -Infinity)) throw new Error(`--to ${to} is not after --from.`);
  return { fromMs: fromMs ?? -Infinity, toMs };
}

/** In a single file `03:12` is the clock, if the file has one. Where it could also be 192 s from the start, it is refused. */
export function intervalOfTimes(times: Times, record: SignalRecord): Interval {
  const { from, to, zone } = times;
  const { startMs, rows = Infinity, rateHz, path } = record;
  const lengthMs = Math.min((1000 * rows) / rateHz, 365 * DAY_MS);
  const whole = { fromMs: startMs ?? 0, toMs: (startMs ?? 0) + lengthMs };
  const likeClock = [from, to].filter((text): text is string => text !== undefined && !!instantsOf(text, NO_SPAN));
  const isStated = likeClock.some((text) => zone !== undefined || isFullTime(text));
  const [first] = likeClock;
  if (first === undefined || (startMs === undefined && !isStated)) {
    const [fromS, toS] = [from, to].map((text) => (text === undefined ? undefined : parseSeconds(text)));
    return { fromS, toS };
  }
  if (!isStated && 1000 * parseSeconds(first) < lengthMs) {
    const [instant] = instantsOf(first, whole, zone) ?? [];
    const clock = instant === undefined ? `: it runs ${spanWords(whole, zone)}` : `, such as ${isoTime(instant, zone)}`;
    throw new Error(
      `${first} may be the clock or a time from the start of ${path}. Write ${parseSeconds(first)} for seconds, or a full time${clock}.`,
    );
  }
  if (startMs === undefined)
    throw new Error(`${path} does not say when it began. Pass --start, or seconds from its start.`);
  const { fromMs, toMs } = spanOfTimes(times, whole);
  if (toMs <= startMs || fromMs >= whole.toMs)
    throw new Error(`${path} runs ${spanWords(whole, zone)}. Choose times within that.`);
  return { fromS: Math.max(0, fromMs - startMs) / 1000, toS: (toMs - startMs) / 1000 };
}
