import type { Block } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import { Recent } from './recent.js';

export interface ChannelInfo {
  readonly name: string;
  /** The lowest and highest value that the converter can give. */
  readonly rangeUv?: readonly [number, number];
  /** The corner of the device's own high-pass filter. */
  readonly highPassHz?: number;
}

/** Live skin always gives some noise. No lead of the public recordings holds one value for so long. */
const FLAT_S = 0.4;
/** Far below any amplifier's noise; the relative part allows for the resampler's ripple on a large constant. */
const FLAT_UV = 0.2;
const FLAT_SHARE = 1e-5;
const RAIL_MARGIN = 0.005;
/** Longer than the clipped tip of an R wave. */
const STUCK_AT_RAIL_S = 0.12;
/** Bridges the time between clipped beats. */
const CLIPPED_HOLD_S = 1.5;
const RECOVERY_S = 0.3;
const ABSENT_S = 0.5;
const NOISY_UV = 40;
const MAINS_UV = 200;
/** A verdict of noise or mains ends at this share of its limit. */
const RELEASE = 0.7;
/** Holds whole cycles of both 50 and 60 Hz. */
const SLICE_S = 0.1;
const SLICES = 15;
const NOISE_RATE_HZ = 250;

/** Judges one channel's contact from its unfiltered samples. */
export class ContactMonitor {
  readonly #rateHz: number;
  readonly #lowUv: number;
  readonly #highUv: number;
  readonly #hiss: HissMeter;
  #row = 0;
  #heldUv = Number.NaN;
  #heldRows = 0;
  #railRows = 0;
  #presentRow = Number.NEGATIVE_INFINITY;
  #railRow = Number.NEGATIVE_INFINITY;
  #stuckRow = Number.NEGATIVE_INFINITY;

  constructor({ rangeUv }: ChannelInfo, rateHz: number) {
    const marginUv = rangeUv ? RAIL_MARGIN * (rangeUv[1] - rangeUv[0]) : 0;
    this.#rateHz = rateHz;
    this.#lowUv = (rangeUv?.[0] ?? Number.NEGATIVE_INFINITY) + marginUv;
    this.#highUv = (rangeUv?.[1] ?? Number.POSITIVE_INFINITY) - marginUv;
    this.#hiss = new HissMeter(rateHz);
  }

  get contact(): Contact {
    if (!this.#within(this.#presentRow, ABSENT_S)) return 'absent';
    if (this.#within(this.#railRow, CLIPPED_HOLD_S)) return 'clipped';
    return this.isStuck ? 'flat' : this.#hiss.verdict;
  }

  /** True while the channel sits at one value or at the rail, and so says nothing of the heart. */
  get isStuck(): boolean {
    return this.#within(this.#stuckRow, RECOVERY_S);
  }

  push({ data, width }: Block, channel: number): void {
    const flatRows = FLAT_S * this.#rateHz;
    const stuckRows = STUCK_AT_RAIL_S * this.#rateHz;
    for (let i = channel; i < data.length; i += width) {
      const uv = data[i];
      const row = ++this.#row;
      if (Number.isNaN(uv)) continue;
      this.#presentRow = row;
      if (Math.abs(uv - this.#heldUv) <= FLAT_UV + FLAT_SHARE * Math.abs(uv)) {
        if (++this.#heldRows >= flatRows) this.#stuckRow = row;
      } else {
        this.#heldUv = uv;
        this.#heldRows = 0;
      }
      if (uv <= this.#lowUv || uv >= this.#highUv) {
        this.#railRow = row;
        if (++this.#railRows >= stuckRows) this.#stuckRow = row;
      } else this.#railRows = 0;
    }
    this.#hiss.push(data, channel, width);
  }

  #within(row: number, seconds: number): boolean {
    return this.#row - row < seconds * this.#rateHz;
  }
}

/** Measures hum and fast noise on the second difference, where even fibrillation leaves little. */
class HissMeter {
  verdict: 'good' | 'noisy' | 'mains' = 'good';
  readonly #stride: number;
  readonly #sliceSamples: number;
  /** Goertzel's coefficient for 50 and for 60 Hz. */
  readonly #twiceCosine: readonly number[];
  /** Two past samples, the slice's energy, and two Goertzel states for each tone. */
  readonly #state = new Float64Array(7);
  readonly #noiseUv = new Recent(SLICES);
  readonly #mainsUv = new Recent(SLICES);
  #skip = 0;
  #samples = 0;
  #slices = 0;

  constructor(rateHz: number) {
    this.#stride = Math.max(1, Math.floor(rateHz / NOISE_RATE_HZ));
    this.#sliceSamples = Math.round((SLICE_S * rateHz) / this.#stride);
    this.#twiceCosine = [50, 60].map((hz) => 2 * Math.cos((2 * Math.PI * hz * this.#stride) / rateHz));
  }

  push(data: Float32Array, channel: number, width: number): void {
    const state = this.#state;
    let i = channel + this.#skip * width;
    for (; i < data.length; i += this.#stride * width) {
      const bend = data[i] - 2 * state[0] + state[1];
      state[1] = state[0];
      state[0] = data[i];
      state[2] += bend * bend;
      for (let tone = 0, at = 3; tone < 2; tone++, at += 2) {
        const next = bend + this.#twiceCosine[tone] * state[at] - state[at + 1];
        state[at + 1] = state[at];
        state[at] = next;
      }
      if (++this.#samples === this.#sliceSamples) this.#endSlice();
    }
    this.#skip = (i - channel - data.length) / width;
  }

  #endSlice(): void {
    const state = this.#state;
    let power = state[2] / this.#samples;
    let mainsUv = 0;
    for (let tone = 0, at = 3; tone < 2; tone++, at += 2) {
      const coefficient = this.#twiceCosine[tone];
      const squared = state[at] ** 2 + state[at + 1] ** 2 - coefficient * state[at] * state[at + 1];
      const amplitude = (2 * Math.sqrt(Math.max(0, squared))) / this.#samples;
      power -= amplitude ** 2 / 2;
      mainsUv = Math.max(mainsUv, amplitude / (2 - coefficient));
    }
    state.fill(0, 2);
    this.#samples = 0;
    if (!Number.isFinite(power)) return;
    // The second difference of white noise has six times its power.
    this.#noiseUv.add(Math.sqrt(Math.max(0, power) / 6));
    this.#mainsUv.add(mainsUv);
    if (++this.#slices % 5 !== 0) return;
    // The quieter slices lie between the QRS complexes.
    const exceeds = (values: Recent, limitUv: number, verdict: Contact): boolean =>
      values.quantile(0.3) > (this.verdict === verdict ? RELEASE * limitUv : limitUv);
    if (exceeds(this.#mainsUv, MAINS_UV, 'mains')) this.verdict = 'mains';
    else this.verdict = exceeds(this.#noiseUv, NOISY_UV, 'noisy') ? 'noisy' : 'good';
  }
}
