import { describeView } from '../../../calibration/model/index.js';
import { describeScore } from '../../messages/calibration-method.js';
import { caveatsOf } from '../../messages/caveats.js';
import type { PatientEvent } from '../../messages/monitoring.js';
import {
  type Caveats,
  type Overview,
  REVIEW_LIMITS,
  type Span,
  type StoredCalibration,
} from '../../messages/review.js';
import { Refusal } from '../../refusal.js';
import { type CalibrationFile, warningsFor } from '../../store/calibration-file.js';
import { isMinute, isTrendRow, type JournalLine, type Minute } from '../../store/journal/format.js';
import { Timeline } from '../../store/journal/timeline.js';
import { readCalibrations } from '../../store/stays.js';
import { extentOf, type Opened, openedListing, openStay, type Reviewed, recordedSpans, recordsOf } from './archive.js';
import { breaksOf, runsOf } from './breaks.js';
import { digest } from './digest.js';
import { doubtsOf } from './doubts.js';
import { Entries } from './entries.js';
import { Holter } from './holter.js';
import { Trends } from './trends.js';

/** How much signal from before the journal one request goes through for its rate and events. */
const MOST_DIGESTED_MS = 2 * 3_600_000;
/** A run's first samples were taken a little before its journal began. */
export const LEAD_MS = 2000;

const NO_JOURNAL =
  "Signal without a journal has no ST trend and no count of alerts. Its files' annotations are listed as notes.";
const OF_A_RECORD =
  'Alerts and episodes are what a bed would have made of this record, which has no ST trend. Its own annotations are listed as notes.';
export const TOO_LONG =
  'Part of this has no journal. Its rate, wear time and events show only in spans of up to 2 hours.';

export interface SpanRequest extends Span {
  readonly stay: Reviewed;
}

export const overlapMs = (spans: readonly Span[], { fromMs, toMs }: Span): number =>
  spans.reduce((sum, each) => sum + Math.max(0, Math.min(each.toMs, toMs) - Math.max(each.fromMs, fromMs)), 0);

function storedCalibration(file: CalibrationFile, { subject, timeline }: Opened): StoredCalibration {
  const { createdAt, score, model, coverage } = file;
  return {
    t: createdAt + timeline.shiftOfCalibration(createdAt),
    score: describeScore(score, coverage),
    text: caveatsOf(describeView(model).limitedView, { ...file, warnings: warningsFor(file, subject) }).join(' '),
  };
}

/** A stay's events as they were published, but with their times on its timeline, oldest first, as JSON. */
export async function eventsOf({ stay, fromMs, toMs }: SpanRequest): Promise<string> {
  const events: PatientEvent[] = [];
  await (await Timeline.of(stay.folder)).read((line) => {
    if (!('type' in line) || line.t < fromMs || line.t > toMs) return;
    if (events.push(line) > REVIEW_LIMITS.events) {
      throw new Refusal(
        413,
        `An answer holds ${REVIEW_LIMITS.events} events. Ask for those up to ${line.t - 1}, then the rest.`,
      );
    }
  });
  // A mark that was added in review stands in the journal where it was typed.
  return JSON.stringify(events.some((event) => 'enteredAt' in event) ? events.sort((a, b) => a.t - b.t) : events);
}

export const overviewOf = async (request: SpanRequest): Promise<Overview> => (await surveyOf(request)).overview;

/** Goes through a span's journal, keeping only its minutes. Infinite edges stand for the stay's own. */
export async function surveyOf(
  { stay: reviewed, ...asked }: SpanRequest,
  binMs?: number,
): Promise<{ overview: Overview; minutes: Minute[] }> {
  const stay = await openStay(reviewed);
  const { timeline } = stay;
  const extent = (await extentOf(stay)) ?? { fromMs: 0, toMs: 0 };
  const whole = { fromMs: extent.fromMs, toMs: Math.max(extent.toMs, extent.fromMs + 1000) };
  const fromMs = Math.min(Math.max(Math.floor(asked.fromMs), whole.fromMs), whole.toMs - 1);
  const span = { fromMs, toMs: Math.max(Math.min(Math.ceil(asked.toMs), whole.toMs), fromMs + 1) };
  const doubts = await doubtsOf(timeline);
  const holter = new Holter(doubts);
  const [trends, entries] = [new Trends(span, doubts, binMs), new Entries(span, holter)];
  const caveats: Caveats[] = [];
  const recorded = await recordedSpans(stay);
  const runs = runsOf(stay, recorded);
  let run = -1;
  let notes = 0;

  function take(line: JournalLine): void {
    if (isTrendRow(line)) trends.add(line);
    else if (isMinute(line)) holter.minutes.push(line);
    else if ('rejected' in line) holter.verdicts.push(line);
    else if ('format' in line) {
      trends.channels = line.channels;
      entries.endAlerts(runs[run++]?.toMs);
    } else if ('type' in line) entries.event(line);
    else if ('note' in line) entries.add({ id: `note ${notes++}`, t: line.t, kind: 'note', text: line.note });
    else if (`${line.caveats}` !== `${caveats.at(-1)?.caveats ?? ''}`) caveats.push(line);
  }

  const journalFromMs = runs[0]?.fromMs ?? Infinity;
  const before = { fromMs, toMs: Math.min(span.toMs, journalFromMs - LEAD_MS) };
  const unjournalledMs = overlapMs(recorded, before);
  const isTooLong = unjournalledMs > MOST_DIGESTED_MS;
  for (const record of isTooLong || before.toMs <= fromMs ? [] : await recordsOf(stay, before)) {
    // Its files' annotations tell of the alerts that were really raised.
    await digest(record, before, (line) => 'alert' in line || take(line));
  }
  await timeline.read(take, (row) => row.fromMs < span.toMs && row.toMs > span.fromMs);
  entries.endAlerts(stay.to === null ? undefined : runs.at(-1)?.toMs);
  entries.endStandby(whole.toMs, stay.to === null);
  for (const entry of await breaksOf(stay, runs, whole.toMs)) entries.add(entry);

  const overview = {
    ...(await openedListing(stay)),
    hasClock: stay.record?.hasClock ?? true,
    whole,
    span,
    binMs: trends.binMs,
    bins: trends.bins(),
    recorded,
    ...entries.result(),
    summary: {
      ...trends.summary(),
      recordedMs: overlapMs(recorded, span),
      standbyMs: entries.standbyMs,
      alerts: entries.counts,
    },
    holter: holter.report(span),
    calibrations: (await readCalibrations(stay.folder)).map((file) => storedCalibration(file, stay)),
    caveats,
    notice: isTooLong ? TOO_LONG : stay.record ? OF_A_RECORD : unjournalledMs > 0 ? NO_JOURNAL : undefined,
  };
  return { overview, minutes: holter.countedMinutes };
}
