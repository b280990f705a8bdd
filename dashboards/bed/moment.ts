import type { Bed, Readings } from '../live/bed.js';
import { DERIVED_ROW, type Track } from '../live/track.js';
import { readingsAt, type Still } from './still.js';

/** What the numbers beside the paper tell of: now, or the instant at the right edge of a frozen page. */
export interface Moment extends Readings {
  readonly timeMs: number;
  readonly isFrozen: boolean;
  /** Only of derived leads. */
  readonly trust?: ReturnType<Track['trustBefore']>;
}

export function momentOf(bed: Bed, still?: Still): Moment {
  if (still) {
    const { track, endMs } = still;
    const isDerived = track.flagsBetween(endMs - 1000, endMs) & DERIVED_ROW;
    return {
      ...readingsAt(still),
      timeMs: endMs,
      isFrozen: true,
      trust: isDerived ? track.trustBefore(endMs) : undefined,
    };
  }
  const { vitals, status, calibration, timeMs } = bed;
  const { track } = bed.feeds.ecg;
  const isDerived = status.source !== null && status.source !== 'measured';
  const trust = isDerived && !bed.lapse() ? track?.trustBefore(track.endMs) : undefined;
  return { vitals, status, calibration, timeMs, isFrozen: false, trust };
}
