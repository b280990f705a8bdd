import { basename } from 'node:path';
import { isoTime } from '../../messages/clock-time.js';
import { type Span, stayNumber, subjectLabel } from '../../messages/review.js';
import { caveatsAnnotation } from '../../records/export/annotator.js';
import type { Annotation, SignalRecord } from '../../records/record.js';
import { Refusal } from '../../refusal.js';
import { annotationOf } from '../../store/recording/annotations.js';
import { endOf } from '../../store/recording/joined.js';
import { extentOf, type Opened, openSpan, openStay, type Reviewed, recordedSpans } from './archive.js';
import { breaksOf, runsOf } from './breaks.js';
import { LEAD_MS, overlapMs } from './overview.js';

const MOST_UNRECORDED_MS = 86_400_000;

/** The journal has the same events as the recordings, and is a thousandth of their size. */
async function annotationsOf(stay: Opened, record: SignalRecord): Promise<Annotation[]> {
  const [startMs, endMs] = [record.startMs ?? 0, endOf(record)];
  const journalFromMs = stay.record ? undefined : stay.timeline.runs[0]?.fromMs;
  if (journalFromMs === undefined || startMs < journalFromMs - LEAD_MS) return record.annotations();
  const found: Annotation[] = [];
  let standing = caveatsAnnotation([]);
  await stay.timeline.read((line) => {
    if (!('t' in line) || line.t >= endMs) return;
    const atS = (line.t - startMs) / 1000;
    if ('caveats' in line && caveatsAnnotation(line.caveats) !== standing) {
      standing = caveatsAnnotation(line.caveats);
      found.push({ atS, text: standing });
    }
    const text = 'type' in line && atS >= 0 && annotationOf(line);
    if (text) found.push({ atS, text });
  });
  const breaks = await breaksOf(stay, runsOf(stay, await recordedSpans(stay)), Infinity);
  for (const { t, endMs: toMs = t, text } of breaks.filter((each) => each.t < endMs && (each.endMs ?? 0) > startMs)) {
    const fromMs = Math.max(t, startMs);
    found.push({ atS: (fromMs - startMs) / 1000, durationS: (Math.min(toMs, endMs) - fromMs) / 1000, text });
  }
  return found;
}

/** What was not recorded is written as missing samples, so a span that is mostly that could fill a disk with nothing. */
export async function refuseMostlyEmpty(stay: Opened, record: SignalRecord): Promise<void> {
  const span = { fromMs: record.startMs ?? 0, toMs: endOf(record) };
  if (span.toMs - span.fromMs <= MOST_UNRECORDED_MS) return;
  const recorded = (await recordedSpans(stay)).filter((each) => overlapMs([each], span) > 0);
  const recordedMs = overlapMs(recorded, span);
  if (span.toMs - span.fromMs - recordedMs <= Math.max(MOST_UNRECORDED_MS, recordedMs)) return;
  const parts = recorded.slice(-10).map(({ fromMs, toMs }) => `${isoTime(fromMs)} to ${isoTime(toMs)}`);
  throw new Error(`Most of this span was not recorded. Choose a part that was: ${parts.join(', ')}.`);
}

/**
 * A span of a stay as one record to export, under the stay's subject as it now stands. An edge outside the stay, or
 * an infinite one, stands for its first or last recorded sample. Its times count from `fromMs`.
 */
export async function openForExport(reviewed: Reviewed, asked: Span): Promise<SignalRecord> {
  const stay = await openStay(reviewed);
  const extent = await extentOf(stay);
  const span = {
    fromMs: extent && asked.fromMs >= extent.fromMs ? asked.fromMs : -Infinity,
    toMs: extent && asked.toMs <= extent.toMs ? asked.toMs : Infinity,
  };
  const record = await openSpan(stay, span);
  // The first samples were taken just before the stay began, and none from before `fromMs` is wanted.
  const isEarly = record && (record.startMs ?? 0) < asked.fromMs;
  const clipped = isEarly ? await openSpan(stay, { ...span, fromMs: asked.fromMs }) : record;
  if (!clipped)
    throw new Refusal(
      404,
      'Nothing was recorded then. There was no signal, recording or monitoring was off, or the files are gone.',
    );
  const lateMs = (clipped.startMs ?? 0) - asked.fromMs;
  const isLate = Number.isFinite(lateMs) && lateMs >= 1000 / clipped.rateHz;
  // A folder that was renamed no longer tells its stay's number, but its recordings do.
  const isNumbered = stayNumber(basename(stay.folder)) !== undefined;
  const patient = stay.record || !(isNumbered || stay.subject) ? clipped.provenance.patient : subjectLabel(stay);
  return {
    ...clipped,
    firstTimeS: isLate ? Math.round(lateMs) / 1000 : 0,
    startMs: stay.record?.hasClock === false ? undefined : clipped.startMs,
    provenance: { ...clipped.provenance, patient },
    annotations: () => annotationsOf(stay, clipped),
  };
}
