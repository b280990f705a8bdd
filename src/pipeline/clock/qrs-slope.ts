const POINT_MS = 4;
const SMOOTH_MS = 20;
const DIFFERENCE_MS = 16;
const RING = 32;
/** How far the slope lags the signal. */
export const SLOPE_DELAY_MS = 16;

/**
 * The smoothed slope of one channel, at about 250 Hz. It keeps the QRS complex and drops the baseline, most of the
 * T wave, and the mains: a 20 ms mean has a zero at 50 Hz, and a 16 ms difference one near 60 Hz.
 */
export class QrsSlope {
  readonly rowsAPoint: number;
  readonly pointMs: number;
  /** The newest point; NaN near a gap. */
  value = Number.NaN;
  readonly #smooth: number;
  readonly #difference: number;
  readonly #sums = new Float64Array(RING).fill(Number.NaN);
  #at = 0;
  #sum = 0;
  #rows = 0;

  constructor(rateHz: number) {
    this.rowsAPoint = Math.max(1, Math.round((rateHz * POINT_MS) / 1000));
    this.pointMs = (1000 * this.rowsAPoint) / rateHz;
    this.#smooth = Math.max(1, Math.round(SMOOTH_MS / this.pointMs));
    this.#difference = Math.max(1, Math.round(DIFFERENCE_MS / this.pointMs));
  }

  /** Takes a sample, and says whether that completed a point. */
  push(sampleUv: number): boolean {
    this.#sum += sampleUv;
    if (++this.#rows < this.rowsAPoint) return false;
    const sums = this.#sums;
    const at = (this.#at + 1) & (RING - 1);
    sums[at] = this.#sum;
    let slope = 0;
    for (let i = 0; i < this.#difference; i++) {
      slope += sums[(at - i) & (RING - 1)] - sums[(at - i - this.#smooth) & (RING - 1)];
    }
    this.value = slope / (this.#smooth * this.rowsAPoint);
    this.#at = at;
    this.#sum = 0;
    this.#rows = 0;
    return true;
  }
}

/** The slope of a whole channel. */
export function qrsSlopeOf(samples: Float32Array, rateHz: number): Float32Array {
  const slope = new QrsSlope(rateHz);
  const points = new Float32Array(Math.floor(samples.length / slope.rowsAPoint));
  for (let row = 0, point = 0; row < samples.length; row++) if (slope.push(samples[row])) points[point++] = slope.value;
  return points;
}
