import { P } from './tune.js';

/** Enough for the reach to both sides, at any rate that the decimator gives. */
const RING = 256;
const MASK = RING - 1;

/** How much of one channel lies in the band of the QRS complex, step by step. */
export class QrsEnvelope {
  /** The envelope at a step describes the signal this long before. */
  readonly delayS: number;
  /** How many steps to either side make up the background. */
  readonly reach: number;
  readonly #rateHz: number;
  readonly #window: number;
  readonly #high: Float64Array;
  readonly #low: Float64Array;
  /** Two past outputs of the high-pass and of the low-pass, and the last input. */
  readonly #past = new Float64Array(5);
  readonly #band = new Float32Array(RING);
  /** The square root of the envelope, whose mean is hardly raised by the beats themselves. NaN in a gap. */
  readonly #roots = new Float32Array(RING).fill(Number.NaN);
  #energy = 0;
  #smoothEnergy = 0;
  #rootSum = 0;
  #rootCount = 0;
  #step = -1;

  constructor(rateHz: number) {
    this.#rateHz = rateHz;
    this.#window = Math.round(P.win * rateHz);
    this.reach = Math.round(P.reach * rateHz);
    this.delayS = (this.#window / 2 + 1) / rateHz + 0.02;
    this.#high = butterworth(P.hp, rateHz);
    this.#low = butterworth(Math.min(P.lp, 0.4 * rateHz), rateHz);
  }

  push(changeUv: number): void {
    const missing = !Number.isFinite(changeUv);
    const change = missing ? 0 : changeUv;
    const past = this.#past;
    const high = this.#high;
    const low = this.#low;
    // The input is already a difference, which is one of the high-pass's two zeros. The tiny term keeps a dead
    // channel's state out of the slow subnormal numbers.
    const passed = high[0] * (change - past[4]) - high[2] * past[0] - high[3] * past[1] + 1e-9;
    const band = Math.fround(low[1] * (passed + 2 * past[0] + past[1]) - low[2] * past[2] - low[3] * past[3]);
    past[1] = past[0];
    past[0] = passed;
    past[3] = past[2];
    past[2] = band;
    past[4] = change;

    const step = ++this.#step;
    const leaving = this.#band[(step - this.#window) & MASK];
    this.#band[step & MASK] = band;
    this.#energy = Math.max(0, this.#energy + band * band - leaving * leaving);
    this.#smoothEnergy += 0.4 * (this.#energy / this.#window - this.#smoothEnergy);
    this.#forget(step - 2 * this.reach - 1);
    if (missing) return;
    const root = Math.fround(Math.sqrt(Math.sqrt(this.#smoothEnergy)));
    this.#roots[step & MASK] = root;
    this.#rootSum += root;
    this.#rootCount++;
  }

  /** The RMS in the band, `reach` steps ago; NaN in a gap. */
  get sizeUv(): number {
    return this.#roots[(this.#step - this.reach) & MASK] ** 2;
  }

  /** The usual size within `reach` of that step. */
  get backgroundUv(): number {
    return (this.#rootSum / this.#rootCount) ** 2;
  }

  /** The mean frequency of the wave that peaked at a recent step. T and P waves have a lower one than a narrow QRS. */
  frequencyHz(peakStep: number): number {
    let energy = 1e-12;
    let slopes = 0;
    for (let step = peakStep - this.#window - 2; step <= peakStep; step++) {
      energy += this.#band[step & MASK] ** 2;
      slopes += (this.#band[step & MASK] - this.#band[(step - 1) & MASK]) ** 2;
    }
    return (this.#rateHz / Math.PI) * Math.asin(Math.min(1, Math.sqrt(slopes / energy) / 2));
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

  #forget(step: number): void {
    const root = this.#roots[step & MASK];
    if (Number.isNaN(root)) return;
    this.#roots[step & MASK] = Number.NaN;
    this.#rootSum -= root;
    this.#rootCount--;
  }
}

/** The gain as a high-pass, the gain as a low-pass, a1 and a2 of a second-order section. */
function butterworth(cornerHz: number, rateHz: number): Float64Array {
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  const norm = 1 / (1 + Math.SQRT2 * k + k * k);
  return Float64Array.of(norm, k * k * norm, 2 * (k * k - 1) * norm, (1 - Math.SQRT2 * k + k * k) * norm);
}
