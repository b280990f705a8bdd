/** Above most of a T wave and of electrode motion, and below most muscle noise and the mains. */
const BAND_HZ = [10, 24];
/** About the length of a narrow QRS complex. */
const WINDOW_S = 0.08;
const FILTER_DELAY_S = 0.02;
/** The background is the envelope's usual size within this time, before and after. */
const REACH_S = 0.5;
/** Half the length of a wide QRS complex. */
const HEIGHT_SPAN_S = 0.07;
/** Enough for the reach to both sides, at any rate that the decimator gives. */
const RING = 256;
const MASK = RING - 1;
/** Keeps a dead channel's state out of the slow subnormal numbers. */
const TINY = 1e-9;

/** One channel's view of a wave. */
export interface View {
  /** The RMS in the band. NaN where the channel was missing. */
  sizeUv: number;
  readonly backgroundUv: number;
  /** From its base to its tip, unfiltered. A wide ventricular beat is small in the band but tall. */
  readonly heightUv: number;
  /** Its mean frequency in the band. T and P waves have a lower one than a narrow QRS complex. */
  readonly frequencyHz: number;
}

/** How much of one channel lies in the band of the QRS complex, step by step. */
export class QrsEnvelope {
  /** How far the wave that is described lies behind the last step. */
  readonly delayS: number;
  readonly #rateHz: number;
  readonly #window: number;
  readonly #reach: number;
  readonly #high: Float64Array;
  readonly #low: Float64Array;
  /** Two past outputs of the high-pass and of the low-pass, and the last input. */
  readonly #past = new Float64Array(5);
  readonly #signal = new Float32Array(RING);
  readonly #band = new Float32Array(RING);
  /** The square root of the envelope, whose mean is hardly raised by the beats themselves. NaN in a gap. */
  readonly #roots = new Float32Array(RING).fill(Number.NaN);
  #energy = 0;
  #smoothEnergy = 0;
  #rootSum = 0;
  #rootCount = 0;
  #step = 0;

  constructor(rateHz: number) {
    this.#rateHz = rateHz;
    this.#window = Math.round(WINDOW_S * rateHz);
    this.#reach = Math.round(REACH_S * rateHz);
    this.delayS = (this.#reach + this.#window / 2 + 1) / rateHz + FILTER_DELAY_S;
    this.#high = butterworth(BAND_HZ[0], rateHz);
    this.#low = butterworth(BAND_HZ[1], rateHz);
  }

  get sizeUv(): number {
    const root = this.#roots[(this.#step - this.#reach) & MASK];
    return root * root;
  }

  get backgroundUv(): number {
    const root = this.#rootSum / this.#rootCount;
    return root * root;
  }

  push(changeUv: number): void {
    const missing = !Number.isFinite(changeUv);
    const change = missing ? 0 : changeUv;
    const past = this.#past;
    const high = this.#high;
    const low = this.#low;
    // The input is already a difference, which is one of the high-pass's two zeros.
    const passed = high[0] * (change - past[4]) - high[2] * past[0] - high[3] * past[1] + TINY;
    const band = Math.fround(low[1] * (passed + 2 * past[0] + past[1]) - low[2] * past[2] - low[3] * past[3]);
    past[1] = past[0];
    past[0] = passed;
    past[3] = past[2];
    past[2] = band;
    past[4] = change;

    const step = (this.#step + 1) & MASK;
    this.#signal[step] = 0.995 * this.#signal[this.#step] + change + TINY;
    this.#band[step] = band;
    this.#step = step;
    const leaving = this.#band[(step - this.#window) & MASK];
    this.#energy = Math.max(0, this.#energy + band * band - leaving * leaving);
    this.#smoothEnergy += 0.4 * (this.#energy / this.#window + TINY - this.#smoothEnergy);

    const oldRoot = this.#roots[(step - 2 * this.#reach - 1) & MASK];
    if (!Number.isNaN(oldRoot)) {
      this.#rootSum -= oldRoot;
      this.#rootCount--;
    }
    this.#roots[step] = missing ? Number.NaN : Math.sqrt(Math.sqrt(this.#smoothEnergy));
    if (missing) return;
    this.#rootSum += this.#roots[step];
    this.#rootCount++;
  }

  /** Describes the wave whose envelope has just peaked. */
  view(): View {
    const { sizeUv, backgroundUv } = this;
    return { sizeUv, backgroundUv, heightUv: this.#heightUv(), frequencyHz: this.#frequencyHz() };
  }

  /** Turns all that is held into a gap. */
  discard(): void {
    this.#roots.fill(Number.NaN);
    this.#band.fill(0);
    this.#past.fill(0);
    this.#energy = 0;
    this.#smoothEnergy = 0;
    this.#rootSum = 0;
    this.#rootCount = 0;
  }

  #frequencyHz(): number {
    const peak = this.#step - this.#reach - 1;
    let energy = TINY;
    let slopes = 0;
    for (let step = peak - this.#window - 2; step <= peak; step++) {
      const band = this.#band[step & MASK];
      const slope = band - this.#band[(step - 1) & MASK];
      energy += band * band;
      slopes += slope * slope;
    }
    return (this.#rateHz / Math.PI) * Math.asin(Math.min(1, Math.sqrt(slopes / energy) / 2));
  }

  /** A wave goes out and comes back, so a step of the baseline has no height. */
  #heightUv(): number {
    const span = Math.round(HEIGHT_SPAN_S * this.#rateHz);
    const middle = this.#step - 1 - Math.round(this.delayS * this.#rateHz);
    let heightUv = 0;
    for (let step = middle - span; step <= middle + span; step++) {
      const rise = this.#signal[step & MASK] - this.#signal[(step - span) & MASK];
      const fall = this.#signal[step & MASK] - this.#signal[(step + span) & MASK];
      if (rise * fall > 0) heightUv = Math.max(heightUv, Math.min(Math.abs(rise), Math.abs(fall)));
    }
    return heightUv;
  }
}

/** The gain as a high-pass, the gain as a low-pass, a1 and a2 of a second-order section. */
function butterworth(cornerHz: number, rateHz: number): Float64Array {
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  const norm = 1 / (1 + Math.SQRT2 * k + k * k);
  return Float64Array.of(norm, k * k * norm, 2 * (k * k - 1) * norm, (1 - Math.SQRT2 * k + k * k) * norm);
}
