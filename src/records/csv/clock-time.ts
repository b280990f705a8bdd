const CLOCK =
  /^['[]*(?:(?<date>.*[\d,a-z])[T\s]+)??(?:(?<hours>\d{1,3}):)?(?<minutes>\d{1,3}):(?<seconds>\d\d)(?:[.,:](?<fraction>\d+))?\s*(?<half>[ap]\.?m\.?)?\s*(?<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?(?:\s+\d+\/\d+\/\d+)?[\]']*$/i;
const ISO_DATE = /^\d{4}([-/.])\d\d\1\d\d$/;
const DAY_S = 86_400;

interface ClockTime {
  readonly seconds: number;
  /** After how long the reading starts again from zero. */
  readonly wrapS: number;
  /** Only where the date can be read in one way. */
  readonly unixMs?: number;
}

/** Reads `12:30:05.002`, `30:05,002` or either after a date. A date such as 01/02/2024 is left aside. */
export function parseClockTime(cell: string): ClockTime | undefined {
  const groups = cell.length <= 64 ? CLOCK.exec(cell)?.groups : undefined;
  if (!groups) return undefined;
  const { date = '', hours, minutes, seconds, fraction = '0', half, zone = '' } = groups;
  const hour = half ? (Number(hours) % 12) + (/^p/i.test(half) ? 12 : 0) : Number(hours ?? 0);
  const ofDayS = hour * 3600 + Number(minutes) * 60 + Number(`${seconds}.${fraction}`);
  if (!ISO_DATE.test(date)) return { seconds: ofDayS, wrapS: hours === undefined ? 3600 : DAY_S };
  const offset = /^[-+]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : zone && 'Z';
  const hourMs = Date.parse(`${date.replace(/[/.]/g, '-')}T${String(hour).padStart(2, '0')}:00${offset}`);
  const unixS = hourMs / 1000 + (ofDayS - hour * 3600);
  return Number.isNaN(unixS) ? undefined : { seconds: unixS, wrapS: 0, unixMs: Math.round(unixS * 1000) };
}

/** Turns one column's clock times into seconds that go on rising past midnight. */
export class RunningClock {
  #previousS = 0;
  #wrappedS = 0;

  read(cell: string): number | undefined {
    const time = parseClockTime(cell);
    if (!time) return undefined;
    if (this.#previousS - time.seconds > 0.9 * time.wrapS) this.#wrappedS += time.wrapS;
    this.#previousS = time.seconds;
    return time.seconds + this.#wrappedS;
  }
}
