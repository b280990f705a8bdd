import { type Block, concatRows, rowsOf, sliceRows } from '../../../calibration/block.js';
import { type Lead, toTwelveLeads } from '../../../calibration/leads.js';
import { byLead } from '../../../calibration/score.js';

/** From the middle of the QRS: about J+60 ms, and the PR segment. Each is the mean over `SPAN_S`. */
export const ST_POINT_S = 0.11;
export const BASELINE_POINT_S = -0.07;
const SPAN_S = 0.02;
/** Longer than the beat detector takes to report a beat. */
const KEPT_S = 4;

/** The mean absolute error of the ST level over the beats, for each lead. */
export class StError {
  readonly #rateHz: number;
  readonly #sums = new Float64Array(12);
  #errors: Block = { width: 8, data: new Float32Array(0) };
  #firstRow = 0;
  #beats = 0;

  constructor(rateHz: number) {
    this.#rateHz = rateHz;
  }

  /** Both blocks hold `EIGHT_LEADS`. */
  add(synthesized: Block, measured: Block): void {
    const dropped = Math.max(0, rowsOf(this.#errors) - Math.ceil(KEPT_S * this.#rateHz));
    const errors = { width: 8, data: synthesized.data.map((uv, i) => uv - measured.data[i]) };
    this.#errors = concatRows([sliceRows(this.#errors, dropped), errors]);
    this.#firstRow += dropped;
  }

  /** `timeS` counts from the first row added. A beat with a missing sample at either point is left out. */
  addBeat(timeS: number): void {
    const baseline = this.#meanAround(timeS + BASELINE_POINT_S);
    const levels = this.#meanAround(timeS + ST_POINT_S).map((uv, lead) => uv - baseline[lead]);
    if (levels.some(Number.isNaN)) return;
    this.#beats++;
    toTwelveLeads({ width: 8, data: levels }).data.forEach((uv, lead) => {
      this.#sums[lead] += Math.abs(uv);
    });
  }

  /** Null where there was no beat to measure. */
  byLeadUv(): Record<Lead, number | null> {
    return byLead((lead) => (this.#beats > 0 ? this.#sums[lead] / this.#beats : null));
  }

  #meanAround(timeS: number): Float32Array {
    const rows = Math.ceil(SPAN_S * this.#rateHz);
    const from = Math.round((timeS - SPAN_S / 2) * this.#rateHz) - this.#firstRow;
    const means = new Float32Array(8);
    for (let at = from * 8; at < (from + rows) * 8; at++) means[at & 7] += (this.#errors.data[at] ?? Number.NaN) / rows;
    return means;
  }
}
