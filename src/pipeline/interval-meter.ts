import type { Heart } from '../../calibration/beats/findings.js';
import { type Delineation, delineate, qrsAxisDeg, unmeasured } from '../../calibration/beats/intervals.js';
import type { WholeBeat } from '../../calibration/beats/median-beat.js';
import type { AnalysedBlock } from './grid.js';
import type { StMeter } from './st-meter.js';

export const INTERVALS_EVERY_MS = 10_000;

export interface Measurement extends Delineation {
  readonly timeMs: number;
  readonly axisDeg: number | null;
  /** Absent where there were too few beats. */
  readonly beat?: WholeBeat;
}

type Moment = Pick<AnalysedBlock, 'timeMs' | 'heart' | 'contacts'>;

const none = (timeMs: number, reason: string): Measurement => ({ ...unmeasured(reason), timeMs, axisDeg: null });
const NO_BEATS = 'There are too few usual beats to average.';

function whyNot({ hasSt, rateBpm }: Heart): string | undefined {
  if (hasSt) return undefined;
  return rateBpm === null ? NO_BEATS : 'The rhythm is ventricular.';
}

/** Measures the intervals of the beat as it is now. `hasAxis` says whether the published leads can give an axis. */
export function measureIntervals(meter: StMeter, { timeMs, heart, contacts }: Moment, hasAxis = false): Measurement {
  const reason = whyNot(heart);
  const beat = reason ? undefined : meter.wholeBeat(contacts);
  if (!beat) return none(timeMs, reason ?? NO_BEATS);
  const found = delineate(beat, heart.rhythm);
  const leads = hasAxis ? meter.leadsComplex() : undefined;
  return { timeMs, beat, axisDeg: leads ? qrsAxisDeg(leads, found.boundaries) : null, ...found };
}

/** Renews a stream's intervals every 10 s, and withdraws them as soon as the beats are lost. */
export class IntervalMeter {
  /** Undefined for the first 10 s. */
  newest: Measurement | undefined;
  #lastMs: number | undefined;

  /** Returns a measurement only when it has made one. */
  update(meter: StMeter, now: Moment, hasAxis = false): Measurement | undefined {
    this.#lastMs ??= now.timeMs;
    // The clock may have been set back.
    if (Math.abs(now.timeMs - this.#lastMs) < INTERVALS_EVERY_MS) {
      const reason = this.newest?.beat && whyNot(now.heart);
      if (reason) this.newest = none(now.timeMs, reason);
      return undefined;
    }
    this.#lastMs = now.timeMs;
    this.newest = measureIntervals(meter, now, hasAxis);
    return this.newest;
  }

  /** At the end of a record: measures once more, unless most of the beats were in the last measurement. */
  finish(meter: StMeter, now: Moment): Measurement | undefined {
    const isDue = !this.newest || now.timeMs - (this.#lastMs ?? 0) >= INTERVALS_EVERY_MS / 2;
    return isDue ? measureIntervals(meter, now) : undefined;
  }
}
