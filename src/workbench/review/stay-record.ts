import { basename } from 'node:path';
import { type Span, stayNumber, subjectLabel } from '../../messages/review.js';
import { caveatsAnnotation } from '../../records/export/annotator.js';
import type { Annotation, SignalRecord } from '../../records/record.js';
import { Refusal } from '../../refusal.js';
import { journalSpan, readJournal } from '../../store/journal/reader.js';
import { annotationOf } from '../../store/recording/annotations.js';
import { extentOf, openSpan, type Reviewed } from './archive.js';
import { LEAD_MS } from './overview.js';

/** The journal has the same events as the recordings, and is a thousandth of their size. */
async function annotationsOf(stay: Reviewed, record: SignalRecord): Promise<Annotation[]> {
  const { startMs = 0, rows = 0, rateHz } = record;
  const journalFromMs = stay.record ? undefined : (await journalSpan(stay.folder))?.fromMs;
  if (journalFromMs === undefined || startMs < journalFromMs - LEAD_MS) return record.annotations();
  const found: Annotation[] = [];
  let standing = caveatsAnnotation([]);
  await readJournal(stay.folder, (line) => {
    if (!('t' in line)) return;
    const atS = (line.t - startMs) / 1000;
    if (atS >= rows / rateHz) return;
    if ('caveats' in line && caveatsAnnotation(line.caveats) !== standing) {
      standing = caveatsAnnotation(line.caveats);
      found.push({ atS, text: standing });
    }
    const text = 'type' in line && atS >= 0 && annotationOf(line);
    if (text) found.push({ atS, text });
  });
  return found;
}

/**
 * A span of a stay as one record to export, under the stay's subject as it now stands. An edge outside the stay, or
 * an infinite one, stands for its first or last recorded sample. Its times count from `fromMs`.
 */
export async function openForExport(stay: Reviewed, asked: Span): Promise<SignalRecord> {
  const extent = await extentOf(stay);
  const span = {
    fromMs: extent && asked.fromMs >= extent.fromMs ? asked.fromMs : -Infinity,
    toMs: extent && asked.toMs <= extent.toMs ? asked.toMs : Infinity,
  };
  const record = await openSpan(stay, span);
  // The first samples were taken just before the stay began, and none from before `fromMs` is wanted.
  const isEarly = record && (record.startMs ?? 0) < asked.fromMs;
  const clipped = isEarly ? await openSpan(stay, { ...span, fromMs: asked.fromMs }) : record;
  if (!clipped) throw new Refusal(404, 'Nothing was recorded then. Recording was off, or its files are gone.');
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
