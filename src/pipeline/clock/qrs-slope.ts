import { range } from '../../../calibration/algebra.js';
import { type Block, rowsOf } from '../../../calibration/block.js';
import { zeros } from '../../../calibration/signal/vectors.js';

const POINT_MS = 4;
const SMOOTH_MS = 20;
const DIFFERENCE_MS = 16;
/** How far the slope lags the signal. */
export const SLOPE_DELAY_MS = 16;

/**
 * The smoothed slope of one channel, at about 250 Hz. It keeps the QRS complex and drops the baseline, most of the
 * T wave, and the mains: a 20 ms mean has a zero at 50 Hz, and a 16 ms difference one near 60 Hz.
 */
export class QrsSlope {
  readonly rowsAPoint: number;
  readonly pointMs: number;
  readonly #smooth: number;
  readonly #difference: number;
  /** A ring of the sums of the last points' rows, and the sum of the point in the making. */
  readonly #sums: number[];
  #newest = 0;
  #sum = 0;
  #rows = 0;

  constructor(rateHz: number) {
    this.rowsAPoint = Math.max(1, Math.round((rateHz * POINT_MS) / 1000));
    this.pointMs = (1000 * this.rowsAPoint) / rateHz;
    this.#smooth = Math.max(1, Math.round(SMOOTH_MS / this.pointMs));
    this.#difference = Math.max(1, Math.round(DIFFERENCE_MS / this.pointMs));
    this.#sums = zeros(2 ** Math.ceil(Math.log2(this.#smooth + this.#difference))).fill(Number.NaN);
  }

  /** How many points so many more rows will complete. */
  countOf(rows: number): number {
    return Math.floor((this.#rows + rows) / this.rowsAPoint);
  }

  /** Writes the points that a channel's rows complete, from `first` on. They are NaN near a gap. */
  write({ data, width }: Block, channel: number, points: Float32Array, first = 0): Float32Array {
    const { rowsAPoint } = this;
    const sums = this.#sums;
    const mask = sums.length - 1;
    const smooth = this.#smooth;
    const difference = this.#difference;
    const scale = 1 / (smooth * rowsAPoint);
    let sum = this.#sum;
    for (let i = channel, at = first; i < data.length; i += width) {
      sum += data[i];
      if (++this.#rows < rowsAPoint) continue;
      const newest = (this.#newest + 1) & mask;
      sums[newest] = sum;
      sum = 0;
      this.#newest = newest;
      this.#rows = 0;
      let slope = 0;
      for (let ago = 0; ago < difference; ago++)
        slope += sums[(newest - ago) & mask] - sums[(newest - ago - smooth) & mask];
      points[at++] = slope * scale;
    }
    this.#sum = sum;
    return points;
  }
}

/** The slope of each whole channel. */
export function qrsSlopesOf(block: Block, rateHz: number): Float32Array[] {
  return range(block.width).map((channel) => {
    const slope = new QrsSlope(rateHz);
    return slope.write(block, channel, new Float32Array(slope.countOf(rowsOf(block))));
  });
}
