import { TWELVE_LEADS } from '../../calibration/leads.js';
import type { Vitals } from '../../src/messages/monitoring.js';
import { type Span, TREND_INTERVALS } from '../../src/messages/review.js';
import type { Measures, Trend } from '../trends/figures.js';
import { orNull } from './track.js';

export const TREND_STEP_MS = 2000;
export const TREND_MINUTES = 60;
const SLOTS = (TREND_MINUTES * 60_000) / TREND_STEP_MS;
/** The rate, whether ST is reliable, its levels, and the intervals. NaN is unknown. */
const WIDTH = 2 + TWELVE_LEADS.length + TREND_INTERVALS.length;

const rowOf = ({ heartRateBpm, st, intervals }: Vitals): number[] =>
  [
    heartRateBpm,
    st?.reliable ? 1 : 0,
    ...TWELVE_LEADS.map((lead) => st?.levelsUv[lead]),
    ...TREND_INTERVALS.map((key) => intervals?.[key]),
  ].map((value) => value ?? Number.NaN);

function measuresIn(row: ArrayLike<number>): Measures {
  const [bpm, isReliable, ...stUv] = Array.from(row, orNull);
  const measured = stUv.splice(TWELVE_LEADS.length);
  const intervals = Object.fromEntries(
    measured.flatMap((value, i) => (value === null ? [] : [[TREND_INTERVALS[i], [value, value, value]]])),
  );
  return { bpm: bpm === null ? undefined : [bpm, bpm, bpm], stUv, isStReliable: isReliable === 1, intervals };
}

/** One report of vitals, standing for a whole span. */
export const trendOf = (vitals: Vitals | undefined, span: Span): Trend => ({
  span,
  binMs: span.toMs - span.fromMs,
  bins: [vitals ? measuresIn(rowOf(vitals)) : null],
});

/** The last hour of a bed's vitals, in a fixed amount of memory. */
export class RecentVitals {
  readonly #steps = new Float64Array(SLOTS);
  readonly #values = new Float32Array(SLOTS * WIDTH);

  push(vitals: Vitals): void {
    const step = Math.floor(vitals.t / TREND_STEP_MS);
    this.#steps[step % SLOTS] = step;
    this.#values.set(rowOf(vitals), (step % SLOTS) * WIDTH);
  }

  /** The whole steps that cover a span. */
  during({ fromMs, toMs }: Span): Trend {
    const [first, end] = [Math.floor(fromMs / TREND_STEP_MS), Math.ceil(toMs / TREND_STEP_MS)];
    return {
      span: { fromMs: first * TREND_STEP_MS, toMs: end * TREND_STEP_MS },
      binMs: TREND_STEP_MS,
      bins: Array.from({ length: end - first }, (_, i) => this.#measuresAt(first + i)),
    };
  }

  #measuresAt(step: number): Measures | null {
    const slot = step % SLOTS;
    return this.#steps[slot] === step ? measuresIn(this.#values.subarray(slot * WIDTH, (slot + 1) * WIDTH)) : null;
  }
}
