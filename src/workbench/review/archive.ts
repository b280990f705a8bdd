import { readdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { type Span, type StayListing, stayName } from '../../messages/review.js';
import { statOf } from '../../records/files.js';
import { openRecord } from '../../records/open.js';
import type { RecordHints, SignalRecord } from '../../records/record.js';
import { listHoles } from '../../store/journal/holes.js';
import { isClockSet, Timeline } from '../../store/journal/timeline.js';
import {
  durationMsOf,
  listRecordings,
  onTimeline,
  type RecordingFile,
  recordingsFolder,
} from '../../store/recording/files.js';
import { endOf, joinRecords, openPlaced, openTouching } from '../../store/recording/joined.js';
import { oldRecordings } from '../../store/recording/version-1.js';
import { readStayFile } from '../../store/stay-file.js';
import { listStays, readCalibrations, readStay, type StayEntry } from '../../store/stays.js';

/** Files closer than this are one stretch of recording: their ends are only known to the second. */
export const SEAM_MS = 1500;
/** A stay's last events, such as the ends of its alerts, follow the time at which it ended. */
const AFTERMATH_MS = 60_000;

/** A stay to look back at. It is plain data, so that a job can take it. */
export interface Reviewed extends StayEntry {
  /** A record of any format that stands in for the stay's recordings. */
  readonly record?: Span & {
    readonly path: string;
    readonly hints: RecordHints;
    readonly rows: number;
    readonly hasClock: boolean;
  };
}

/** A stay that is being looked at, with its `from` and `to` on its timeline. */
export interface Opened extends Reviewed {
  readonly timeline: Timeline;
  readonly files: readonly RecordingFile[];
  /** Whether it stored when it began. Version 1 did not, and the times of its files do not outlast a copy. */
  readonly isDated: boolean;
  readonly isEndDated: boolean;
}

/**
 * The stays that a request is about: one by its number, or those that may hold events since a time. It only spares
 * reading a bed's other stays, which may be thousands, so the caller still chooses among those that it gets.
 */
export interface Wanted {
  readonly stay?: number;
  readonly sinceMs?: number;
}

/** Whether all of a stay's events lie before a time. */
export const endedBefore = ({ to }: StayEntry, timeMs: number): boolean => to !== null && to + AFTERMATH_MS < timeMs;

async function wantedStays(bedFolder: string, { stay, sinceMs = -Infinity }: Wanted): Promise<StayEntry[]> {
  const folder = stay === undefined ? undefined : join(bedFolder, stayName(stay));
  if (folder && (await statOf(folder))) return [await readStay(folder)];
  // A stay under a clock that was never set says nothing of when the earlier ones were.
  return listStays(bedFolder, (each) => endedBefore(each, sinceMs) && isClockSet(each.to ?? 0));
}

/** A bed's stays. In version 1 the first had no folder of its own until it was calibrated or ended. */
export async function staysOf(bedFolder: string, wanted: Wanted = {}): Promise<Reviewed[]> {
  const stays = await wantedStays(bedFolder, wanted);
  const hasOld = stays.length === 0 && (await statOf(recordingsFolder(bedFolder)));
  const all = hasOld ? [await readStay(join(bedFolder, 'stay-0001'))] : stays;
  return all.map((stay) => ({ ...stay, patient: stay.patient ?? basename(bedFolder) }));
}

/** The stays in the folder of a stay, of a bed or of a gateway's data. */
export async function findStays(path: string, wanted: Wanted = {}): Promise<Reviewed[]> {
  const folder = resolve(path);
  if (folder === recordingsFolder(dirname(folder)) && (await listRecordings(folder)).length > 0) {
    return findStays(dirname(folder), wanted);
  }
  const names = await readdir(folder);
  const beds = basename(folder) === 'patients' ? folder : names.includes('patients') && join(folder, 'patients');
  if (beds) {
    const entries = (await readdir(beds, { withFileTypes: true })).filter((entry) => !entry.isFile());
    return (await Promise.all(entries.map(({ name }) => staysOf(join(beds, name), wanted)))).flat();
  }
  const isStay = /^stay-\d+$/.test(basename(folder));
  if (!isStay && !names.some((name) => /^(stay\.json|journal\.jsonl|calibration-\d+\.json)$/.test(name))) {
    return staysOf(folder, wanted);
  }
  const stay = await readStay(folder);
  const isInBed = basename(dirname(dirname(folder))) === 'patients';
  return [{ ...stay, patient: stay.patient ?? (isInBed ? basename(dirname(folder)) : undefined) }];
}

export async function openStay(stay: Reviewed): Promise<Opened> {
  const { folder, from, to, record } = stay;
  const timeline = await Timeline.of(folder);
  if (record) return { ...stay, timeline, files: [], isDated: true, isEndDated: true };
  const stored = await readStayFile(folder);
  // With those of version 1 that no gateway has moved into the stay's folder yet.
  const old = (await oldRecordings(dirname(folder))).filter(({ stayFolder }) => stayFolder === folder);
  const files = [...old, ...(await listRecordings(recordingsFolder(folder)))].sort((a, b) => a.fromMs - b.fromMs);
  const [isDated, isEndDated] = [stored?.from !== undefined, stored?.to !== undefined];
  // Where the clock was set, the stored times may go by any of its settings.
  const runs = timeline.isShifted ? timeline.runs : [];
  return {
    ...stay,
    from: (isDated && runs[0]?.fromMs) || from,
    to: to && ((isEndDated && runs.at(-1)?.toMs) || timeline.place(to, 'last')),
    timeline,
    files: await onTimeline(files, timeline),
    isDated,
    isEndDated,
  };
}

/** The records that hold some of a span, oldest first. */
export async function recordsOf(stay: Opened, span: Span): Promise<SignalRecord[]> {
  if (!stay.record) return openTouching(stay.files, span);
  const { path, hints, rows, fromMs } = stay.record;
  return [{ ...(await openRecord(path, hints)), rows, startMs: fromMs }];
}

/** Undefined where nothing of the span was recorded. */
export async function openSpan(stay: Opened, span: Span): Promise<SignalRecord | undefined> {
  return joinRecords(await recordsOf(stay, span), span);
}

/** The stretches in which the signal was recorded, to about a second. */
export async function recordedSpans(stay: Opened): Promise<Span[]> {
  if (stay.record) return [{ fromMs: stay.record.fromMs, toMs: stay.record.toMs }];
  const spans: { fromMs: number; toMs: number }[] = [];
  const { files } = stay;
  const sizes = await Promise.all(files.map(async ({ path }) => (await statOf(path))?.size));
  // Most files are full, and one header tells the length of all that have its size. One before a break may end in zeros.
  const durationsMs = new Map<number | undefined, number | undefined>();
  for (const [i, file] of files.entries()) {
    const isFollowed = files[i + 1]?.fromMs < file.fromMs + (durationsMs.get(sizes[i]) ?? 0) + SEAM_MS;
    const durationMs =
      (isFollowed ? durationsMs.get(sizes[i]) : undefined) ?? (await durationMsOf(file.path).catch(() => undefined));
    durationsMs.set(sizes[i], durationMs);
    if (durationMs === undefined) continue;
    const [toMs, last] = [file.fromMs + durationMs, spans.at(-1)];
    if (last && file.fromMs < last.toMs + SEAM_MS) last.toMs = Math.max(last.toMs, toMs);
    else spans.push({ fromMs: file.fromMs, toMs });
  }
  return spans;
}

/** From a stay's start to its end, or to the last that is known of it while it lasts. Undefined if nothing is. */
export async function extentOf(stay: Opened): Promise<Span | undefined> {
  if (stay.record) return { fromMs: stay.record.fromMs, toMs: stay.record.toMs };
  const { files, timeline, isDated, isEndDated } = stay;
  const last = files.at(-1);
  const calibrations = isDated ? [] : await readCalibrations(stay.folder);
  // A discharge on a full disk has only the time of its mark.
  const hasEnd = isEndDated || (await listHoles(stay.folder)).length > 0;
  const known = [
    isDated ? stay.from : files[0]?.fromMs,
    hasEnd ? stay.to : null,
    ...timeline.runs.flatMap(({ fromMs, toMs }) => [fromMs, toMs]),
    last && (await openPlaced(last).then(endOf, () => undefined)),
    ...calibrations.map(({ createdAt }) => createdAt + timeline.shiftOfCalibration(createdAt)),
  ].filter((time) => typeof time === 'number');
  const times = known.length > 0 ? known : [stay.from, stay.to].filter((time) => time !== null);
  return times.length > 0 ? { fromMs: Math.floor(Math.min(...times)), toMs: Math.ceil(Math.max(...times)) } : undefined;
}

function listing({ stay, subject, name, from, to }: Reviewed, extent?: Span): StayListing {
  return {
    stay,
    subject: subject ?? null,
    name,
    from: extent?.fromMs ?? from,
    to: to === null ? null : (extent?.toMs ?? to),
  };
}

export async function openedListing(stay: Opened): Promise<StayListing> {
  return listing(stay, stay.isDated && !stay.record ? undefined : await extentOf(stay));
}

/** An ended stay has stored its true times, unless an earlier release ended it. One that cannot be read says why when it is opened. */
export async function listingOf(stay: Reviewed): Promise<StayListing> {
  try {
    const { from = 0, to = 0 } = (await readStayFile(stay.folder)) ?? {};
    return isClockSet(from) && from <= to ? listing(stay) : await openedListing(await openStay(stay));
  } catch {
    return listing(stay);
  }
}
