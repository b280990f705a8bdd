import { describeScore } from '../../src/messages/calibration-method.js';
import { caveatsOf, MASON_LIKAR } from '../../src/messages/caveats.js';
import { leadFilter } from '../../src/messages/lead-filter.js';
import type { Alert, PatientEvent } from '../../src/messages/monitoring.js';
import type { Entry } from '../../src/messages/review.js';
import type { CalibrationReport, PatientStatus } from '../../src/messages/status.js';
import { type Bed, inputsOf, type Readings, VITALS_SHOWN_MS } from '../live/bed.js';
import { serverUrl } from '../live/http.js';
import { DERIVED_ROW, ROW, type Track } from '../live/track.js';
import { trendOf } from '../live/trend.js';
import { inPageWords } from '../live/wording.js';
import { PAGE_MS, type Particulars } from '../paper/printout.js';
import { type Rows, upright } from '../paper/sheet.js';
import type { Tracing } from '../paper/tracing.js';
import { wallClock } from '../shell/clock.js';
import type { FileRequest } from '../shell/download.js';
import { bedDetails, filterWords } from '../shell/words.js';

export const INPUT_FILTER_WORDS = 'Measured and unfiltered; baseline removed for display';

export const inputRows = (status: PatientStatus): Rows => inputsOf(status).map(({ name }) => [upright(name)]);

/** The twelve leads, or the inputs, up to one instant, with what was known of them then. */
export interface Still {
  readonly waveform: Bed['waveform'];
  readonly track: Track;
  readonly endMs: number;
  readonly status: PatientStatus;
  readonly calibration?: CalibrationReport;
  readonly past: Bed['past'];
}

/** What the sweep shows now, out of reach of later frames. */
export function stillOf({ feeds, waveform, status, calibration, past }: Bed): Still | undefined {
  const feed = feeds[waveform];
  return (
    feed.track && {
      waveform,
      track: feed.track.copy(),
      endMs: feed.playheadMs(performance.now()),
      status,
      calibration,
      past,
    }
  );
}

/** Vitals come once a second, and tell of the signal before them. */
const REPORT_MS = 1000;

/** The numbers that held at a still's right edge. There are none for a time of which this page heard none. */
export function readingsAt({ past, endMs, status, calibration }: Still): Readings {
  const then = past.findLast(({ vitals: { t } }) => t <= endMs + REPORT_MS && t > endMs - VITALS_SHOWN_MS);
  return then ?? { status, calibration };
}

export function tracingOf({ waveform, status }: Still | Bed, track?: Track): Tracing {
  const tracks = track ? [track] : [];
  if (waveform === 'inputs') return { tracks, inputRows: inputRows(status), filter: INPUT_FILTER_WORDS };
  const filter = filterWords(leadFilter(status.filter, status.notchHz)) ?? 'Unfiltered; baseline removed for display';
  return { tracks, leads: track, inputRows: [], filter };
}

/** The marks and alerts that this page has heard of, oldest first. */
function entriesOf({ events, status }: Bed): Entry[] {
  const ofAlert = (alert: Alert, endMs?: number): Entry => ({ ...alert, kind: 'alert', t: alert.since, alert, endMs });
  const ofEvent = (event: PatientEvent): Entry | [] =>
    event.type === 'mark'
      ? { ...event, kind: 'mark' }
      : event.type === 'alert-end'
        ? ofAlert(event.alert, event.t)
        : [];
  return [...events.flatMap(ofEvent), ...status.alerts.map((alert) => ofAlert(alert))].sort((a, b) => a.t - b.t);
}

/** The still's calibration with its warnings as they now stand, since one of them depends on the subject. */
const calibrationOf = (bed: Bed, { calibration }: Still): CalibrationReport | undefined =>
  bed.calibration?.createdAt === calibration?.createdAt ? bed.calibration : calibration;

export function particularsOf(bed: Bed, still: Still): Particulars {
  const { track, endMs, status } = still;
  const calibration = calibrationOf(bed, still);
  const span = { fromMs: endMs - PAGE_MS, toMs: endMs };
  const flags = track.flagsBetween(span.fromMs, endMs);
  // Scrolling back can reach leads from before the present calibration.
  const used = flags & ROW.personal && calibration && calibration.createdAt <= endMs ? calibration : undefined;
  return {
    wearer: bed.name,
    details: bedDetails(bed, true),
    clock: wallClock,
    trend: trendOf(readingsAt(still).vitals, span),
    entries: entriesOf(bed),
    calibrations: used ? [{ t: used.createdAt, score: describeScore(used, used.coverage) }] : [],
    caveats: () => [
      ...(flags & DERIVED_ROW ? caveatsOf(status.limitedView, used).map(inPageWords) : []),
      ...(status.leadSystem === 'mason-likar' ? [MASON_LIKAR] : []),
    ],
  };
}

/** The server converts the frames on view, so a frozen page downloads what it shows, recorded or not. */
export function fileOf(bed: Bed, still: Still, format: string): FileRequest {
  const { waveform, track, endMs, status } = still;
  const calibration = calibrationOf(bed, still);
  // As on a print, it is the subject as corrected since the freeze.
  const { subject } = bed.status;
  const { stay, filter, limitedView } = status;
  const frames = track.frames(endMs - PAGE_MS, endMs);
  const signal =
    waveform === 'ecg'
      ? { filter, limitedView, calibration, frames }
      : { inputs: frames.map(({ v, seq, t, rateHz, leads }) => ({ v, seq, t, rateHz, channels: leads })) };
  return {
    url: serverUrl(`api/export/${format}`).href,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ patient: bed.id, stay, subject, ...signal }),
  };
}
