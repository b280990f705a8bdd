import { BEAT_CLASSES } from '../../../calibration/beats/findings.js';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import { sum } from '../../../calibration/signal/statistics.js';
import { isoTime } from '../../messages/clock-time.js';
import { subjectLabel, TREND_INTERVALS } from '../../messages/review.js';
import { spreadsheetText, textCell } from '../../records/csv-writer.js';
import { Refusal } from '../../refusal.js';
import { MINUTE_MS } from '../../store/journal/minutes.js';
import { groupBy, middleOf } from './holter.js';
import { type SpanRequest, surveyOf, TOO_LONG } from './overview.js';

const HEADER = [
  ...['subject', 'time', 'worn_share', 'untrusted_share', 'poor_contact_share'],
  ...['lowest_bpm', 'mean_bpm', 'highest_bpm', 'analysed_s'],
  ...TREND_INTERVALS.map((key) => key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)),
  ...BEAT_CLASSES.map((name) => `beats_${name}`),
  ...TWELVE_LEADS.map((lead) => `st_${lead}_uv`),
  'marks',
];

/** A span's trends with a row for each minute that was monitored or marked. What is not known or not reliable is empty. */
export async function trendsCsv({ zone, ...request }: SpanRequest & { zone?: string }): Promise<string> {
  const { overview, minutes: counted } = await surveyOf(request, MINUTE_MS);
  const { span, bins, entries, hasClock, notice } = overview;
  if (notice === TOO_LONG) throw new Refusal(413, notice);
  const rowOf = (t: number): number => Math.floor((t - span.fromMs) / MINUTE_MS);
  const minutes = groupBy(counted, (minute) => rowOf(middleOf(minute)));
  const marks = groupBy(
    entries.filter(({ kind }) => kind === 'mark'),
    ({ t }) => rowOf(t),
  );
  const subject = textCell(subjectLabel({ ...overview, patient: request.stay.patient }));
  const rows = bins.flatMap((bin, i) => {
    if (!bin && !marks.has(i)) return [];
    const t = span.fromMs + i * MINUTE_MS;
    const analysed = (minutes.get(i) ?? []).filter(({ analysedMs }) => analysedMs > 0);
    const cells = [
      ...[subject, hasClock ? isoTime(t, zone) : t / 1000, bin?.worn, bin?.untrusted, bin?.poorContact],
      ...[0, 1, 2].map((at) => bin?.bpm?.[at]),
      Math.round(sum(analysed.map(({ analysedMs }) => analysedMs)) / 1000),
      ...TREND_INTERVALS.map((key) => bin?.intervals?.[key]?.[1]),
      ...BEAT_CLASSES.map((name) => (analysed.length > 0 ? sum(analysed.map(({ beats }) => beats[name])) : '')),
      ...TWELVE_LEADS.map((_, lead) => (bin?.isStReliable ? bin.stUv?.[lead] : '')),
      textCell((marks.get(i) ?? []).map(({ text }) => text).join('; ')),
    ];
    return cells.join(',');
  });
  return spreadsheetText([HEADER.join(','), ...rows]);
}
