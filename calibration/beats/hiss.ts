import { humIn, MAINS_HZ, SLICE_S } from '../signal/mains.js';
import { Recent } from '../signal/recent.js';
import type { Contact } from './findings.js';

const NOISY_UV = 40;
const MAINS_UV = 200;
/** A verdict of noise or mains ends at this share of its limit. */
const RELEASE = 0.7;
/** One slice in every three is measured, and the verdict spans 1.5 s. */
const SKIPPED_SLICES = 2;
const SLICES = 5;
const NOISE_RATE_HZ = 250;

/** Judges one channel by its hum, and by the fast noise that is left beside that. */
export class HissMeter {
  verdict: 'good' | 'noisy' | 'mains' = 'good';
  readonly #stride: number;
  readonly #rateHz: number;
  /** Two more samples than it has second differences. */
  readonly #slice: Float32Array;
  readonly #noiseUv = new Recent(SLICES);
  readonly #mainsUv = new Recent(SLICES);
  #skip = 0;
  #samples = 0;

  constructor(rateHz: number) {
    this.#stride = Math.max(1, Math.floor(rateHz / NOISE_RATE_HZ));
    this.#rateHz = rateHz / this.#stride;
    this.#slice = new Float32Array(Math.round(SLICE_S * this.#rateHz) + 2);
  }

  push(data: Float32Array, channel: number, width: number): void {
    let i = channel + this.#skip * width;
    for (; i < data.length; i += this.#stride * width) {
      this.#slice[this.#samples++] = data[i];
      if (this.#samples < this.#slice.length) continue;
      this.#samples = 0;
      this.#judge(this.#slice);
      i += SKIPPED_SLICES * (this.#slice.length - 2) * this.#stride * width;
    }
    this.#skip = (i - channel - data.length) / width;
  }

  #judge(uv: Float32Array): void {
    let power = 0;
    let mainsUv = 0;
    for (const hz of MAINS_HZ) {
      const { bendUv, amplitudeUv } = humIn(uv, hz, this.#rateHz);
      power -= (bendUv * bendUv) / 2;
      mainsUv = Math.max(mainsUv, amplitudeUv);
    }
    let bends = 0;
    for (let i = 2; i < uv.length; i++) {
      const bend = uv[i] - 2 * uv[i - 1] + uv[i - 2];
      bends += bend * bend;
    }
    power += bends / (uv.length - 2);
    if (!Number.isFinite(power)) return;
    // The second difference of white noise has six times its power.
    this.#noiseUv.add(Math.sqrt(Math.max(0, power) / 6));
    this.#mainsUv.add(mainsUv);
    if (this.#noiseUv.count < 2) return;
    // The quieter slices lie between the QRS complexes.
    const exceeds = (values: Recent, limitUv: number, verdict: Contact): boolean =>
      values.quantile(0.3) > (this.verdict === verdict ? RELEASE * limitUv : limitUv);
    if (exceeds(this.#mainsUv, MAINS_UV, 'mains')) this.verdict = 'mains';
    else this.verdict = exceeds(this.#noiseUv, NOISY_UV, 'noisy') ? 'noisy' : 'good';
  }
}
