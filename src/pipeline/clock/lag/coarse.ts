import type { Block } from '../../../../calibration/block.js';
import { median } from '../../../../calibration/statistics.js';
import { basisOf, dot } from '../numbers.js';
import { QrsSlope, qrsSlopeOf, SLOPE_DELAY_MS } from '../qrs-slope.js';

const STRIDE = 2;
const SEARCH_MS = 1000;
const QRS_MS = 80;
const REFRACTORY_MS = 250;
/** A peak with less than this share of a usual beat's energy is no beat. */
const LEAST_BEAT = 0.15;

/** A first, rough look at an interval: where the reference's beats are, and how far a device is from them. */
export class LagSearch {
  readonly #rateHz: number;
  readonly #pointMs: number;
  readonly #leads: readonly Float32Array[];
  readonly #basis: readonly Float32Array[];

  constructor(reference: Block, rateHz: number) {
    this.#rateHz = rateHz;
    this.#pointMs = STRIDE * new QrsSlope(rateHz).pointMs;
    this.#leads = this.#slopes(reference);
    this.#basis = basisOf(this.#leads);
  }

  /** The middle of each QRS complex. */
  beatRows(): number[] {
    const power = new Float32Array(this.#leads[0].length);
    for (const lead of this.#leads) for (let i = 0; i < power.length; i++) power[i] += lead[i] ** 2;
    const half = Math.round(QRS_MS / 2 / this.#pointMs);
    const window = Float32Array.from({ length: 2 * half + 1 }, (_, i) => half + 1 - Math.abs(i - half));
    const energy = power.map((_, i) => dot(window, power, i - half) || 0);
    const apart = Math.round(REFRACTORY_MS / this.#pointMs);
    const peaks = [...energy.keys()].filter(
      (i) =>
        energy[i] > energy[i - 1] &&
        energy[i] >= energy[i + 1] &&
        energy.subarray(Math.max(0, i - apart), i + apart).every((other) => other <= energy[i]),
    );
    // Even at 30 beats a minute, the highest peak of every 2 s is a beat.
    const highest = peaks.map((i) => energy[i]).sort((a, b) => b - a);
    const usual = median(highest.slice(0, Math.ceil((energy.length * this.#pointMs) / 2000)));
    return peaks
      .filter((i) => energy[i] > LEAST_BEAT * usual)
      .map((i) => this.#rows(i * this.#pointMs - SLOPE_DELAY_MS));
  }

  /** The lag to within 10 ms. A regular rhythm fits a beat away too, so a longer lag must fit clearly better. */
  lagRows(device: Block): number {
    const reach = Math.round(SEARCH_MS / this.#pointMs);
    const explained = new Float64Array(2 * reach + 1);
    let power = 0;
    for (const slope of this.#slopes(device)) {
      const padded = new Float32Array(slope.length + 2 * reach);
      padded.set(slope, reach);
      power += dot(slope, slope);
      for (const unit of this.#basis) {
        for (let offset = 0; offset < explained.length; offset++) explained[offset] += dot(unit, padded, offset) ** 2;
      }
    }
    const costs = explained.map((part, i) => (1.05 - (part / power || 0)) * (1 + Math.abs(i - reach) / reach));
    return this.#rows((costs.indexOf(Math.min(...costs)) - reach) * this.#pointMs);
  }

  #rows(ms: number): number {
    return Math.round((ms * this.#rateHz) / 1000);
  }

  #slopes(block: Block): Float32Array[] {
    return Array.from({ length: block.width }, (_, channel) => {
      const slope = qrsSlopeOf(block, channel, this.#rateHz);
      const thinned = new Float32Array(Math.floor(slope.length / STRIDE));
      for (let i = 0; i < thinned.length; i++) thinned[i] = slope[STRIDE * i] || 0;
      return thinned;
    });
  }
}
