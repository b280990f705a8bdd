import type { Span } from './review.js';

// Times as people type and read them, in a zone of the IANA database. A zone that is left out is the machine's own.

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
/** A clock time with no date is looked for on at most this many days. */
const MOST_DAYS = 400;
const TYPED =
  /^(?:(\d{4}-\d\d-\d\d)[T ]\s*)?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(Z|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?$/i;

const formats = new Map<string, Intl.DateTimeFormat>();

/** An offset such as `+01:00` or `-0330` in ms. 0 for `Z` or `UTC`. */
export function parseOffset(text: string): number {
  const [, sign, hours, minutes = 0] = /([+-])(\d\d?):?(\d\d)?/.exec(text) ?? [];
  return sign ? (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes)) * MINUTE_MS : 0;
}

/** How far the zone's clocks are ahead of UTC at an instant. Throws a RangeError for a zone that does not exist. */
export function offsetMs(unixMs: number, timeZone?: string): number {
  // The first Intl.DateTimeFormat of a process takes half as long as starting Node.
  if (timeZone === undefined) return -new Date(unixMs).getTimezoneOffset() * MINUTE_MS || 0;
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return parseOffset(format.format(unixMs).replace(/.*GMT/, ''));
}

export function isZone(name: string): boolean {
  try {
    return Number.isFinite(offsetMs(0, name));
  } catch {
    return false;
  }
}

/** An instant with its offset, to the second: `2026-10-25T02:30:00+01:00`. */
export function isoTime(unixMs: number, timeZone?: string): string {
  const offset = offsetMs(unixMs, timeZone);
  const digits = new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return `${new Date(Math.floor(unixMs) + offset).toISOString().slice(0, 19)}${offset < 0 ? '-' : '+'}${digits}`;
}

/** Whether a text can only be a clock time, since it has a date or an offset. */
export function isFullTime(text: string): boolean {
  const [, date, , , , offset] = TYPED.exec(text.trim()) ?? [];
  return Boolean(date ?? offset);
}

/**
 * The instants that a typed time may mean, in order: none in the hour that a change of clocks skips, two in the hour that it
 * repeats. A time with no date is looked for within `span`. Undefined for a text that is no time.
 */
export function instantsOf(text: string, span: Span, timeZone?: string): number[] | undefined {
  const [, date, hours, minutes, seconds = 0, offset] = TYPED.exec(text.trim()) ?? [];
  const dateMs = Date.parse(`${date}T00:00Z`);
  const isDate = !Number.isNaN(dateMs) && new Date(dateMs).toISOString().startsWith(date);
  if (hours === undefined || (date && !isDate)) return undefined;
  const sinceMidnightMs = (60 * Number(hours) + Number(minutes)) * MINUTE_MS + Math.round(1000 * Number(seconds));
  const lastDay = Math.floor(span.toMs / DAY_MS) + 1;
  const days = Math.min(MOST_DAYS, lastDay - Math.floor(span.fromMs / DAY_MS) + 2);
  const midnights = date ? [dateMs] : Array.from({ length: days }, (_, back) => (lastDay - back) * DAY_MS);
  const instants = midnights.flatMap((midnight) => {
    const onClock = midnight + sinceMidnightMs;
    if (offset) return [onClock - parseOffset(offset)];
    const offsets = new Set([onClock - DAY_MS, onClock + DAY_MS].map((near) => offsetMs(near, timeZone)));
    return [...offsets].filter((each) => offsetMs(onClock - each, timeZone) === each).map((each) => onClock - each);
  });
  // A stay that began at 03:12:20 began "at 03:12".
  const isWithin = (instant: number): boolean => instant > span.fromMs - MINUTE_MS && instant <= span.toMs;
  return instants.filter((instant) => date || isWithin(instant)).sort((a, b) => a - b);
}
