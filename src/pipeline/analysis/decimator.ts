import type { Block } from '../../../calibration/block.js';

/** Beats and ST levels need nothing above 40 Hz. */
const TARGET_RATE_HZ = 125;

/** Averages runs of rows down to about 125 Hz, and hands on each channel's change since the run before. */
export class Decimator {
  readonly rateHz: number;
  /** The time of the first output row: the middle of its run. */
  readonly firstTimeS: number;
  readonly #factor: number;
  readonly #sums: Float64Array;
  readonly #previous: Float64Array;
  readonly #changes: Float64Array;
  #summed = 0;

  constructor(rateHz: number, width: number) {
    this.#factor = Math.max(1, Math.round(rateHz / TARGET_RATE_HZ));
    this.rateHz = rateHz / this.#factor;
    this.firstTimeS = (this.#factor - 1) / 2 / rateHz;
    this.#sums = new Float64Array(width);
    this.#previous = new Float64Array(width).fill(Number.NaN);
    this.#changes = new Float64Array(width);
  }

  /** Changes carry no electrode offset, so the filters behind see no step after a gap. They are NaN within one. */
  push({ data, width }: Block, sink: { step(changesUv: Float64Array): void }): void {
    const sums = this.#sums;
    for (let i = 0; i < data.length; i += width) {
      for (let channel = 0; channel < width; channel++) sums[channel] += data[i + channel];
      if (++this.#summed < this.#factor) continue;
      for (let channel = 0; channel < width; channel++) {
        const mean = sums[channel] / this.#factor;
        this.#changes[channel] = mean - this.#previous[channel];
        this.#previous[channel] = mean;
        sums[channel] = 0;
      }
      this.#summed = 0;
      sink.step(this.#changes);
    }
  }
}
