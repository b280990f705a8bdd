import { instantsOf, isoTime, offsetMs } from '../../src/messages/clock-time.js';
import type { Span } from '../../src/messages/review.js';
import { clock, dateAndClock } from './words.js';

const [MINUTE_MS, HOUR_MS, DAY_MS] = [60_000, 3_600_000, 86_400_000];
const TICK_STEPS_MS = [
  ...[1, 2, 5, 10, 15, 30].map((seconds) => 1000 * seconds),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 3, 6, 12, 24, 48, 72, 168].map((hours) => hours * HOUR_MS),
];
const DAY = new Intl.DateTimeFormat('en-GB', { weekday: 'short', day: 'numeric', month: 'short' });
const ZONE = new Intl.DateTimeFormat('en-GB', { timeZoneName: 'short' });

export const ownZone = (): string => ZONE.resolvedOptions().timeZone;

/** How a stay's times are written and read: by this browser's clock, or from the start of a record that has none. */
export interface Clock {
  time(ms: number): string;
  /** With its date and zone. */
  full(ms: number): string;
  day(ms: number): string;
  zone(ms: number): string;
  /** As one would type it. */
  typed(ms: number): string;
  /** The instants that a typed time may mean, or undefined if it is none. */
  read(text: string, within: Span): number[] | undefined;
  offsetMs(ms: number): number;
}

export const wallClock: Clock = {
  time: clock,
  full: dateAndClock,
  day: (ms) => DAY.format(ms),
  zone: (ms) => ZONE.formatToParts(ms).find(({ type }) => type === 'timeZoneName')?.value ?? '',
  typed(ms) {
    const exact = isoTime(ms).replace('T', ' ');
    // In the hour that a change of clocks repeats, only the offset tells the two apart.
    return instantsOf(exact.slice(0, 19), { fromMs: ms, toMs: ms })?.length === 1 ? exact.slice(0, 19) : exact;
  },
  read: instantsOf,
  offsetMs,
};

const elapsed = (ms: number): string =>
  ms < 0 ? `−${elapsed(-ms)}` : `${Math.floor(ms / HOUR_MS)}:${new Date(ms).toISOString().slice(14, 19)}`;

const stopwatch: Clock = {
  time: elapsed,
  full: (ms) => `${elapsed(ms)} from the start`,
  day: () => '',
  zone: () => 'from the start',
  typed: elapsed,
  read: (text) =>
    /^\d+(:\d\d){0,2}(\.\d+)?$/.test(text.trim())
      ? [1000 * text.split(':').reduce((sum, part) => 60 * sum + Number(part), 0)]
      : undefined,
  offsetMs: () => 0,
};

export const clockOf = ({ hasClock }: { hasClock: boolean }): Clock => (hasClock ? wallClock : stopwatch);

/** At most so many round times within a span. The first after a change of clocks names its zone. */
export function ticksOf({ fromMs, toMs }: Span, most: number, times: Clock): { t: number; label: string }[] {
  const leastMs = (toMs - fromMs) / most;
  const stepMs = TICK_STEPS_MS.find((step) => step >= leastMs) ?? DAY_MS * Math.ceil(leastMs / DAY_MS);
  const ticks: { t: number; label: string }[] = [];
  for (const offset of new Set([fromMs, toMs].map((ms) => times.offsetMs(ms)))) {
    for (let t = Math.ceil((fromMs + offset) / stepMs) * stepMs - offset; t <= toMs; t += stepMs) {
      if (times.offsetMs(t) !== offset) continue;
      const time = times === wallClock && stepMs >= MINUTE_MS ? times.time(t).slice(0, 5) : times.time(t);
      const label = ((t + offset) % DAY_MS === 0 && times.day(t)) || time;
      const isChanged = ticks.length > 0 && times.offsetMs(ticks[ticks.length - 1].t) !== offset;
      ticks.push({ t, label: isChanged ? `${label} ${times.zone(t)}` : label });
    }
  }
  return ticks;
}
