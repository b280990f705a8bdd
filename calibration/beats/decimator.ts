import { type Block, rowsOf } from '../block.js';

/** Beats and ST levels need nothing above 40 Hz. */
const TARGET_RATE_HZ = 125;

export const decimationAt = (rateHz: number): number => Math.max(1, Math.round(rateHz / TARGET_RATE_HZ));

/** Each channel's change from one step to the next, channel by channel: `changesUv[channel * count + step]`. */
export interface Steps {
  readonly changesUv: Float64Array;
  readonly count: number;
}

/** Averages runs of rows down to about 125 Hz. */
export class Decimator {
  readonly rateHz: number;
  /** The time of the first step: the middle of its run. */
  readonly firstTimeS: number;
  readonly #factor: number;
  /** For each channel, the sum of the run that has begun and that of the run before. */
  readonly #sums: Float64Array;
  #summed = 0;
  #changesUv = new Float64Array(0);

  constructor(rateHz: number, width: number) {
    this.#factor = decimationAt(rateHz);
    this.rateHz = rateHz / this.#factor;
    this.firstTimeS = (this.#factor - 1) / 2 / rateHz;
    this.#sums = new Float64Array(2 * width);
    for (let at = 1; at < 2 * width; at += 2) this.#sums[at] = Number.NaN;
  }

  /**
   * Changes carry no electrode offset, so the filters behind see no step after a gap. They are NaN within one. The next
   * push overwrites them.
   */
  push(block: Block): Steps {
    const { data, width } = block;
    const factor = this.#factor;
    const share = 1 / factor;
    const count = Math.floor((this.#summed + rowsOf(block)) / factor);
    if (this.#changesUv.length < count * width) this.#changesUv = new Float64Array(count * width);
    const changesUv = this.#changesUv;
    for (let channel = 0; channel < width; channel++) {
      let sum = this.#sums[2 * channel];
      let before = this.#sums[2 * channel + 1];
      for (let i = channel, summed = this.#summed, at = channel * count; i < data.length; i += width) {
        sum += data[i];
        if (++summed < factor) continue;
        changesUv[at++] = share * (sum - before);
        before = sum;
        sum = 0;
        summed = 0;
      }
      this.#sums[2 * channel] = sum;
      this.#sums[2 * channel + 1] = before;
    }
    this.#summed = (this.#summed + rowsOf(block)) % factor;
    return { changesUv, count };
  }
}
