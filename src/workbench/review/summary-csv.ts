import { isoTime } from '../../messages/clock-time.js';
import { type Entry, type Overview, subjectLabel } from '../../messages/review.js';
import { spreadsheetText, textCell } from '../../records/csv-writer.js';
import type { StayEntry } from '../../store/stays.js';
import { FINDING_COLUMNS, HOLTER_COLUMNS, TIME_COLUMNS } from './holter-columns.js';

type Row = readonly [item: string, value?: string | number, unit?: string, atMs?: number, endMs?: number];

const ITEMS: Partial<Record<Entry['kind'], string>> = {
  mark: 'Mark',
  comparison: 'Comparison',
  action: 'Action',
  standby: 'Standby',
  outage: 'Monitoring stopped',
  hole: 'Incomplete',
};

const HOURLY = HOLTER_COLUMNS.filter(({ title }) => !/^(longest|fastest)_/.test(title));

function entryRow({ alert, episode, kind, text, t, endMs, isCutShort, rejectedBy, by }: Entry): Row {
  const ofEpisode = episode && `${rejectedBy ? 'Rejected episode' : 'Episode'}: ${episode.kind}`;
  const notes = [
    isCutShort && 'Monitoring stopped while it was active.',
    rejectedBy && `Rejected by ${rejectedBy}.`,
    // A mark stays as it was typed.
    by && kind !== 'mark' && `By ${by}.`,
  ];
  const item = alert ? `Alert: ${alert.kind}` : (ofEpisode ?? ITEMS[kind] ?? 'Note');
  return [item, [text, ...notes].filter(Boolean).join(' '), undefined, t, endMs];
}

/** A summary as one table, with a row for each figure, alert, mark, action and calibration. Times carry their offset. */
export function summaryCsv(overview: Overview, bed: Pick<StayEntry, 'gateway' | 'patient'>, timeZone?: string): string {
  const { gateway, patient } = bed;
  const { span, summary, holter, entries, omittedEntries, calibrations, caveats, hasClock, notice } = overview;
  const { wornMs, leadsMs, trustedMs, recordedMs, bpm } = summary;
  const seconds = (ms: number): number => Math.round(ms / 1000);
  const rows: (Row | undefined)[] = [
    ['Subject', subjectLabel({ ...overview, patient })],
    overview.name ? ['Name', overview.name] : undefined,
    gateway ? ['Gateway', gateway] : undefined,
    ['Bed', patient],
    ['Stay', overview.stay],
    ['Span', seconds(span.toMs - span.fromMs), 's', span.fromMs, span.toMs],
    notice ? ['Incomplete', notice] : undefined,
    ['Wear time', seconds(wornMs), 's'],
    ['Trusted share of wear time', leadsMs > 0 ? Math.floor((1000 * trustedMs) / wornMs) / 10 : undefined, '%'],
    ['Recorded', seconds(recordedMs), 's'],
    ['On standby', seconds(summary.standbyMs), 's'],
    ['Lowest rate', bpm?.low.value, 'bpm', bpm?.low.t],
    ['Mean rate', bpm?.mean, 'bpm'],
    ['Highest rate', bpm?.high.value, 'bpm', bpm?.high.t],
    ...Object.entries(summary.stUv).flatMap(([lead, { low, high }]): Row[] => [
      [`Lowest ST in ${lead}`, low.value / 1000, 'mV', low.t],
      [`Highest ST in ${lead}`, high.value / 1000, 'mV', high.t],
    ]),
    ...Object.entries(summary.poorContactMs).map(([name, ms]): Row => [`Poor contact of ${name}`, seconds(ms), 's']),
    ...Object.entries(summary.alerts).map(([kind, count]): Row => [`Alerts of kind ${kind}`, count]),
    ...[...TIME_COLUMNS, ...FINDING_COLUMNS].map(({ words, unit, of }): Row => [words, of(holter), unit]),
    ['Rejected episodes', holter.rejectedEpisodes],
    ...holter.hours.flatMap((hour) =>
      HOURLY.map(({ words, unit, of }): Row => [`By the hour: ${words}`, of(hour), unit, hour.fromMs, hour.toMs]),
    ),
    ...calibrations.map(({ t, text, score }): Row => ['Calibration', `${text} (${score})`, undefined, t]),
    ...caveats.flatMap(({ t, caveats }) => caveats.map((text): Row => ['About the leads', text, undefined, t])),
    ...entries.filter(({ kind }) => kind !== 'calibration' && (kind !== 'note' || notice)).map(entryRow),
    omittedEntries > 0 ? ['Events not listed', omittedEntries] : undefined,
  ];
  const time = (ms?: number): string => (ms === undefined ? '' : hasClock ? isoTime(ms, timeZone) : `${ms / 1000}`);
  const lines = rows.flatMap((row) => {
    if (!row) return [];
    const [item, value = '', unit = '', atMs, endMs] = row;
    return [textCell(item), typeof value === 'string' ? textCell(value) : value, unit, time(atMs), time(endMs)].join(
      ',',
    );
  });
  return spreadsheetText(['item,value,unit,time,end', ...lines]);
}
