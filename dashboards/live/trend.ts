import { TWELVE_LEADS } from '../../calibration/leads.js';
import type { Vitals } from '../../src/messages/monitoring.js';

export const TREND_STEP_MS = 2000;
export const TREND_MINUTES = 60;
const SLOTS = (TREND_MINUTES * 60_000) / TREND_STEP_MS;

const TREND_SERIES = ['rate', ...TWELVE_LEADS] as const;
export type Series = (typeof TREND_SERIES)[number];

export interface TrendPoint {
  readonly timeMs: number;
  readonly value: number;
  readonly reliable: boolean;
}

/** The last hour of heart rate and ST levels, in a fixed amount of memory. */
export class Trend {
  readonly #timesMs = new Float64Array(SLOTS);
  readonly #stReliable = new Uint8Array(SLOTS);
  readonly #values = new Float32Array(SLOTS * TREND_SERIES.length);

  push({ t, heartRateBpm, st }: Vitals): void {
    const slot = Math.floor(t / TREND_STEP_MS) % SLOTS;
    const values = [heartRateBpm, ...TWELVE_LEADS.map((lead) => st?.levelsUv[lead])];
    this.#timesMs[slot] = t;
    this.#stReliable[slot] = st?.reliable ? 1 : 0;
    this.#values.set(
      values.map((value) => value ?? Number.NaN),
      slot * TREND_SERIES.length,
    );
  }

  /** The known values in an interval of up to an hour, oldest first. */
  points(series: Series, fromMs: number, toMs: number): TrendPoint[] {
    const column = TREND_SERIES.indexOf(series);
    const points: TrendPoint[] = [];
    for (let step = Math.ceil(fromMs / TREND_STEP_MS); step <= toMs / TREND_STEP_MS; step++) {
      const slot = step % SLOTS;
      const timeMs = this.#timesMs[slot];
      const value = this.#values[slot * TREND_SERIES.length + column];
      if (Math.floor(timeMs / TREND_STEP_MS) !== step || Number.isNaN(value)) continue;
      points.push({ timeMs, value, reliable: series === 'rate' || this.#stReliable[slot] === 1 });
    }
    return points;
  }
}
