import { range } from '../algebra.js';
import { smoothingGain, TINY } from '../signal/filters.js';
import { HARMLESS_CORNER_HZ } from '../signal/high-pass.js';
import { Ring } from '../signal/ring.js';
import type { Steps } from './decimator.js';

/** Holds the window in which fibrillation is sought, which is more than a batch, the detector's delay and a beat. */
const HELD_S = 4;
/** A slope is the difference across twice this time, which passes the QRS band and little of the baseline. */
const SLOPE_REACH_S = 0.016;

/** The last seconds of some channels at the decimator's rate, behind a 0.05 Hz high-pass. NaN in a gap. */
export class History {
  /** How many it has taken. */
  steps = 0;
  readonly #decay: number;
  readonly #reach: number;
  /** For each channel, its steps and the two last outputs of its high-pass. */
  readonly #channels: readonly { readonly ring: Ring; lastUv: number; beforeLastUv: number }[];

  constructor(
    readonly rateHz: number,
    readonly width: number,
  ) {
    this.#decay = 1 - smoothingGain(HARMLESS_CORNER_HZ, rateHz);
    this.#reach = Math.round(SLOPE_REACH_S * rateHz);
    this.#channels = range(width).map(() => ({ ring: new Ring(HELD_S * rateHz), lastUv: 0, beforeLastUv: 0 }));
  }

  get nowS(): number {
    return this.steps / this.rateHz;
  }

  push({ changesUv, count }: Steps): void {
    const decay = this.#decay;
    for (let i = 0; i < this.width; i++) {
      const channel = this.#channels[i];
      let { ring, lastUv, beforeLastUv } = channel;
      for (let step = 0; step < count; step++) {
        const change = changesUv[i * count + step];
        const isPresent = Number.isFinite(change);
        const uv = isPresent ? decay * lastUv + change + TINY : lastUv;
        // Smoothing by 1, 2, 1 takes out the mains, and delays by one step.
        ring.push(isPresent ? (uv + 2 * lastUv + beforeLastUv) / 4 : Number.NaN);
        beforeLastUv = lastUv;
        lastUv = uv;
      }
      channel.lastUv = lastUv;
      channel.beforeLastUv = beforeLastUv;
    }
    this.steps += count;
  }

  /** The step, with its fraction, that holds a time counted from the first step. */
  stepAt(timeS: number): number {
    return timeS * this.rateHz + 1;
  }

  /** NaN for a step that it does not hold. */
  at(channel: number, step: number): number {
    return this.#channels[channel].ring.at(step);
  }

  /** Fills `target` from a step on, with NaN for those that it does not hold. */
  read(channel: number, first: number, target: Float32Array): Float32Array {
    return this.#channels[channel].ring.read(first, target);
  }

  /** The slopes of every channel in turn, from a step on. Each gets an equal share of `target`. */
  readSlopes(first: number, target: Float32Array, reach: number = this.#reach): Float32Array {
    const count = target.length / this.width;
    for (let channel = 0, to = 0; channel < this.width; channel++) {
      const { ring } = this.#channels[channel];
      for (let step = first; step < first + count; step++) target[to++] = ring.at(step + reach) - ring.at(step - reach);
    }
    return target;
  }

  /** Forgets a channel's signal and baseline, as after its electrode came off. */
  discard(channel: number): void {
    this.#channels[channel].ring.fill(Number.NaN);
    Object.assign(this.#channels[channel], { lastUv: 0, beforeLastUv: 0 });
  }
}
