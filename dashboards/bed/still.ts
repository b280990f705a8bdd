import type { CalibrationReport, PatientStatus } from '../../src/messages/status.js';
import type { Bed } from '../live/bed.js';
import type { Track } from '../live/track.js';

/** A printed page and a download hold this much. */
export const PAGE_MS = 10_000;

/** The twelve leads, or the inputs, up to one instant, with what was known of them then. */
export interface Still {
  readonly waveform: Bed['waveform'];
  readonly track: Track;
  readonly endMs: number;
  readonly status: PatientStatus;
  readonly calibration?: CalibrationReport;
}

/** What the sweep shows now, out of reach of later frames. */
export function stillOf({ feeds, waveform, status, calibration }: Bed): Still | undefined {
  const feed = feeds[waveform];
  return (
    feed.track && { waveform, track: feed.track.copy(), endMs: feed.playheadMs(performance.now()), status, calibration }
  );
}
